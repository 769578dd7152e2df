//! The commands and their flags.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use clap::{ArgAction, Args, Parser, Subcommand};
use edgepact::{Gain, Integrator, Method, Settings, UnknownChoice};
use edgepact_runtime::parts::Timeouts;
use edgepact_runtime::peers::Address;

use crate::bench::Bench;
use crate::checkpoints::{CheckpointFlags, FolderFlags};
use crate::deployment::Carrier;
use crate::failure::Failure;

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
    /// Cut a problem into one private part for each process
    #[command(after_help = "Examples:
  edgepact split robots.toml --processes 2 --out parts
  edgepact split robots.toml --hosts 10.0.0.1,10.0.0.2 --out parts")]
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

#[derive(Args)]
pub struct Run {
    /// How messages travel; every transport gives the same bits
    #[arg(long, default_value = "channel")]
    pub transport: Carrier,
    /// Node processes for `tcp` and `zenoh` [default: 2]
    #[arg(long, value_name = "N", value_parser = positive())]
    pub processes: Option<usize>,
    /// Threads for the agents' tasks [default: as many as pay off]
    #[arg(long, value_name = "N", value_parser = positive())]
    pub threads: Option<usize>,
    #[command(flatten)]
    pub extras: Extras,
    #[command(flatten)]
    pub waits: Waits,
    #[command(flatten)]
    pub checkpoints: CheckpointFlags,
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
pub struct Split {
    /// The number of nodes, on this machine over TCP
    #[arg(long, value_name = "N", value_parser = positive(), required_unless_present = "hosts")]
    pub processes: Option<usize>,
    /// One node on each of these, over Zenoh. Ports count up from 7447 on each host unless given
    #[arg(long, value_name = "HOST[:PORT]", value_delimiter = ',', conflicts_with_all = ["processes", "port"])]
    pub hosts: Vec<Address>,
    /// Where the coordinator runs [default: the first host]
    #[arg(long, value_name = "HOST[:PORT]", requires = "hosts")]
    pub coordinator: Option<Address>,
    /// Send Zenoh's traffic in the clear, and let anyone connect
    #[arg(long, requires = "hosts")]
    pub no_tls: bool,
    /// The folder to write the parts into
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    #[command(flatten)]
    pub extras: Extras,
    #[command(flatten)]
    pub meeting: Meeting,
    #[command(flatten)]
    pub input: Input,
}

#[derive(Args)]
pub struct Coordinator {
    /// The coordinator's part, as `split` wrote it
    pub part: PathBuf,
    /// Replaces the limit on rounds that the part has
    #[arg(long, value_name = "N", value_parser = whole)]
    pub max_rounds: Option<u64>,
    #[command(flatten)]
    pub checkpoints: CheckpointFlags,
    #[command(flatten)]
    pub meeting: Meeting,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Node {
    /// This node's part, as `split` wrote it
    #[arg(required_unless_present = "launched")]
    pub part: Option<PathBuf>,
    /// Take the part from the launcher. The number is for people reading a list of processes
    #[arg(long, hide = true, conflicts_with = "part")]
    pub launched: Option<u32>,
    #[command(flatten)]
    pub checkpoints: FolderFlags,
    #[command(flatten)]
    pub meeting: Meeting,
}

#[derive(Args)]
pub struct Meeting {
    /// The coordinator's port on 127.0.0.1 [default: a free one, chosen by `split`]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    pub port: Option<u16>,
    #[command(flatten)]
    pub waits: Waits,
}

#[derive(Args)]
pub struct Waits {
    /// How long a process may be silent before the run fails [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = timeout)]
    timeout: Option<Duration>,
    /// How long to wait for every process to join [default: 6 × the timeout]
    #[arg(long, value_name = "SECONDS", value_parser = timeout)]
    startup_timeout: Option<Duration>,
}

impl Waits {
    pub fn over(&self, timeouts: Timeouts) -> Timeouts {
        timeouts.with(self.timeout, self.startup_timeout)
    }
}

#[derive(Args, Default)]
pub struct Extras {
    /// Also solve centrally, and trace W, the distance from that optimum
    #[arg(long)]
    pub reference: bool,
    /// Start from an earlier result.json, multipliers included
    #[arg(long, value_name = "RESULT")]
    pub warm_start: Option<PathBuf>,
}

#[derive(Args)]
pub struct Output {
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write result.json, trace.csv, trajectory.csv and report.html into this folder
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
    /// The update that every agent runs [default: admm, or flow if a flow's setting is given]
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
    /// ADMM's penalty [default: it tunes itself]
    #[arg(long)]
    rho: Option<f64>,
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
    pub fn checked(&self) -> Result<Settings, Failure> {
        let mut settings = Settings::default();
        settings.method = self.method;
        settings.integrator = self.integrator;
        settings.step = self.step;
        settings.gain = self.gain;
        settings.until = self.until;
        settings.rho = self.rho;
        settings.tolerance = self.tolerance;
        settings.max_rounds = self.max_rounds;
        settings.time_limit = self.time_limit;
        settings.least_squares = self.least_squares;
        settings.seed = self.seed;
        let as_flag =
            |error: edgepact::ProblemError| format!("--{}", error.to_string().replace('_', "-"));
        settings.check().map_err(|error| Failure::bad_input(as_flag(error)))?;
        Ok(settings)
    }
}

fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = UnknownChoice> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

pub fn positive() -> RangedU64ValueParser<usize> {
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

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a positive number of seconds")
}

fn timeout(text: &str) -> Result<Duration, String> {
    let range = Timeouts::RANGE;
    let refusal = || {
        format!("expected {} to {} seconds", range.start().as_secs_f64(), range.end().as_secs_f64())
    };
    seconds(text).ok().filter(|duration| range.contains(duration)).ok_or_else(refusal)
}
