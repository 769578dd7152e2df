//! The `edgepact` command.

mod arguments;
mod check;
mod console;
mod example;
mod failure;
mod input;
mod progress;
mod run;
mod summary;

use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};
use console::Console;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let console = Console::new(arguments.verbose, arguments.quiet);
    let outcome = match &arguments.command {
        Command::Run(run) => run::run(run, &console),
        Command::Check(check) => check::check(check, &console),
        Command::Reference(reference) => run::reference(reference, &console),
        Command::Example(example) => example::example(example, &console),
    };
    let exit = outcome.unwrap_or_else(|failure| {
        console.error(&failure.message);
        failure.exit
    });
    ExitCode::from(exit as u8)
}
