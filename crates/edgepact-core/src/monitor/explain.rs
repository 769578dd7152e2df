//! An ending in plain words, with what to do about it.

use super::{Ending, Monitor, OWN_ALLOWANCE, Totals};
use crate::agent::StepFailure;
use crate::plan::DEFAULT_TOLERANCE;
use crate::problem::Id;
use crate::settings::Integrator;
use crate::solution::Conflict;
use crate::words::{brief, counted, grouped, roughly};

impl Monitor {
    /// Says how the run ended at `round`. `ids` names the agents by index.
    pub fn explain(
        &self,
        ending: Ending,
        round: u64,
        totals: &Totals,
        ids: &[Id],
        conflict: &[Conflict],
    ) -> String {
        let rounds = counted(round, "round");
        match ending {
            Ending::Converged if !conflict.is_empty() => format!(
                "converged after {rounds} to the best compromise; {}",
                Conflict::describe(conflict)
            ),
            Ending::Converged => format!("converged after {rounds}"),
            Ending::TimeReached => {
                let reached = format!(
                    "reached time {} after {rounds}",
                    self.plan.until().unwrap_or_default()
                );
                if self.memory.decay.is_growing() {
                    format!("{reached}; {}", self.growing())
                } else {
                    reached
                }
            }
            Ending::Interrupted => format!("interrupted after {rounds}, before converging"),
            Ending::RoundLimit if round > self.plan.max_rounds => format!(
                "the checkpoint is at round {}, which is past the limit; raise `--max-rounds`",
                grouped(round)
            ),
            Ending::RoundLimit => format!(
                "stopped unfinished at the limit of {}; {}",
                counted(self.plan.max_rounds, "round"),
                self.outlook(totals, "--max-rounds")
            ),
            Ending::TimeLimit => format!(
                "stopped unfinished at the time limit, after {rounds}; {}",
                self.outlook(totals, "--time-limit")
            ),
            Ending::Infeasible => Conflict::describe_infeasible(conflict),
            Ending::Diverged { agent, failure } => {
                let what = match failure {
                    Some(StepFailure { left_domain: true, .. }) => {
                        "went where its objective is not finite"
                    }
                    _ => "grew without bound",
                };
                let round = grouped(failure.map_or(round, |failure| failure.round));
                format!("diverged: agent {} {what} by round {round}; {}", ids[agent], self.cure())
            }
        }
    }

    /// A warning, if the run converged only as far as rounding lets some agent's objective be seen.
    pub fn doubt(&self, ending: Ending, totals: &Totals, ids: &[Id]) -> Option<String> {
        let (error, agent) = totals.own_stationarity;
        (ending == Ending::Converged && error > OWN_ALLOWANCE * self.tolerance(totals).max(DEFAULT_TOLERANCE)).then(|| {
            format!(
                "part of the objective of agent {} is so much weaker than the rest that rounding hides it; \
                 unless something stiffer holds that agent, its state is not to be trusted, so rescale the problem",
                ids[agent]
            )
        })
    }

    fn growing(&self) -> String {
        format!("the residuals are growing: {}", self.cure())
    }

    fn cure(&self) -> String {
        let Some(flow) = self.plan.flow() else {
            return "check that the objectives are convex and have a minimum".to_owned();
        };
        let scale = self.plan.stats.scale;
        let stable = flow.stable_step(flow.tuning(scale).gain, scale);
        match flow.step {
            Some(step) if step > stable => format!(
                "the step {} is too long, so use `--step {}` or leave the step out",
                brief(step),
                brief(stable)
            ),
            _ if flow.dual && flow.integrator != Integrator::Implicit => format!(
                "`{}` is limited by curvature, so use `--integrator implicit` or a shorter `--step`",
                flow.integrator
            ),
            _ => "the step is stable, so check that the objectives are convex and have a minimum"
                .to_owned(),
        }
    }

    fn outlook(&self, totals: &Totals, limit_flag: &str) -> String {
        let faster = self.plan.faster(totals.scale);
        let more = self.memory.decay.rounds_to(self.tolerance(totals));
        let is_suspect = self.plan.faults.is_some() && self.memory.decay.is_level();
        if totals.silent {
            "it cannot finish while a link is down".to_owned()
        } else if self.plan.stats.unit_spread.is_weak() && !self.is_conflict(totals) {
            format!("the variables' units are far apart, so rescale them, or raise `{limit_flag}`")
        } else if self.memory.decay.is_growing() {
            self.growing()
        } else if is_suspect && self.plan.flow().is_none() && totals.edge > self.tolerance(totals) {
            let flow =
                if self.plan.stats.has_constraints { "" } else { ", or use `--method flow`" };
            format!(
                "a conflict between the edges is likely, and `admm` cannot settle on one under faults; see `edgepact check`{flow}"
            )
        } else if !self.plan.least_squares && self.is_conflict(totals) {
            "the edges conflict, so correct their offsets or pass `--least-squares`".to_owned()
        } else if let (Some(more), None) = (more, self.plan.until()) {
            let advice = faster.map_or(String::new(), |advice| format!(" or {advice}"));
            format!(
                "at this rate it needs about {} more, so raise `{limit_flag}`{advice}",
                roughly(more)
            )
        } else if let Some(advice) = faster {
            format!("raise `{limit_flag}`, or {advice}")
        } else if self.memory.decay.has_stalled() && self.plan.until().is_none() {
            "the residuals have stopped falling, so check that the objectives have a minimum, and that their scales are not too far apart"
                .to_owned()
        } else {
            format!("raise `{limit_flag}`")
        }
    }
}
