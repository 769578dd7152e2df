//! The few facts about a whole problem that its plan depends on.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Coupling, CurvatureScale, UnitSpread};
use crate::agent::Measurement;
use crate::cost::{Evaluator, Shape};
use crate::error::{Cause, ProblemError, panic_text};
use crate::problem::{AgentData, Network, Problem};
use crate::settings::{Method, Settings};
use crate::vector::{Dynamic, largest};
use crate::words::{grouped, listed};

/// A problem in a handful of numbers. It holds no objective, offset or state.
#[derive(Clone, Debug, PartialEq)]
pub struct ProblemStats {
    /// The method that will run.
    pub method: Method,
    /// What the edges allow.
    pub coupling: Coupling,
    /// The objectives' size at the start.
    pub scale: CurvatureScale,
    /// The mean of the agents' curvatures, with q standing in for any that is above it and not constant.
    pub mean_curvature: f64,
    /// Whether any agent has an objective.
    pub has_objective: bool,
    /// Whether any agent has constraints of its own.
    pub has_constraints: bool,
    /// How far apart the units in those are.
    pub unit_spread: UnitSpread,
    /// The ρ that a warm start brings.
    pub warm_rho: Option<f64>,
    /// What the user should know about the problem.
    pub warnings: Vec<String>,
}

impl ProblemStats {
    /// Looks `problem` over, and refuses it if the method that `settings` imply cannot run it.
    pub fn of(problem: &Problem, settings: &Settings) -> Result<Self, ProblemError> {
        let (network, method) = (problem.network(), settings.implied_method());
        if method != Method::Admm {
            refuse_what_needs_admm(network, method)?;
        }
        let has_objective = network.has_objective();
        let mut warnings = Vec::new();
        let (scale, mean_curvature) = match (method, has_objective) {
            (Method::Agreement, true) => {
                warnings.push(
                    "`agreement` ignores the objectives; `admm` and `flow` minimise them"
                        .to_owned(),
                );
                (CurvatureScale::FLAT, CurvatureScale::ANCHORED.mean)
            }
            (Method::Admm, false) => (CurvatureScale::ANCHORED, CurvatureScale::ANCHORED.mean),
            (_, false) => (CurvatureScale::FLAT, CurvatureScale::ANCHORED.mean),
            (_, true) => Self::objectives(network, &mut warnings)?,
        };
        let coupling = Coupling::of(network);
        if coupling.components > 1 {
            warnings.push(format!(
                "the graph has {} components, and agents in different ones need not agree",
                grouped(coupling.components as u64)
            ));
        }
        let has_constraints = network.has_constraints();
        Ok(Self {
            method,
            coupling,
            scale,
            mean_curvature,
            has_objective,
            has_constraints,
            unit_spread: UnitSpread::of(network, &mut warnings),
            warm_rho: None,
            warnings,
        })
    }

    /// Evaluates every objective at its start, refusing one that is undefined there or plainly not
    /// convex. It returns their scale and their mean curvature.
    pub fn objectives(
        network: &Network,
        warnings: &mut Vec<String>,
    ) -> Result<(CurvatureScale, f64), ProblemError> {
        let mut sizes = Vec::with_capacity(network.agents.len());
        let (mut steady, mut concave) = (Vec::with_capacity(sizes.capacity()), Vec::new());
        for (index, agent) in network.agents.iter().enumerate() {
            let found = catch_unwind(AssertUnwindSafe(|| examine(agent)))
                .unwrap_or_else(|panic| Err(Cause::ObjectivePanicked(panic_text(&*panic))))
                .map_err(|cause| cause.at(network.place(index, "objective")))?;
            sizes.push(found.size);
            steady.push(found.steady);
            concave.extend((!found.convex).then_some(&agent.id));
        }
        if !concave.is_empty() {
            warnings.push(format!(
                "the objective is not convex near the start of agent {}, so a converged run may not be at the minimum",
                listed(concave)
            ));
        }
        let scale = CurvatureScale::of(sizes.iter());
        let curvatures = sizes.iter().zip(steady).map(|(size, steady)| {
            if steady { size.curvature } else { size.curvature.min(scale.typical) }
        });
        let mean = curvatures.sum::<f64>() / sizes.len() as f64;
        Ok((scale, if mean > 0.0 { mean } else { scale.typical }))
    }
}

fn refuse_what_needs_admm(network: &Network, method: Method) -> Result<(), ProblemError> {
    for (index, agent) in network.agents.iter().enumerate() {
        let (key, what) = match (agent.region.is_everything(), agent.cost.l1_weight() > 0.0) {
            (false, _) => ("constraints", "local constraints"),
            (true, true) if method == Method::Flow => ("objective", "the l1 term"),
            _ => continue,
        };
        return Err(Cause::NeedsAdmm { what, method }.at(network.place(index, key)));
    }
    Ok(())
}

/// One objective at its start.
struct Examined {
    size: Measurement,
    /// Whether its curvature is the same everywhere.
    steady: bool,
    /// Whether it is convex there, and a step to either side.
    convex: bool,
}

fn examine(agent: &AgentData) -> Result<Examined, Cause> {
    let x = &agent.admissible(&agent.start).ok_or(Cause::StartOutsideDomain)?;
    let mut cost = Evaluator::<Dynamic>::new(&agent.cost, x);
    let mut gradient = vec![0.0; x.len()];
    cost.evaluate(x, &mut gradient);
    let (slope, size) = (largest(&gradient) + agent.cost.l1_weight(), cost.curvature(x));
    let convex = match cost.shape() {
        Shape::Quadratic if !cost.is_convex_at(x) => return Err(Cause::NotConvex),
        // A user's own function is never called at points that the run would not visit.
        Shape::General if !agent.cost.is_custom() => [0.0, -1.0, 1.0].into_iter().all(|shift| {
            let nearby = agent.region.project(&x.iter().map(|x| x + shift).collect::<Vec<_>>());
            nearby.is_none_or(|nearby| {
                !cost.evaluate(&nearby, &mut gradient).is_finite() || cost.is_convex_at(&nearby)
            })
        }),
        _ => true,
    };
    let size = Measurement {
        slope,
        curvature: size.typical,
        stiffness: size.largest,
        ..Measurement::default()
    };
    Ok(Examined { size, steady: cost.shape() != Shape::General, convex })
}
