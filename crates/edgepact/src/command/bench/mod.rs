//! `bench`: what communication costs, across transports and sizes.

mod render;
mod sweep;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use crate::bench::{Benchmark, Effort, FaultBenchmark};
use crate::{NodeProgram, Placement, ProblemFile, output};
use clap::{Args, ValueEnum};

use crate::command::arguments::{SolverFlags, TransportFlag, positive, seconds};
use crate::command::console::Console;
use crate::command::failure::{Exit, Failure};
use crate::command::input::{describe_problem, located};
use crate::command::watchdog::Watchdog;
use sweep::{Case, Graph};

#[derive(Args)]
pub struct Bench {
    /// A problem file to measure, in place of the generated ones
    #[arg(conflicts_with_all = ["graph", "agents", "dimension"])]
    file: Option<PathBuf>,
    /// The transports. `direct` is always measured, as the floor for overhead
    #[arg(long, value_delimiter = ',', default_value = if cfg!(feature = "zenoh") { "direct,channel,tcp,zenoh" } else { "direct,channel,tcp" })]
    transport: Vec<TransportFlag>,
    /// The graphs. A grid is as near square as its agents allow
    #[arg(long, value_delimiter = ',', default_value = "ring,grid")]
    graph: Vec<Graph>,
    /// The numbers of agents
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "4,64,1024", value_parser = positive())]
    agents: Vec<usize>,
    /// The dimensions
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "2,32", value_parser = positive())]
    dimension: Vec<usize>,
    /// The numbers of processes for `tcp` and `zenoh`
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "2,4", value_parser = positive())]
    processes: Vec<usize>,
    /// The numbers of threads for `channel` [default: as `run` would choose]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = positive())]
    threads: Vec<usize>,
    /// Chances of losing a message. With this or `--delay`, it counts the rounds and bytes to converge
    #[arg(long, value_name = "P", value_delimiter = ',')]
    loss: Vec<f64>,
    /// The most rounds by which a message is late
    #[arg(long, value_name = "N", value_delimiter = ',')]
    delay: Vec<u64>,
    /// Timed repeats of each measurement
    #[arg(long, value_name = "N", default_value = "5", value_parser = positive())]
    repeats: usize,
    /// The length of each repeat
    #[arg(long, default_value = if cfg!(feature = "zenoh") { "0.06" } else { "0.1" }, value_parser = seconds)]
    seconds: Duration,
    /// The rounds in each repeat, in place of a length in seconds
    #[arg(long, value_name = "N", conflicts_with = "seconds", value_parser = clap::value_parser!(u64).range(8..))]
    rounds: Option<u64>,
    /// What to print
    #[arg(long, default_value = "table")]
    format: Format,
    /// Short for `--format json`
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Also write bench.csv, bench.json and report.html into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    solver: SolverFlags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

pub fn bench(arguments: &Bench, program: &NodeProgram, console: &Console) -> Result<Exit, Failure> {
    arguments.out.as_deref().map_or(Ok(()), output::prepare)?;
    if arguments.loss.is_empty() && arguments.delay.is_empty() {
        arguments.time_rounds(program, console)
    } else {
        arguments.count_rounds(console)
    }
}

type Writer<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

impl Bench {
    fn time_rounds(&self, program: &NodeProgram, console: &Console) -> Result<Exit, Failure> {
        let watchdog = Watchdog::start(false)?;
        watchdog.limit(self.solver.checked()?.time_limit);
        let mut effort = Effort::default();
        (effort.repeats, effort.rounds, effort.seconds) =
            (self.repeats, self.rounds, self.seconds.as_secs_f64());
        let (mut benchmark, placements) = (Benchmark::new(effort), self.placements(program));
        self.for_each_case(false, console, |name, file| {
            let notes = benchmark.add(name, &file.problem, &file.settings, &placements);
            console.warn_of(&notes.map_err(|error| located(file, error))?);
            Ok(())
        })?;
        watchdog.disarm();
        let table: Writer<'_> = &|out| render::table(&benchmark, out);
        let printed = self.print(
            [table, &|out| benchmark.write_csv(out), &|out| benchmark.write_json(out)],
            console,
        );
        self.out.iter().try_for_each(|folder| benchmark.save(folder))?;
        printed
    }

    fn count_rounds(&self, console: &Console) -> Result<Exit, Failure> {
        let losses = if self.loss.is_empty() { &[0.0][..] } else { &self.loss };
        let delays = if self.delay.is_empty() { &[0][..] } else { &self.delay };
        let mut benchmark = FaultBenchmark::new(self.repeats);
        self.for_each_case(true, console, |name, file| {
            for (&loss, &delay) in
                losses.iter().flat_map(|loss| delays.iter().map(move |delay| (loss, delay)))
            {
                let trial = benchmark.add(name, &file.problem, &file.settings, loss, delay);
                console.warn_of(trial.map_err(|error| located(file, error))?.failure.as_slice());
            }
            Ok(())
        })?;
        let table: Writer<'_> = &|out| render::faults_table(&benchmark.trials, out);
        let printed = self.print(
            [table, &|out| benchmark.write_csv(out), &|out| benchmark.write_json(out)],
            console,
        );
        self.out.iter().try_for_each(|folder| benchmark.save(folder))?;
        printed
    }

    fn for_each_case(
        &self,
        to_converge: bool,
        console: &Console,
        mut measure: impl FnMut(&str, &ProblemFile) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let cases = match &self.file {
            Some(file) => vec![Case::File(file)],
            None => sweep::generated(&self.graph, &self.agents, &self.dimension),
        };
        for (index, case) in cases.iter().enumerate() {
            let (name, file) = (case.name(), case.read(&self.solver, to_converge, console)?);
            let problem = describe_problem(&file.problem);
            console.say(format!("measuring {} of {}: {name}, {problem}", index + 1, cases.len()));
            measure(&name, &file)?;
        }
        Ok(())
    }

    fn placements(&self, program: &NodeProgram) -> Vec<Placement> {
        let placements = |&transport: &TransportFlag| -> Vec<_> {
            match transport.in_process() {
                Some(own) if self.threads.is_empty() => vec![Placement::Threads(own, None)],
                Some(own) => self
                    .threads
                    .iter()
                    .map(|&threads| Placement::Threads(own, Some(threads)))
                    .collect(),
                None => self
                    .processes
                    .iter()
                    .map(|&count| Placement::Processes(transport.processes(count, program)))
                    .collect(),
            }
        };
        self.transport.iter().flat_map(placements).collect()
    }

    /// Prints one of the `writers`, which are in the order of the formats.
    fn print(&self, writers: [Writer<'_>; 3], console: &Console) -> Result<Exit, Failure> {
        let format = if self.json { Format::Json } else { self.format };
        console.result(writers[format as usize]).map(|()| Exit::Success)
    }
}
