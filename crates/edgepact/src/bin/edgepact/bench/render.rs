//! A benchmark's figures as a table, CSV or JSON.

use std::io::{self, Write};

use edgepact_core::words::{brief, counted, grouped, printable, significant};
use edgepact_files::output::write_csv;
use edgepact_report::units::{bytes, duration};
use serde_json::{Map, Value, json};

use super::row::{Report, Row, Sample};
use crate::console::BOLD;
use crate::deployment::Carrier;

/// The columns of the CSV file, which are also the fields of the JSON rows.
fn fields(row: &Row, report: &Report) -> Vec<(&'static str, Value)> {
    let in_processes = row.carrier.in_process().is_none();
    vec![
        ("problem", json!(row.problem)),
        ("method", json!(row.method)),
        ("agents", json!(row.agents)),
        ("edges", json!(row.edges)),
        ("dimension", json!(row.dimension)),
        ("transport", json!(row.carrier.name())),
        ("processes", json!(if in_processes { row.blocks } else { 1 })),
        ("threads", json!(if in_processes { 1 } else { row.blocks })),
        ("rounds", json!(row.rounds)),
        ("repeats", json!(report.repeats)),
        ("rounds_per_second", json!(1.0 / row.round.median)),
        ("rounds_per_second_min", json!(1.0 / row.round.most)),
        ("rounds_per_second_max", json!(1.0 / row.round.least)),
        ("latency_median_seconds", json!(row.latency.median)),
        ("latency_p99_seconds", json!(row.latency.p99)),
        ("messages_per_round", json!(row.messages)),
        ("payload_bytes_per_round", json!(row.payload_bytes)),
        ("frames_per_round", json!(row.frames)),
        ("wire_bytes_per_round", json!(row.wire_bytes)),
        ("computing_seconds_per_round", json!(row.computing * row.round.median)),
        ("communicating_seconds_per_round", json!((1.0 - row.computing) * row.round.median)),
        ("overhead_over_direct", json!(row.overhead)),
        ("bare_round_trip_seconds", json!(report.floor_of(row).median)),
        ("bare_round_trips_per_round", json!(row.round_trips(report.floor_of(row)))),
    ]
}

pub fn objects(rows: impl Iterator<Item = Vec<(&'static str, Value)>>) -> Vec<Map<String, Value>> {
    rows.map(|row| row.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
        .collect()
}

pub fn json(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let times = |floor: Sample| json!({ "median_seconds": floor.median, "p99_seconds": floor.p99 });
    let whole = json!({
        "format": 1,
        "cores": std::thread::available_parallelism().ok(),
        "bare_round_trip": times(report.floor),
        "bare_zenoh_round_trip": report.zenoh_floor.map(times),
        "rows": objects(report.rows.iter().map(|row| fields(row, report))),
    });
    writeln!(out, "{whole}")
}

pub fn csv(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    write_csv(report.rows.iter().map(|row| fields(row, report)), out)
}

pub fn table(report: &Report, out: &mut dyn Write) -> io::Result<()> {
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
        .zenoh_floor
        .map_or(String::new(), |floor| format!(" For Zenoh it is {}.", duration(floor.median)));
    writeln!(
        out,
        "\nThe floor, a bare TCP round trip, is {} (99th percentile {}).{zenoh}\n\
         Rounds per second are the median of {}, and the spread is half their range.\n\
         Median and 99th are of single rounds. Time that is not computing is communicating.",
        duration(report.floor.median),
        duration(report.floor.p99),
        counted(report.repeats, "repeat")
    )
}

fn cells(row: &Row, report: &Report) -> [String; 9] {
    let rate = significant(1.0 / row.round.median, 3);
    [
        match row.carrier {
            Carrier::Direct => "direct".to_owned(),
            Carrier::Channel => format!("channel, {}", counted(row.blocks, "thread")),
            carrier => format!("{}, {}", carrier.name(), counted(row.blocks, "process")),
        },
        rate.parse().map_or(rate, grouped),
        format!("±{:.0}%", 100.0 * row.spread()),
        duration(row.latency.median),
        duration(row.latency.p99),
        format!("{:.0}%", 100.0 * row.computing),
        brief(row.overhead),
        row.round_trips(report.floor_of(row)).map_or(String::new(), brief),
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
