//! End-to-end tests of the `edgepact` command.

mod bench;
mod commands;
#[cfg(unix)]
mod faults;
mod harness;
mod privacy;
mod problem_files;
mod processes;
mod refusals;
mod report;
