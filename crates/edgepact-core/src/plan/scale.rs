//! The size of the objectives, from a few numbers per agent.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Deserialize, Serialize};

use crate::agent::Measurement;
use crate::cost::{Evaluator, Shape};
use crate::error::{Cause, ProblemError, panic_text};
use crate::problem::{Member, Network};
use crate::vector::{Dynamic, largest};
use crate::words::listed;

/// The agents' curvatures at one point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scale {
    /// q: the median of the positive curvatures, so that neither a stiff start nor agents without
    /// objectives decide it. With no curvature it is the steepest slope, and with no slope 1.
    pub typical: f64,
    /// The mean over all agents of the largest curvature.
    pub mean: f64,
    /// The largest curvature of any agent.
    pub stiffest: f64,
}

impl Scale {
    /// The scale of a problem with no objectives.
    pub const FLAT: Self = Self { typical: 1.0, mean: 0.0, stiffest: 0.0 };

    /// Sums up one measurement from each agent.
    pub fn of(measurements: &[Measurement]) -> Self {
        let mut positive = Vec::with_capacity(measurements.len());
        let (mut sum, mut stiffest, mut steepest) = (0.0, 0.0_f64, 0.0_f64);
        for agent in measurements {
            if agent.curvature > 0.0 {
                positive.push(agent.curvature);
            }
            sum += agent.stiffness;
            stiffest = stiffest.max(agent.stiffness);
            steepest = steepest.max(agent.slope);
        }
        let typical = match positive.len() {
            0 if steepest > 0.0 => steepest,
            0 => 1.0,
            count => *positive.select_nth_unstable_by((count - 1) / 2, f64::total_cmp).1,
        };
        Self { typical, mean: sum / measurements.len() as f64, stiffest }
    }

    /// Evaluates every objective at its start, refusing one that is undefined there or plainly not convex.
    pub fn at_start(network: &Network, warnings: &mut Vec<String>) -> Result<Self, ProblemError> {
        let mut measurements = Vec::with_capacity(network.members.len());
        let mut concave = Vec::new();
        for (index, member) in network.members.iter().enumerate() {
            let (measurement, convex) = catch_unwind(AssertUnwindSafe(|| survey(member)))
                .unwrap_or_else(|panic| Err(Cause::ObjectivePanicked(panic_text(&*panic))))
                .map_err(|cause| cause.at(network.place(index, "objective")))?;
            measurements.push(measurement);
            concave.extend((!convex).then_some(&member.id));
        }
        if !concave.is_empty() {
            warnings.push(format!(
                "the objective is not convex near the start of agent {}, so a converged run may \
                 not be at the minimum",
                listed(concave)
            ));
        }
        Ok(Self::of(&measurements))
    }
}

/// An objective's size at the start, and whether it is convex there and a step to either side.
fn survey(member: &Member) -> Result<(Measurement, bool), Cause> {
    let x = &member.start;
    let mut cost = Evaluator::<Dynamic>::new(&member.cost, x);
    let mut gradient = vec![0.0; x.len()];
    let value = cost.evaluate(x, &mut gradient);
    let slope = largest(&gradient);
    if !(value.is_finite() && slope.is_finite()) {
        return Err(Cause::StartOutsideDomain);
    }
    let size = cost.curvature(x);
    let convex = match cost.shape() {
        Shape::Quadratic if !cost.is_convex_at(x) => return Err(Cause::NotConvex),
        // A user's own function is never called at points that the run would not visit.
        Shape::General if !member.cost.is_custom() => [0.0, -1.0, 1.0].into_iter().all(|shift| {
            let nearby: Vec<_> = x.iter().map(|x| x + shift).collect();
            !cost.evaluate(&nearby, &mut gradient).is_finite() || cost.is_convex_at(&nearby)
        }),
        _ => true,
    };
    let (curvature, stiffness) = (size.typical, size.largest);
    Ok((Measurement { slope, curvature, stiffness, ..Measurement::default() }, convex))
}
