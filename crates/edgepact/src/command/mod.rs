//! The `edgepact` command, which the executable and the Python package both start.
//!
//! Unlike the rest of the crate it prints, catches signals and may end the process. It uses only the public API.

mod agent;
mod arguments;
mod bench;
mod by_hand;
mod check;
mod commands;
mod compare;
mod console;
mod example;
mod failure;
mod input;
mod progress;
mod run;
mod signals;
mod summary;
mod watchdog;
mod wording;

use std::ffi::OsString;

use crate::{NodeProgram, SCHEMA};
use clap::{CommandFactory, Parser};

use commands::{Arguments, Command};
use console::Console;
use failure::{Exit, Failure};

/// Runs the command line `words`, and gives the exit code. Nodes are launched as `program`, or else as this executable.
pub fn main(words: Vec<OsString>, program: Option<NodeProgram>) -> u8 {
    let arguments = Arguments::parse_from(&words);
    let console = Console::new(arguments.verbose, arguments.quiet);
    // A launched node that cannot catch signals still runs.
    NodeProgram::serve_if_launched(words, || signals::catch().unwrap_or_default());
    let program = &program.unwrap_or_else(NodeProgram::current);
    let outcome = match &arguments.command {
        Command::Run(run) => run::run(run, program, &console),
        Command::Check(check) => check::check(check, &console),
        Command::Reference(reference) => run::reference(reference, &console),
        Command::Compare(compare) => compare::compare(compare, &console),
        Command::Bench(bench) => bench::bench(bench, program, &console),
        Command::Agent(agent) => agent::agent(agent, &console),
        Command::Split(split) if split.peers => agent::split(split, &console),
        Command::Split(split) => by_hand::split(split, &console),
        Command::Coordinator(coordinator) => by_hand::coordinator(coordinator, &console),
        Command::Node(node) => by_hand::node(node, &console),
        Command::Schema => {
            console.result(|out| out.write_all(SCHEMA.as_bytes())).map(|()| Exit::Success)
        }
        Command::Completions { shell } => completions(*shell, &console),
        Command::Example(example) => example::example(example, &console),
    };
    let exit = outcome.unwrap_or_else(|failure| {
        Console::error(&failure.message);
        failure.exit
    });
    exit as u8
}

fn completions(shell: clap_complete::Shell, console: &Console) -> Result<Exit, Failure> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "edgepact", &mut script);
    console.result(|out| out.write_all(&script)).map(|()| Exit::Success)
}
