//! The table of a run's progress, and the live line under it.

use std::time::Duration;

use crate::text::{grouped, significant};
use crate::{Observer, Progress};
use indicatif::{ProgressBar, ProgressStyle};

use crate::command::console::{BOLD, Console};

/// Prints a row as the run passes rounds 1, 2, 5, 10, 20, 50 and so on.
pub struct ProgressTable<'a> {
    console: &'a Console,
    live: Option<ProgressBar>,
    next_row: u64,
    /// The latest progress, if it has had no row.
    unshown: Option<Progress>,
}

impl<'a> ProgressTable<'a> {
    pub fn new(console: &'a Console) -> Self {
        let live = console.is_live().then(|| {
            let style = ProgressStyle::with_template("{msg}  {spinner} {elapsed}");
            let line = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
            line.enable_steady_tick(Duration::from_millis(100));
            line
        });
        Self { console, live, next_row: 0, unshown: None }
    }

    /// Removes the live line, and shows the last round in its place.
    pub fn finish(self) {
        self.live.iter().for_each(ProgressBar::finish_and_clear);
        self.unshown.iter().for_each(|last| self.console.say(row(last)));
        self.console.say("");
    }

    fn print(&self, line: String) {
        match &self.live {
            Some(live) => live.suspend(|| self.console.say(line)),
            None => self.console.say(line),
        }
    }
}

impl Observer for ProgressTable<'_> {
    fn observe(&mut self, progress: &Progress) {
        if self.next_row == 0 {
            let w = progress.w.map(|_| "W".to_owned());
            let names = ["round", "objective", "edge residual", "stationarity"].map(String::from);
            self.print(format!("\n{BOLD}{}{BOLD:#}", columns(names, w)));
        }
        self.unshown = Some(*progress);
        if progress.round >= self.next_row {
            self.print(row(progress));
            self.unshown = None;
            let decade = 10_u64.pow(progress.round.max(1).ilog10());
            let mut marks = [1, 2, 5, 10].into_iter().map(|times| decade.saturating_mul(times));
            self.next_row = marks.find(|&mark| mark > progress.round).unwrap_or(u64::MAX);
        }
        if let Some(live) = &self.live {
            live.set_message(row(progress));
        }
    }
}

fn row(progress: &Progress) -> String {
    let cells = [
        grouped(progress.round),
        significant(progress.objective, 9),
        scientific(progress.edge_residual),
        scientific(progress.stationarity),
    ];
    columns(cells, progress.w.map(scientific))
}

fn columns([round, objective, edge, stationarity]: [String; 4], w: Option<String>) -> String {
    let w = w.map_or(String::new(), |w| format!(" {w:>10}"));
    format!("{round:>11} {objective:>16} {edge:>14} {stationarity:>13}{w}")
}

/// With a signed exponent of two digits, so that a column lines up.
fn scientific(value: f64) -> String {
    let text = format!("{value:.2e}");
    match text.split_once('e').map(|(digits, exponent)| (digits, exponent.parse::<i32>())) {
        Some((digits, Ok(exponent))) => format!("{digits}e{exponent:+03}"),
        _ => text,
    }
}
