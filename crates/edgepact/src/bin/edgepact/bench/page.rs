//! A benchmark as a page.

use std::path::Path;

use edgepact::FileError;
use edgepact::internal::save_report;
use edgepact_report::bench::{self, Benchmark, Measurement};

use super::row::{Report, Row};

/// Writes `report.html` and its figures.
pub fn save(report: &Report, folder: &Path) -> Result<(), FileError> {
    let benchmark = Benchmark {
        floor: report.floor.median,
        zenoh_floor: report.zenoh_floor.as_ref().map(|floor| floor.median),
        repeats: report.repeats,
        measurements: report.rows.iter().map(measurement).collect(),
    };
    save_report(&bench::report(&benchmark), folder)
}

fn measurement(row: &Row) -> Measurement<'_> {
    Measurement {
        problem: &row.problem,
        agents: row.agents,
        dimension: row.dimension,
        transport: row.carrier.name(),
        blocks: row.blocks,
        block_noun: if row.carrier.in_process().is_some() { "thread" } else { "process" },
        round: row.round.median,
        spread: row.spread(),
        p99: row.latency.p99,
        messages: row.messages,
        wire_bytes: row.wire_bytes,
        computing: row.computing,
        overhead: row.overhead,
    }
}
