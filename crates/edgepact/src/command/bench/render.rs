//! A benchmark's figures as a table.

use std::io::{self, Write};

use crate::Layout;
use crate::bench::{Benchmark, Row, Trial};
use crate::text::{brief, bytes, counted, duration, grouped, printable, significant};

use crate::command::console::BOLD;

pub fn table(report: &Benchmark, out: &mut dyn Write) -> io::Result<()> {
    let names = [
        "transport",
        "rounds/s",
        "spread",
        "median",
        "99th",
        "computing",
        "× direct",
        "× floor",
        "wire",
    ];
    writeln!(out, "{BOLD}{}{BOLD:#}", line(names.map(String::from)))?;
    for rows in report
        .rows
        .chunk_by(|a, b| (&a.problem, a.agents, a.dimension) == (&b.problem, b.agents, b.dimension))
    {
        let Row { problem, agents, dimension, messages, payload_bytes, .. } = &rows[0];
        let (agents, messages, payload) = (
            counted(*agents, "agent"),
            counted(*messages, "message"),
            bytes(*payload_bytes as f64),
        );
        writeln!(
            out,
            "\n{BOLD}{}, {agents}, dimension {dimension}{BOLD:#}: {messages} and {payload} of payload a round",
            printable(problem)
        )?;
        rows.iter().try_for_each(|row| writeln!(out, "{}", line(cells(row, report))))?;
    }
    let zenoh = report
        .zenoh_baseline()
        .map_or(String::new(), |floor| format!(" For Zenoh it is {}.", duration(floor.median)));
    writeln!(
        out,
        "\nThe floor, a bare TCP round trip, is {} (99th percentile {}).{zenoh}\n\
         Rounds per second are the median of {}, and the spread is half their range.\n\
         Median and 99th are of single rounds. Time that is not computing is communicating.",
        duration(report.tcp_baseline().median),
        duration(report.tcp_baseline().p99),
        counted(report.effort.repeats, "repeat")
    )
}

fn cells(row: &Row, report: &Benchmark) -> [String; 9] {
    let rate = significant(1.0 / row.round.median, 3);
    [
        match row.layout {
            Layout { transport: "direct", .. } => "direct".to_owned(),
            Layout { transport, blocks, in_processes, .. } => format!(
                "{transport}, {}",
                counted(blocks, if in_processes { "process" } else { "thread" })
            ),
        },
        rate.parse().map_or(rate, grouped),
        format!("±{:.0}%", 100.0 * row.spread()),
        duration(row.latency.median),
        duration(row.latency.p99),
        format!("{:.0}%", 100.0 * row.computing),
        brief(row.overhead),
        row.round_trips(report.baseline_of(row)).map_or(String::new(), brief),
        if row.frames > 0 { bytes(row.wire_bytes as f64) } else { String::new() },
    ]
}

fn line(
    [transport, rate, spread, median, p99, computing, overhead, trips, wire]: [String; 9],
) -> String {
    let line = format!(
        "  {transport:<19} {rate:>10} {spread:>6} {median:>8} {p99:>8} {computing:>9} {overhead:>8} {trips:>7} {wire:>8}"
    );
    line.trim_end().to_owned()
}

pub fn faults_table(trials: &[Trial], out: &mut dyn Write) -> io::Result<()> {
    let line =
        |[problem, agents, dimension, loss, delay, converged, rounds, range, payload]: [String;
             9]| {
            format!(
                "{problem:<12} {agents:>7} {dimension:>9} {loss:>5} {delay:>6} {converged:>9} {rounds:>9} {range:>17} {payload:>8}"
            )
        };
    let names = [
        "problem",
        "agents",
        "dimension",
        "loss",
        "delay",
        "converged",
        "rounds",
        "range",
        "payload",
    ];
    writeln!(out, "{BOLD}{}{BOLD:#}", line(names.map(String::from)))?;
    for Trial { problem, dimension, loss, delay, median, rounds, converged, repeats, .. } in trials
    {
        let cells = [
            printable(problem),
            grouped(median.agents.len() as u64),
            dimension.to_string(),
            loss.to_string(),
            format!("0-{delay}"),
            format!("{converged} of {repeats}"),
            grouped(median.last.round),
            format!("{}-{}", grouped(rounds.0), grouped(rounds.1)),
            bytes(median.traffic.payload_bytes as f64),
        ];
        writeln!(out, "{}", line(cells))?;
    }
    Ok(())
}
