//! A finished run, for people to read.

use std::io::{self, Write};

use edgepact::text::{brief, counted, grouped, significant};
use edgepact::text::{bytes, duration};
use edgepact::{Solution, Status};

use crate::console::{BAD, BOLD, DOUBTFUL, GOOD, field};

const AGENTS_SHOWN: usize = 16;
const COORDINATES_SHOWN: usize = 6;

pub fn write(solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
    let Solution { status, last, traffic, seconds, .. } = solution;
    let style = match status {
        _ if status.is_success() => GOOD,
        Status::Infeasible | Status::Diverged => BAD,
        _ => DOUBTFUL,
    };
    let mut lines = vec![field("status", format!("{style}{status}{style:#}"))];
    if solution.method.is_some() {
        let time = last
            .time
            .map_or(String::new(), |time| format!(" (simulated time {})", significant(time, 6)));
        let steps = solution
            .iterations
            .map_or(String::new(), |steps| format!(" ({})", counted(steps, "Newton step")));
        lines.push(field("rounds", grouped(last.round) + &time + &steps));
    }
    lines.push(field("objective", significant(last.objective, 10)));
    lines.push(field(
        "residuals",
        format!("edges {}, stationarity {}", brief(last.edge_residual), brief(last.stationarity)),
    ));
    if solution.method.is_some() {
        lines.push(field(
            "traffic",
            format!(
                "{}, {} of payload",
                counted(traffic.messages, "message"),
                bytes(traffic.payload_bytes as f64)
            ),
        ));
    }
    if traffic.messages_lost > 0 {
        lines.push(field("lost", counted(traffic.messages_lost, "message")));
    }
    if traffic.control_bytes > 0 {
        let [wire, control] =
            [traffic.wire_bytes, traffic.control_bytes].map(|count| bytes(count as f64));
        lines.push(field(
            "sockets",
            format!(
                "{wire} in {} between nodes, {control} with the coordinator",
                counted(traffic.frames, "frame")
            ),
        ));
    }
    lines.push(field(
        "time",
        format!("{} to solve, {} to set up", duration(seconds.solve), duration(seconds.setup)),
    ));
    writeln!(out, "{}\n", lines.join("\n"))?;
    write_states(solution, out)
}

fn write_states(solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
    let shown = &solution.agents[..solution.agents.len().min(AGENTS_SHOWN)];
    let id_width = shown
        .iter()
        .map(|agent| agent.id.to_string().chars().count())
        .fold("agent".len(), usize::max);
    let dimension = shown.iter().map(|agent| agent.x.len()).max().unwrap_or(0);
    let names: String = (0..dimension.min(COORDINATES_SHOWN))
        .map(|k| format!(" {:>13}", format!("x[{k}]")))
        .collect();
    let caveat =
        if solution.status.is_success() { "" } else { "   (last iterate, not the answer)" };
    writeln!(out, "{BOLD}{:<id_width$}{names}{BOLD:#}{caveat}", "agent")?;
    for agent in shown {
        let x: String = agent
            .x
            .iter()
            .take(COORDINATES_SHOWN)
            .map(|&value| format!(" {:>13}", coordinate(value)))
            .collect();
        let more = if agent.x.len() > COORDINATES_SHOWN { " …" } else { "" };
        writeln!(out, "{:<id_width$}{x}{more}", agent.id)?;
    }
    match solution.agents.len() - shown.len() {
        0 => Ok(()),
        more => writeln!(
            out,
            "and {} more; `--json` or `--out DIR` gives them all",
            grouped(more as u64)
        ),
    }
}

/// Six decimals, which is what the default tolerance vouches for.
fn coordinate(value: f64) -> String {
    match value.abs() {
        0.0..5e-7 => format!("{:.6}", 0.0),
        ..1e9 => format!("{value:.6}"),
        _ => format!("{value:.6e}"),
    }
}
