//! `bench`: what communication costs, across transports and sizes.

mod faults;
mod page;
mod render;
mod row;
mod sweep;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use edgepact::Transport;
use edgepact::internal::Prepared;
use edgepact_files::output;
use edgepact_runtime::benchmark::{Effort, Measured, measure};
use edgepact_runtime::parts::Timeouts;
use edgepact_runtime::remote::{bare_round_trips, bare_zenoh_round_trips};
use serde_json::json;

use crate::arguments::{SolverFlags, positive, seconds};
use crate::checkpoints::Checkpoints;
use crate::console::Console;
use crate::deployment::{Carrier, Deployment, process_count};
use crate::failure::{Exit, Failure};
use row::{Report, Row, Sample};
use sweep::{Case, Graph};

#[derive(Args)]
pub struct Bench {
    /// A problem file to measure, in place of the generated ones
    #[arg(conflicts_with_all = ["graph", "agents", "dimension"])]
    file: Option<PathBuf>,
    /// The transports. `direct` is always measured, as the floor for overhead
    #[arg(long, value_delimiter = ',', default_value = if cfg!(feature = "zenoh") { "direct,channel,tcp,zenoh" } else { "direct,channel,tcp" })]
    transport: Vec<Carrier>,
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

pub fn bench(arguments: &Bench, console: &Console) -> Result<Exit, Failure> {
    let cases = sweep::cases(arguments);
    arguments.out.as_deref().map_or(Ok(()), output::prepare)?;
    let format = if arguments.json { Format::Json } else { arguments.format };
    let under_faults = !(arguments.loss.is_empty() && arguments.delay.is_empty());
    let (mut rows, mut trials, mut floor, mut zenoh_floor) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (index, case) in cases.iter().enumerate() {
        let prepared = case.prepare(&arguments.solver, under_faults, console)?;
        console.say(format!(
            "measuring {} of {}: {}",
            index + 1,
            cases.len(),
            case.describe(&prepared)
        ));
        if under_faults {
            trials.extend(faults::sweep(arguments, case, &prepared, console)?);
            continue;
        }
        // A little of the floor beside every case, so that both see the machine in the same mood.
        floor.extend(bare_round_trips(Duration::from_millis(50))?);
        if arguments.transport.contains(&Carrier::Zenoh) {
            zenoh_floor.extend(bare_zenoh_round_trips(Duration::from_millis(50))?);
        }
        rows.extend(arguments.measure_case(case, &prepared, console)?);
    }
    if under_faults {
        let csv = |out: &mut dyn Write| output::write_csv(trials.iter().map(faults::fields), out);
        let json = |out: &mut dyn Write| {
            writeln!(
                out,
                "{}",
                json!({ "format": 1, "rows": render::objects(trials.iter().map(faults::fields)) })
            )
        };
        let exit = arguments.deliver(
            format,
            [&|out| faults::table(&trials, out), &csv, &json],
            console,
        )?;
        arguments.out.iter().try_for_each(|folder| faults::save_page(&trials, folder))?;
        return Ok(exit);
    }
    let zenoh_floor = (!zenoh_floor.is_empty()).then(|| Sample::of(zenoh_floor));
    let report = Report { zenoh_floor, floor: Sample::of(floor), repeats: arguments.repeats, rows };
    let table = |out: &mut dyn Write| render::table(&report, out);
    let csv = |out: &mut dyn Write| render::csv(&report, out);
    let json = |out: &mut dyn Write| render::json(&report, out);
    let exit = arguments.deliver(format, [&table, &csv, &json], console)?;
    arguments.out.iter().try_for_each(|folder| page::save(&report, folder))?;
    Ok(exit)
}

type Writer<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

impl Bench {
    /// Prints one of the `writers`, which are in the order of the formats, and saves the last two if asked.
    fn deliver(
        &self,
        format: Format,
        writers: [Writer<'_>; 3],
        console: &Console,
    ) -> Result<Exit, Failure> {
        let printed = console.result(writers[format as usize]);
        if let Some(folder) = &self.out {
            output::write_whole(&folder.join("bench.csv"), writers[Format::Csv as usize])?;
            output::write_whole(&folder.join("bench.json"), writers[Format::Json as usize])?;
        }
        printed.map(|()| Exit::Success)
    }

    fn measure_case(
        &self,
        case: &Case<'_>,
        prepared: &Prepared,
        console: &Console,
    ) -> Result<Vec<Row>, Failure> {
        let direct = self.time(prepared, Deployment::threads(prepared, Transport::Direct, None))?;
        let row = |carrier, blocks, measured: &Measured| {
            Row::new(case.name(), prepared, carrier, blocks, measured, &direct)
        };
        let mut rows = Vec::new();
        for &carrier in &self.transport {
            let mut counts = match carrier {
                Carrier::Direct => vec![1],
                Carrier::Channel if self.threads.is_empty() => {
                    vec![prepared.job().threads(Transport::Channel, None)]
                }
                Carrier::Channel => self
                    .threads
                    .iter()
                    .map(|&n| prepared.job().threads(Transport::Channel, Some(n)))
                    .collect(),
                Carrier::Tcp | Carrier::Zenoh => self
                    .processes
                    .iter()
                    .map(|&n| process_count(n, prepared, console))
                    .collect::<Result<_, _>>()?,
            };
            counts.dedup();
            for blocks in counts {
                let measured = match carrier {
                    Carrier::Direct => direct.clone(),
                    Carrier::Channel => {
                        self.time(prepared, Deployment::Threads(Transport::Channel, blocks))?
                    }
                    Carrier::Tcp | Carrier::Zenoh => self.time(
                        prepared,
                        Deployment::processes(prepared, carrier, blocks, Timeouts::default())?,
                    )?,
                };
                rows.push(row(carrier, blocks, &measured));
            }
        }
        Ok(rows)
    }

    fn time(&self, prepared: &Prepared, deployment: Deployment) -> Result<Measured, Failure> {
        let rounds_per_step = prepared.plan.recipe.rounds_per_step();
        let effort = Effort {
            repeats: self.repeats,
            rounds: self.rounds,
            seconds: self.seconds.as_secs_f64(),
            rounds_per_step,
        };
        let (measured, _) =
            deployment.run(prepared, (&Checkpoints::default(), None), &[], async |pool| {
                measure(pool, effort).await
            })?;
        if measured.diverged {
            let message =
                "the agents diverged, so their times would mislead; `run` says what to change"
                    .to_owned();
            return Err(Failure { exit: Exit::Diverged, message });
        }
        Ok(measured)
    }
}
