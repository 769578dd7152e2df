//! What loss and delay cost: the rounds and bytes that it takes to converge.

use std::io::{self, Write};
use std::path::Path;

use edgepact::internal::{Prepared, save_report};
use edgepact::{FileError, Solution, Solver, Transport};
use edgepact_core::words::{counted, grouped, printable};
use edgepact_report::bench::faults as page;
use edgepact_report::units::bytes;
use serde_json::{Value, json};

use super::Bench;
use super::sweep::Case;
use crate::console::{BOLD, Console};
use crate::failure::Failure;

/// One problem under one kind of fault: of the repeats with different seeds, the one with the median rounds.
pub struct Trial {
    problem: String,
    dimension: usize,
    loss: f64,
    delay: u64,
    median: Solution,
    rounds: (u64, u64),
    converged: usize,
    repeats: usize,
}

pub fn sweep(
    arguments: &Bench,
    case: &Case<'_>,
    prepared: &Prepared,
    console: &Console,
) -> Result<Vec<Trial>, Failure> {
    let losses = if arguments.loss.is_empty() { &[0.0][..] } else { &arguments.loss };
    let delays = if arguments.delay.is_empty() { &[0][..] } else { &arguments.delay };
    let mut trials = Vec::new();
    for (&loss, &delay) in
        losses.iter().flat_map(|loss| delays.iter().map(move |delay| (loss, delay)))
    {
        let mut settings = prepared.settings.clone();
        let faults = settings.network.get_or_insert_default();
        (faults.loss, faults.delay) = (loss, (0, delay));
        let mut runs = Vec::new();
        for repeat in 0..arguments.repeats as u64 {
            settings.seed = Some(prepared.settings.seed.unwrap_or(0).wrapping_add(repeat));
            runs.push(
                Solver::new(&prepared.problem)
                    .settings(&settings)
                    .transport(Transport::Direct)
                    .solve()?,
            );
        }
        runs.sort_by_key(|run| run.last.round);
        let failures: Vec<_> = runs
            .iter()
            .filter(|run| !run.status.is_success())
            .map(|run| run.message.clone())
            .collect();
        console.warn(&failures[..failures.len().min(1)]);
        trials.push(Trial {
            problem: case.name(),
            dimension: prepared.agent_list.dimensions.iter().max().map_or(0, |&most| most as usize),
            loss,
            delay,
            rounds: (runs[0].last.round, runs[runs.len() - 1].last.round),
            converged: runs.len() - failures.len(),
            repeats: runs.len(),
            median: runs.swap_remove((runs.len() - 1) / 2),
        });
    }
    Ok(trials)
}

/// The columns of the CSV file, which are also the fields of the JSON rows.
pub fn fields(trial: &Trial) -> Vec<(&'static str, Value)> {
    let Solution { method, agents, last, traffic, .. } = &trial.median;
    vec![
        ("problem", json!(trial.problem)),
        ("method", json!(method.map(|method| method.name()))),
        ("agents", json!(agents.len())),
        ("dimension", json!(trial.dimension)),
        ("loss", json!(trial.loss)),
        ("delay", json!(trial.delay)),
        ("repeats", json!(trial.repeats)),
        ("converged", json!(trial.converged)),
        ("rounds", json!(last.round)),
        ("rounds_min", json!(trial.rounds.0)),
        ("rounds_max", json!(trial.rounds.1)),
        ("messages", json!(traffic.messages)),
        ("messages_lost", json!(traffic.messages_lost)),
        ("payload_bytes", json!(traffic.payload_bytes)),
    ]
}

pub fn table(trials: &[Trial], out: &mut dyn Write) -> io::Result<()> {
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
    for Trial { problem, dimension, loss, delay, median, rounds, converged, repeats } in trials {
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

/// Writes `report.html` and its figure.
pub fn save_page(trials: &[Trial], folder: &Path) -> Result<(), FileError> {
    let shown = |trial: &Trial| page::Trial {
        case: format!(
            "{}, {}, dimension {}",
            trial.problem,
            counted(trial.median.agents.len(), "agent"),
            trial.dimension
        ),
        loss: trial.loss,
        delay: trial.delay,
        converged: (trial.converged, trial.repeats),
        rounds: trial.median.last.round,
        payload_bytes: trial.median.traffic.payload_bytes,
    };
    save_report(&page::report(&trials.iter().map(shown).collect::<Vec<_>>()), folder)
}
