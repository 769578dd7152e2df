//! The `edgepact` executable.

use std::process::ExitCode;

fn main() -> ExitCode {
    edgepact::command::main(std::env::args_os().collect(), None).into()
}
