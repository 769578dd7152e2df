//! Steps the augmented Lagrangian to its minimum, and decides when that is over.

use edgepact_core::measure::CurvatureScale;
use edgepact_core::vector::largest;

use super::lagrangian::{Lagrangian, Residuals};
use crate::Cause;

const ITERATIONS: usize = 2000;
/// σ over the curvature. It starts low if rows can switch, since stiff ones switch one at a time,
/// and it grows whenever the rows are slow to be met.
const SOFT: f64 = 1.0;
const STIFF: f64 = 1e4;
const STIFFEST: f64 = 1e10;
/// A state this many times larger than anything at the start has run away.
const RUNAWAY: f64 = 1e12;

pub struct Minimum {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub violation: f64,
    pub stationarity: f64,
    pub iterations: usize,
    pub outcome: Outcome,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Converged,
    RanAway,
    Unfinished,
}

/// It goes on past `tolerance` for as long as the residuals keep halving.
pub fn minimise(mut problem: Lagrangian, tolerance: f64) -> Result<Minimum, Cause> {
    let smooth = problem.rows.are_smooth();
    let mut stiffening = if smooth { STIFF } else { SOFT };
    let (mut factor, mut factored_for) = (None, (0.0, Vec::new()));
    let (mut reach, mut flattest) = (1.0, 0.0);
    let (mut last_residual, mut last_adopted, mut adopted) = (f64::INFINITY, f64::INFINITY, false);
    let mut iterations = 0;
    loop {
        let local = problem.local();
        let typical = CurvatureScale::of(local.sizes.iter()).typical;
        let Residuals { violation, stationarity, above_noise } = problem.residuals(&local, typical);
        let residual = violation.max(stationarity);
        if iterations == 0 {
            reach = [largest(&problem.x), residual].into_iter().fold(reach, f64::max);
            flattest = 1e-60 * typical.min(1.0);
        }
        let outcome =
            if above_noise <= tolerance && (residual == 0.0 || residual > 0.5 * last_residual) {
                Some(Outcome::Converged)
            } else if largest(&problem.x) > RUNAWAY * reach || residual.is_nan() {
                Some(Outcome::RanAway)
            } else {
                // Curvature that keeps vanishing, as that of exp(x) does, leads to no minimum.
                (iterations == ITERATIONS || typical < flattest).then_some(Outcome::Unfinished)
            };
        if outcome.is_none() {
            if adopted {
                let lagging =
                    if stiffening < STIFF { residual.max(above_noise) } else { violation };
                if lagging > tolerance.max(0.1 * last_adopted) && stiffening < STIFFEST {
                    stiffening *= 10.0;
                }
                last_adopted = lagging;
            }
            if stiffening != factored_for.0 || !problem.is_quadratic() || !smooth {
                problem.stiffen(&local, typical, stiffening);
                let wanted = (stiffening, problem.active());
                // Without some damping, a flat direction would run into one row after another. Where
                // curvature varies, the step has a limit of its own.
                let damping = if smooth || !problem.is_quadratic() {
                    0.0
                } else {
                    1e-2 / (stiffening * stiffening)
                };
                (factor, factored_for) =
                    (problem.factorise(&local, &wanted.1, typical, damping)?, wanted);
            }
        }
        let (None, Some(factor)) = (outcome, &mut factor) else {
            let (Lagrangian { x, multipliers, .. }, outcome) =
                (problem, outcome.unwrap_or(Outcome::Unfinished));
            return Ok(Minimum { x, multipliers, violation, stationarity, iterations, outcome });
        };
        adopted = problem.step(local, &factored_for.1, factor);
        (last_residual, iterations) = (residual, iterations + 1);
    }
}
