//! Makes a solution of the agents' last reports.

use edgepact_core::agent::{EdgeReport, FinalReport};
use edgepact_core::monitor::{Ending, Monitor, Totals};
use edgepact_core::solution::{AgentState, Conflict, Multiplier, Progress, Solution};
use edgepact_core::words::listed;

use super::Coordinator;
use crate::command::Sent;

impl Coordinator<'_> {
    pub(super) fn conclude(
        &self,
        monitor: &Monitor,
        ending: Ending,
        last: Progress,
        totals: &Totals,
        (edges, reports): (usize, impl Iterator<Item = (usize, FinalReport)>),
        sent: Sent,
    ) -> Solution {
        let ids = &self.agent_list.ids;
        let (mut traffic, mut silent) = (sent.traffic(), Vec::new());
        let (mut agents, mut unmet, mut concave) =
            (Vec::with_capacity(ids.len()), Vec::new(), Vec::new());
        let (threshold, mut multipliers) =
            (monitor.conflict_threshold(ending, totals), Vec::with_capacity(edges));
        for (id, (index, report)) in ids.iter().zip(reports) {
            traffic.messages_lost = traffic.messages_lost.wrapping_add(report.lost);
            for EdgeReport { other, residual, multiplier, silent: is_silent } in report.edges {
                silent.extend(is_silent.then(|| (id.clone(), ids[other as usize].clone())));
                unmet.extend((residual > threshold).then_some((index, other as usize, residual)));
                multipliers.extend(
                    (!multiplier.is_empty())
                        .then(|| Multiplier::new(id, &ids[other as usize], multiplier)),
                );
            }
            concave.extend((!report.convex).then_some(id));
            let mut agent = AgentState::new(id, report.x);
            agent.lambda = report.lambda;
            agents.push(agent);
        }
        let conflict = Conflict::ranked(unmet, ids);
        let mut message = monitor.explain(ending, last.round, totals, ids, &conflict);
        if !silent.is_empty() {
            message += &format!(
                "; silent links: {}",
                listed(silent.iter().map(|(i, j)| format!("({i}, {j})")))
            );
        }
        let mut solution = Solution::new(ending.status(), message, agents);
        solution.method = Some(self.plan.recipe.method());
        solution.transport = self.transport;
        (solution.last, solution.traffic, solution.silent) = (last, traffic, silent);
        solution.parameters = monitor.parameters();
        solution.settings = self.plan.settings.clone();
        solution.multipliers = multipliers;
        solution.conflict = conflict;
        solution.warnings = self.plan.warnings.clone();
        solution.warnings.extend(monitor.doubt(ending, totals, ids));
        if let Ending::Diverged { agent, .. } = ending {
            solution.at_fault = Some(ids[agent].clone());
        }
        if ending == Ending::Converged && !concave.is_empty() {
            solution.warnings.push(format!(
                "the objective of agent {} is not convex at the result, which may not be a minimum",
                listed(concave)
            ));
        }
        solution
    }
}
