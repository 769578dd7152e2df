//! Each command's flags, and what they mean to the library.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use crate::{
    Address, Checkpoints, Connection, Gain, Integrator, Method, NodeProgram, Processes, Settings,
    Timeouts, Transport, UnknownChoice,
};
use clap::Args;
use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};

use crate::command::failure::Failure;

#[derive(Args)]
pub struct Run {
    /// How messages travel; every transport gives the same bits
    #[arg(long, default_value = "channel")]
    pub transport: TransportFlag,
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
pub struct Compare {
    /// The methods to run, each for at most `--time-limit`, or else 10 seconds
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "newton,admm,flow",
        conflicts_with = "method"
    )]
    #[arg(value_name = "METHODS", value_parser = choice::<Method>(Method::NAMES))]
    pub methods: Vec<Method>,
    /// Print each method's ending as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write compare.csv, compare.json, report.html and its figures into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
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
pub struct Agent {
    /// The agent's own file, in TOML or JSON: its cost, its edges and its neighbours' addresses
    pub file: PathBuf,
    /// End once every agent that it can reach has converged
    #[arg(long)]
    pub until_settled: bool,
}

#[derive(Args)]
pub struct Split {
    /// Write one file for each agent, for `edgepact agent`. They are dealt to any `--hosts`, and ports count up from any `--port`
    #[arg(long, conflicts_with_all = ["processes", "coordinator", "no_tls", "reference", "warm_start", "timeout", "startup_timeout"])]
    pub peers: bool,
    /// The number of nodes, on this machine over TCP
    #[arg(long, value_name = "N", value_parser = positive(), required_unless_present_any = ["hosts", "peers"])]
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
    pub connection: ConnectionFlags,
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
    pub connection: ConnectionFlags,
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
    pub connection: ConnectionFlags,
}

#[derive(Args)]
pub struct ConnectionFlags {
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
    pub fn timeouts(&self) -> Timeouts {
        Timeouts::default().with(self.timeout, self.startup_timeout)
    }
}

impl ConnectionFlags {
    pub fn connection(&self) -> Connection {
        let Waits { timeout, startup_timeout } = self.waits;
        Connection { port: self.port, timeout, startup_timeout }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum TransportFlag {
    /// The agents in a plain loop
    Direct,
    /// One task per agent, with mailboxes
    Channel,
    /// Several processes on this machine
    Tcp,
    /// Several processes over Zenoh with mutual TLS, as on several hosts
    Zenoh,
}

impl TransportFlag {
    pub fn in_process(self) -> Option<Transport> {
        match self {
            Self::Direct => Some(Transport::Direct),
            Self::Channel => Some(Transport::Channel),
            Self::Tcp | Self::Zenoh => None,
        }
    }

    /// For one that is not in process.
    pub fn processes(self, count: usize, program: &NodeProgram) -> Processes {
        if self == Self::Zenoh {
            Processes::zenoh(count, program)
        } else {
            Processes::tcp(count, program)
        }
    }
}

#[derive(Args)]
#[group(id = "folders")]
pub struct FolderFlags {
    /// Save every agent into this folder: now and then, at a limit, and on Ctrl-C
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
    /// Go on from the checkpoint in this folder, and keep saving there
    #[arg(long, value_name = "DIR")]
    resume: Option<PathBuf>,
}

#[derive(Args)]
pub struct CheckpointFlags {
    #[command(flatten)]
    folders: FolderFlags,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "10", requires = "folders", value_parser = seconds)]
    checkpoint_every: Duration,
}

impl FolderFlags {
    pub fn checkpoints(&self) -> Option<Checkpoints> {
        let save = self.checkpoint.as_ref().or(self.resume.as_ref())?;
        Some(self.resume.as_ref().map_or(Checkpoints::save_to(save), |folder| {
            Checkpoints::resume_from(folder).then_save_to(save)
        }))
    }
}

impl CheckpointFlags {
    pub fn checkpoints(&self) -> Option<Checkpoints> {
        Some(self.folders.checkpoints()?.every(self.checkpoint_every))
    }
}

#[derive(Args)]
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
    /// What every agent runs; auto takes newton or admm, whichever suits [default: admm, or flow if a flow's setting is given]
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
            |error: crate::ProblemError| format!("--{}", error.to_string().replace('_', "-"));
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
