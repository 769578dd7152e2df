//! End-to-end tests of the `edgepact` command.

mod bench;
mod checkpoints;
mod commands;
#[cfg(unix)]
mod faults;
mod harness;
mod hosts;
mod library;
mod models;
mod newton;
mod power;
mod privacy;
mod problem_files;
mod processes;
mod refusals;
mod report;
mod resaved;
mod stored;
