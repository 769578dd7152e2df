//! End-to-end tests of the `edgepact` command.

mod commands;
mod harness;
mod problem_files;
mod refusals;
