//! Tests of the library through its public API.

mod admm;
mod api;
mod constrained;
mod endings;
mod lossy;
mod mathematics;
mod model;
mod paper;
mod properties;
mod scales;
mod transports;

use edgepact::{Solution, Status};

/// All the states, stacked.
fn stacked(solution: &Solution) -> Vec<f64> {
    solution.agents.iter().flat_map(|agent| agent.x.iter().copied()).collect()
}

/// The largest difference between the stacked states and `expected`.
fn error(solution: &Solution, expected: &[f64]) -> f64 {
    let found = stacked(solution);
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().all(|value| value.is_finite()));
    found.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[track_caller]
fn assert_converged_to(solution: &Solution, expected: &[f64], within: f64) {
    assert_eq!(solution.status, Status::Converged, "{}", solution.message);
    let error = error(solution, expected);
    assert!(error <= within, "off by {error:e} after {} rounds", solution.last.round);
}
