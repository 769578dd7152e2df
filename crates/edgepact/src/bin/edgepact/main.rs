//! The `edgepact` command.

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

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use edgepact::{NodeProgram, SCHEMA};

use commands::{Arguments, Command};
use console::Console;
use failure::{Exit, Failure};

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let console = Console::new(arguments.verbose, arguments.quiet);
    // A launched node that cannot catch signals still runs.
    let program = NodeProgram::current_with(|| signals::catch().unwrap_or_default());
    let outcome = match &arguments.command {
        Command::Run(run) => run::run(run, &program, &console),
        Command::Check(check) => check::check(check, &console),
        Command::Reference(reference) => run::reference(reference, &console),
        Command::Compare(compare) => compare::compare(compare, &console),
        Command::Bench(bench) => bench::bench(bench, &program, &console),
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
    ExitCode::from(exit as u8)
}

fn completions(shell: clap_complete::Shell, console: &Console) -> Result<Exit, Failure> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "edgepact", &mut script);
    console.result(|out| out.write_all(&script)).map(|()| Exit::Success)
}
