//! `check` of a peer file, and `split --peers`.

use serde_json::json;

use crate::Settings;
use crate::team::{PeerFile, PeerFiles, PeerHosts};
use crate::text::{brief, grouped};

use crate::command::arguments::{Check, Split};
use crate::command::console::{Console, field};
use crate::command::failure::{Exit, Failure};
use crate::command::input::{located, read};

pub fn check(arguments: &Check, console: &Console) -> Result<Exit, Failure> {
    if arguments.input.solver.checked()? != Settings::default() {
        return Err(Failure::bad_input(
            "this is the file of one agent, which takes no solver flags",
        ));
    }
    let file = PeerFile::read(&arguments.input.file)?;
    console.warn(file.notes());
    file.check()?;
    let (problem, contacts) = (file.problem(), file.contacts());
    let (dimension, edges) = (problem.dimensions().next().unwrap_or(0), problem.edges().len());
    let (transport, silence) = (contacts.transport.name(), file.options().silence.as_secs_f64());
    console.result(|out| {
        if arguments.json {
            let findings = json!({
                "format": 1,
                "agent": file.id().as_str(),
                "dimension": dimension,
                "neighbours": problem.ids().skip(1).map(|id| id.as_str()).collect::<Vec<_>>(),
                "transport": transport,
                "listen": contacts.listen.to_string(),
                "silence": silence,
                "warnings": file.notes(),
            });
            return writeln!(out, "{findings}");
        }
        let lines = [
            field("agent", format!("{}, dimension {dimension}", file.id())),
            field("neighbours", grouped(edges as u64)),
            field("transport", format!("{transport}: will listen on {}", contacts.listen)),
            field("silence", format!("{} s", brief(silence))),
        ];
        writeln!(out, "{}", lines.join("\n"))
    })?;
    Ok(Exit::Success)
}

pub fn split(arguments: &Split, console: &Console) -> Result<Exit, Failure> {
    let file = read(&arguments.input.file, &arguments.input.solver, console)?;
    let hosts = match arguments.connection.port {
        _ if !arguments.hosts.is_empty() => PeerHosts::Remote(arguments.hosts.clone()),
        Some(first) => PeerHosts::LocalFrom(first),
        None => PeerHosts::Local,
    };
    let files = PeerFiles::new(&file.problem, &file.settings, &hosts)
        .map_err(|error| located(&file, error))?;
    console.warn(files.warnings());
    let written = files.save(&arguments.out)?;
    console.result(|out| {
        written.iter().try_for_each(|(path, whose)| writeln!(out, "{}\t{whose}", path.display()))
    })?;
    console.say(
        "\nKeep the secret beside each file, and start each `edgepact agent FILE`, in any order.",
    );
    Ok(Exit::Success)
}
