//! The commands and their flags.

use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use clap::{ArgAction, Args, Parser, Subcommand};
use edgepact::{Gain, Integrator, Method, Settings, Transport, UnknownChoice};

const EXAMPLES: &str = "\
Examples:
  edgepact example paper-optimum          Write a problem file to start from
  edgepact check paper-optimum.toml       Validate it, and see what a run would do
  edgepact run paper-optimum.toml         Solve it
  edgepact run paper-optimum.toml --out results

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
    Run(Run),
    /// Validate a problem without running it
    Check(Check),
    /// Solve a problem centrally, to compare with
    Reference(Reference),
    /// List the built-in examples, or write one out
    Example(Example),
}

#[derive(Args)]
pub struct Run {
    /// How messages travel; every transport gives the same bits
    #[arg(long, default_value = "channel", value_parser = choice::<Transport>(Transport::NAMES))]
    pub transport: Transport,
    /// Threads for the agents' tasks [default: as many as pay off]
    #[arg(long, value_name = "N", value_parser = positive())]
    pub threads: Option<usize>,
    /// Also solve centrally, and trace W, the distance from that optimum
    #[arg(long)]
    pub reference: bool,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub input: Input,
}

#[derive(Args)]
pub struct Check {
    /// Print the findings as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub input: Input,
}

#[derive(Args)]
pub struct Reference {
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub input: Input,
}

#[derive(Args)]
pub struct Example {
    /// The example to write; without one, list them
    pub name: Option<String>,
    /// The folder to write it into
    #[arg(long, value_name = "DIR", requires = "name")]
    pub out: Option<PathBuf>,
    /// Replace files that are in the way
    #[arg(long, requires = "name")]
    pub force: bool,
}

#[derive(Args)]
pub struct Output {
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write result.json, trace.csv and trajectory.csv into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Input {
    /// The problem file, in TOML or JSON
    pub file: PathBuf,
    #[command(flatten)]
    pub solver: SolverFlags,
}

#[derive(Args)]
#[command(
    next_help_heading = "Solver (each replaces the file's [solver] key)",
    allow_negative_numbers = true
)]
pub struct SolverFlags {
    /// The update that every agent runs
    #[arg(long, value_parser = choice::<Method>(Method::NAMES))]
    method: Option<Method>,
    /// How a flow takes a step [default: implicit]
    #[arg(long, value_parser = choice::<Integrator>(Integrator::NAMES))]
    integrator: Option<Integrator>,
    /// A flow's step [default: a stable one]
    #[arg(long, value_name = "H")]
    step: Option<f64>,
    /// The weight of the edges in a flow: a number, or "auto" [default: 1]
    #[arg(long, value_name = "G")]
    gain: Option<Gain>,
    /// Stop a flow at this simulated time, and not before
    #[arg(long, value_name = "TIME")]
    until: Option<f64>,
    /// How small both residuals must be, in the units of x [default: 1e-9]
    #[arg(long)]
    tolerance: Option<f64>,
    /// The most rounds to run [default: 1000000]
    #[arg(long, value_name = "N", value_parser = whole)]
    max_rounds: Option<u64>,
    /// The most seconds to run
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<f64>,
    /// Accept the best compromise when edges conflict
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    least_squares: Option<bool>,
    /// Seeds everything that is drawn at random [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl SolverFlags {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.method = self.method;
        settings.integrator = self.integrator;
        settings.step = self.step;
        settings.gain = self.gain;
        settings.until = self.until;
        settings.tolerance = self.tolerance;
        settings.max_rounds = self.max_rounds;
        settings.time_limit = self.time_limit;
        settings.least_squares = self.least_squares;
        settings.seed = self.seed;
        settings
    }
}

fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = UnknownChoice> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

fn positive() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}

/// A whole number, which may be written as `5e6`.
fn whole(text: &str) -> Result<u64, &'static str> {
    let real = || text.parse::<f64>().ok().filter(|real| real.fract() == 0.0 && *real >= 0.0);
    text.parse()
        .ok()
        .or_else(|| real().map(|real| real as u64))
        .ok_or("expected a whole number, 0 or more")
}
