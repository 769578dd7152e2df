//! `example`, and the problems from `configs/` that are built in.

use std::fs;
use std::path::Path;

use crate::UnknownChoice;
use crate::output;

use crate::command::arguments::Example;
use crate::command::console::{BOLD, Console};
use crate::command::failure::{Exit, Failure};

/// A file's name and its text.
type File = (&'static str, &'static str);

macro_rules! files {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", env!("EDGEPACT_CONFIGS"), "/", $name)))),+]
    };
}

/// Each example is a problem file, whose first line says what it shows, and the files that it names.
const EXAMPLES: &[&[File]] = &[
    files!("paper-formation.toml"),
    files!("paper-optimum.toml"),
    files!("drones.toml"),
    files!("geofence.toml", "geofence-shape.csv"),
    files!("platoon.toml"),
    files!("sensors.toml", "sensors-offsets.csv"),
    files!("power.toml", "power-valley.m"),
    files!("dispatch.toml"),
    files!("regression.toml", "regression-flights.csv"),
    files!("consensus.toml", "consensus-links.txt", "consensus-readings.csv"),
];

fn name_of(files: &[File]) -> &'static str {
    files[0].0.trim_end_matches(".toml")
}

pub fn example(arguments: &Example, console: &Console) -> Result<Exit, Failure> {
    let Some(name) = &arguments.name else { return list(console) };
    let Some(files) =
        EXAMPLES.iter().find(|files| name_of(files) == name.trim_end_matches(".toml"))
    else {
        let names: Vec<_> = EXAMPLES.iter().map(|files| name_of(files)).collect();
        return Err(Failure::bad_input(UnknownChoice::new("example", name, &names)));
    };
    let folder = arguments.out.as_deref().unwrap_or(Path::new(""));
    for (name, text) in files.iter().filter(|_| !arguments.force) {
        let path = folder.join(name);
        if path.exists() && !fs::read(&path).is_ok_and(|bytes| bytes == text.as_bytes()) {
            return Err(Failure::bad_input(format!(
                "{} exists and differs; pass `--out DIR` or `--force`",
                path.display()
            )));
        }
    }
    arguments.out.as_deref().map_or(Ok(()), output::prepare)?;
    for (name, text) in *files {
        output::write_whole(&folder.join(name), |out| out.write_all(text.as_bytes()))?;
    }
    console.result(|out| {
        files.iter().try_for_each(|(name, _)| writeln!(out, "{}", folder.join(name).display()))
    })?;
    console.say("Solve it with `edgepact run` and the name of the .toml file.");
    Ok(Exit::Success)
}

fn list(console: &Console) -> Result<Exit, Failure> {
    console.result(|out| {
        EXAMPLES.iter().try_for_each(|files| {
            let purpose = files[0].1.lines().next().unwrap_or_default().trim_start_matches("# ");
            writeln!(out, "{BOLD}{:<17}{BOLD:#}{purpose}", name_of(files))
        })
    })?;
    console.say("\nWrite one out with `edgepact example NAME`.");
    Ok(Exit::Success)
}
