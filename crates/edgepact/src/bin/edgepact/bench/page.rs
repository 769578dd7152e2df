//! A benchmark as a page.

use std::path::Path;

use edgepact::FileError;
use edgepact_files::output;
use edgepact_report::bench::{self, Benchmark, Measurement};

use super::row::{Report, Row};

/// Writes `report.html` and its figures. Every benchmark has the same figures, so none goes stale.
pub fn save(report: &Report, folder: &Path) -> Result<(), FileError> {
    let benchmark = Benchmark {
        floor: report.floor.median,
        repeats: report.repeats,
        measurements: report.rows.iter().map(measurement).collect(),
    };
    bench::report(&benchmark).written.iter().try_for_each(|(name, text)| {
        output::write_whole(&folder.join(name), |out| out.write_all(text.as_bytes()))
    })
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
