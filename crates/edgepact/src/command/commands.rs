//! The commands.

use clap::{ArgAction, Parser, Subcommand};

use crate::command::arguments::{
    Agent, Check, Compare, Coordinator, Example, Node, Reference, Run, Split,
};
use crate::command::bench::Bench;

const EXAMPLES: &str = "\
Examples:
  edgepact example paper-optimum          Write a problem file to start from
  edgepact check paper-optimum.toml       Validate it, and see what a run would do
  edgepact run paper-optimum.toml         Solve it
  edgepact run paper-optimum.toml --out results
  edgepact run paper-optimum.toml --transport tcp --processes 2
  edgepact bench --graph grid --agents 1024

Exit codes:
  0 solved   1 the run failed   2 bad input   3 a limit was reached
  4 infeasible   5 diverged   130 interrupted";

/// Optimisation over a network of agents with private costs and edge agreements.
#[derive(Parser)]
#[command(name = "edgepact", version, after_help = EXAMPLES, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Log every convergence check; twice for more
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "Logging")]
    pub verbose: u8,
    /// Show only the result and errors
    #[arg(short, long, global = true, conflicts_with = "verbose", help_heading = "Logging")]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a problem with one task per agent
    #[command(after_help = "Examples:
  edgepact run robots.toml --out results
  edgepact run robots.toml --method flow --gain auto --json
  edgepact run robots.toml --transport tcp --processes 4 --checkpoint saved")]
    Run(Run),
    /// Validate a problem without running it
    #[command(after_help = "Examples:
  edgepact check robots.toml
  edgepact check robots.toml --method flow --json")]
    Check(Check),
    /// Solve a problem centrally, to compare with
    #[command(after_help = "Examples:
  edgepact reference robots.toml
  edgepact reference robots.toml --json")]
    Reference(Reference),
    /// Run several methods on a problem, and chart error against rounds, bytes and time
    #[command(after_help = "Examples:
  edgepact compare robots.toml --out figures
  edgepact compare robots.toml --methods admm,flow --gain auto --json")]
    Compare(Compare),
    /// List the built-in examples, or write one out
    #[command(after_help = "Examples:
  edgepact example
  edgepact example drones --out start")]
    Example(Example),
    /// Measure what communication costs, across transports and sizes
    #[command(after_help = "Examples:
  edgepact bench --graph grid --agents 1024 --processes 2,8 --out costs
  edgepact bench robots.toml --loss 0,0.1,0.5 --format csv")]
    Bench(Bench),
    /// Run one agent of a team that has no coordinator
    #[command(
        after_help = "It writes a line of JSON when its state changes, and reads lines of JSON that replace keys of its file.

Examples:
  edgepact split robots.toml --peers --out team
  edgepact agent team/agent-scout.toml
  edgepact agent team/agent-carrier.toml --until-settled"
    )]
    Agent(Agent),
    /// Cut a problem into one private part for each process
    #[command(after_help = "Examples:
  edgepact split robots.toml --processes 2 --out parts
  edgepact split robots.toml --hosts 10.0.0.1,10.0.0.2 --out parts
  edgepact split robots.toml --peers --out team")]
    Split(Split),
    /// Start the coordinator of a split problem
    #[command(after_help = "Examples:
  edgepact coordinator parts/coordinator.json --out results
  edgepact coordinator parts/coordinator.json --resume saved")]
    Coordinator(Coordinator),
    /// Start one node of a split problem
    #[command(after_help = "Examples:
  edgepact node parts/node-1.json
  edgepact node parts/node-1.json --checkpoint saved")]
    Node(Node),
    /// Print a JSON Schema of the problem file, for editors
    Schema,
    /// Print a script that completes commands and flags in your shell
    #[command(after_help = "Example, for ~/.bashrc:\n  source <(edgepact completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}
