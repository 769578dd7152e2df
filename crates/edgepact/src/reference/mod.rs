//! The central solve, which distributed runs are compared with. It shares no update with them.
//!
//! It first finds the least-squares compromise between the edges, which shows any conflict. It
//! then moves each offset to what that compromise achieves, and minimises subject to those.

mod lagrangian;
mod newton;
mod rows;
mod sparse;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use edgepact_core::cost::Evaluator;
use edgepact_core::error::panic_text;
use edgepact_core::method::descriptor;
use edgepact_core::problem::{AgentData, Network, UNREACHED};
use edgepact_core::settings::DEFAULT_TOLERANCE;
use edgepact_core::stats::{ProblemStats, UnitSpread};
use edgepact_core::vector::ROUNDING;
use edgepact_core::vector::{largest, worse};
use edgepact_core::words::counted;

use edgepact_core::cost::Cost;
use edgepact_core::diagnostic::{Advice, Diagnostic};
use edgepact_core::error::{Cause, Place};
use edgepact_core::problem::Problem;
use edgepact_core::settings::Settings;
use edgepact_core::solution::{AgentState, Conflict, Multiplier, Solution, Status};
use edgepact_runtime::RunError;

use crate::error::Error;
use lagrangian::Lagrangian;
use newton::{Minimum, Outcome};
use rows::Rows;

pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    settings.check()?;
    let started = Instant::now();
    let network = problem.network();
    let nearest =
        !descriptor(settings.implied_method()).capabilities.minimises || !network.has_objective();
    let mut warnings = Vec::new();
    if !nearest {
        ProblemStats::objectives(network, &mut warnings)?;
    }
    let unit_spread = UnitSpread::of(network, &mut warnings);
    let setup = started.elapsed();
    let solved = catch_unwind(AssertUnwindSafe(|| {
        minimise(problem, settings, nearest, unit_spread, warnings)
    }));
    let mut solution =
        solved.map_err(|panic| RunError::Panicked(panic_text(&*panic)))?.map_err(too_large)?;

    solution.seconds.setup = setup.as_secs_f64();
    solution.seconds.solve = (started.elapsed() - setup).as_secs_f64();
    Ok(solution)
}

/// The edges that cannot be met, worst first.
pub fn conflicts(problem: &Problem, settings: &Settings) -> Result<Vec<Conflict>, Error> {
    let tolerance = settings.tolerance.unwrap_or(DEFAULT_TOLERANCE);
    let unit_spread = UnitSpread::of(problem.network(), &mut Vec::new());
    Ok(Compromise::find(problem, tolerance, unit_spread).map_err(too_large)?.conflict)
}

fn too_large(cause: Cause) -> Error {
    cause.at(Place::Problem).into()
}

/// With `nearest`, the objective is the distance from the start.
fn minimise(
    problem: &Problem,
    settings: &Settings,
    nearest: bool,
    unit_spread: UnitSpread,
    warnings: Vec<String>,
) -> Result<Solution, Cause> {
    let network = problem.network();
    let tolerance = settings.tolerance.unwrap_or(DEFAULT_TOLERANCE);
    let Compromise { conflict, x: compromise } = Compromise::find(problem, tolerance, unit_spread)?;
    let mut rows = Rows::of(network, !nearest);
    if let Some(x) = &compromise {
        rows.settle_for(x);
    }
    let cost = |agent: &AgentData| {
        if nearest { Cost::distance(&agent.start[..], 1.0) } else { agent.cost.clone() }
    };
    let Minimum { x, multipliers, violation, stationarity, iterations, mut outcome } =
        newton::minimise(Lagrangian::new(network, cost, rows)?, tolerance)?;

    let floor = ROUNDING * largest(&x);
    if outcome == Outcome::Converged
        && unit_spread.is_weak()
        && violation > floor + unit_spread.allowed_residual(tolerance, floor)
    {
        outcome = Outcome::Unfinished;
    }

    let offsets = network.offsets();
    let state = |(agent, range): (&AgentData, &[usize])| {
        let mut state = AgentState::new(&agent.id, &x[range[0]..range[1]]);
        agent.region.clamp(&mut state.x);
        state
    };
    let agents: Vec<_> = network.agents.iter().zip(offsets.windows(2)).map(state).collect();
    let farthest = agents
        .iter()
        .max_by(|a, b| largest(&a.x).total_cmp(&largest(&b.x)))
        .map(|agent| agent.id.clone());
    let steps = counted(iterations, "Newton step");
    let advice = unit_spread
        .is_weak()
        .then_some(Advice::Rescale)
        .into_iter()
        .chain([Advice::CheckObjectives]);
    let (status, message) = match (outcome, &farthest) {
        _ if !conflict.is_empty() && settings.least_squares != Some(true) => {
            (Status::Infeasible, Conflict::infeasible(&conflict))
        }
        (Outcome::Converged, _) if conflict.is_empty() => {
            (Status::Converged, format!("solved centrally in {steps}").into())
        }
        (Outcome::Converged, _) => {
            let compromise = Conflict::describe(&conflict);
            (
                Status::Converged,
                format!("solved centrally in {steps} for the best compromise; {compromise}").into(),
            )
        }
        (Outcome::RanAway, Some(id)) => (
            Status::Diverged,
            Diagnostic::new(
                format!("the central solve diverged: agent {id} grew without bound"),
                advice,
            ),
        ),
        _ => (
            Status::RoundLimit,
            Diagnostic::new(format!("the central solve had not converged after {steps}"), advice),
        ),
    };
    let mut solution =
        Solution::new(status, message, warnings.into_iter().map(Into::into).collect(), agents);
    solution.at_fault = farthest.filter(|_| status == Status::Diverged);
    solution.multipliers = edge_multipliers(network, &multipliers);
    solution.conflict = conflict;
    solution.last.stationarity = stationarity;
    measure(network, &mut solution);
    Ok(solution)
}

/// Each tie's part of the rows' `multipliers`, as seen from the end that comes first in the problem.
fn edge_multipliers(network: &Network, multipliers: &[f64]) -> Vec<Multiplier> {
    let mut rows = multipliers.iter();
    let id = |agent: u32| &network.agents[agent as usize].id;
    let edges = network.edges.iter().map(|edge| {
        let value = rows
            .by_ref()
            .take(edge.agreement.offset().len())
            .map(|&nu| if edge.i < edge.j { nu } else { -nu });
        Multiplier::new(id(edge.i.min(edge.j)), id(edge.i.max(edge.j)), value.collect::<Vec<_>>())
    });
    edges.collect()
}

/// Fills in the objective and the edge residuals, as the problem states them.
fn measure(network: &Network, solution: &mut Solution) {
    let Solution { agents, last, .. } = solution;
    for (agent, state) in network.agents.iter().zip(agents.iter()) {
        let mut cost = Evaluator::<Box<[f64]>>::new(&agent.cost, &agent.start);
        last.objective += cost.evaluate(&state.x, &mut vec![0.0; state.x.len()]);
        last.objective +=
            agent.cost.l1_weight() * state.x.iter().map(|entry| entry.abs()).sum::<f64>();
    }
    for edge in &network.edges {
        let (xi, xj, edge) =
            (&agents[edge.i as usize].x, &agents[edge.j as usize].x, &edge.agreement);
        let residual: Vec<_> =
            (0..edge.offset().len()).map(|row| edge.residual(row, xi, xj)).collect();
        last.edge_residual = worse(last.edge_residual, edge.residual_norm(xi, xj));
        last.v += 0.5 * edge.written_square(&residual);
    }
}

/// The closest that the edges can come to all being met.
struct Compromise {
    conflict: Vec<Conflict>,
    /// States that come that close, unless the edges are plainly consistent.
    x: Option<Vec<f64>>,
}

impl Compromise {
    fn find(problem: &Problem, tolerance: f64, unit_spread: UnitSpread) -> Result<Self, Cause> {
        let network = problem.network();
        let offsets = network.offsets();
        let unmet = |x: &[f64], tolerance: f64| {
            let state = |agent: u32| &x[offsets[agent as usize]..offsets[agent as usize + 1]];
            let threshold = tolerance.max(8.0 * ROUNDING * largest(x));
            let residuals = network.edges.iter().map(|edge| {
                (
                    edge.i as usize,
                    edge.j as usize,
                    edge.agreement.residual_norm(state(edge.i), state(edge.j)),
                )
            });
            residuals.filter(|edge| edge.2 > threshold).collect::<Vec<_>>()
        };
        if along_a_tree(network, &offsets).is_some_and(|x| unmet(&x, 1e-3 * tolerance).is_empty()) {
            return Ok(Self { conflict: Vec::new(), x: None });
        }
        let squares =
            Lagrangian::new(network, |_| Cost::default(), Rows::of(network, false).softened())?;
        let Minimum { x, stationarity, outcome: Outcome::Converged, .. } =
            newton::minimise(squares, 1e-3 * tolerance)?
        else {
            // Residuals that are still falling prove nothing.
            return Ok(Self { conflict: Vec::new(), x: None });
        };
        let removable = stationarity.max(ROUNDING * largest(&x)) / unit_spread.root_gap();
        if unit_spread.is_weak() && unmet(&x, tolerance.max(removable)).is_empty() {
            return Ok(Self { conflict: Vec::new(), x: None });
        }
        let ids: Vec<_> = problem.ids().cloned().collect();
        Ok(Self { conflict: Conflict::ranked(unmet(&x, tolerance), &ids), x: Some(x) })
    }
}

/// With every P = I and no other constraints, the states that meet the edges of a spanning tree. It needs no factorisation.
fn along_a_tree(network: &Network, offsets: &[usize]) -> Option<Vec<f64>> {
    if network.has_constraints() || !network.edges.iter().all(|edge| edge.agreement.is_identity()) {
        return None;
    }
    let mut x = vec![0.0; offsets[offsets.len() - 1]];
    let mut hops = vec![UNREACHED; network.agents.len()];
    for root in 0..hops.len() {
        let component =
            if hops[root] == UNREACHED { network.search(root, &mut hops) } else { Vec::new() };
        for agent in component {
            let links = network.local(agent).links;
            if let Some(parent) =
                links.iter().find(|link| hops[link.neighbour as usize] < hops[agent])
            {
                for (k, offset) in parent.agreement.offset().iter().enumerate() {
                    x[offsets[agent] + k] = x[offsets[parent.neighbour as usize] + k] + offset;
                }
            }
        }
    }
    Some(x)
}
