//! Solves one model, with whichever solver suits it.

use edgepact_core::cancel;
use edgepact_core::error::Cause;

use super::barrier;
use super::conic::{self, Answer};
use super::kkt::Kkt;
use super::model::{Model, Point, Row};
use super::optimality::Best;
use super::polish::polish;

/// Clarabel's tolerance is relative to its step, so a second solve from its own answer is more exact.
const SOLVES: usize = 2;

pub enum Outcome {
    /// The best point meets the optimality conditions.
    Solved,
    /// The cost falls for ever in this direction.
    Unbounded(Vec<f64>),
    /// No point was found, and the rows may not all be met.
    Unfinished,
}

/// `tolerance` is in the scaled variables.
pub fn minimise(model: &mut Model, tolerance: f64) -> Result<(Outcome, Best), Cause> {
    let mut best = Best::new(model);
    let costs = model.expand(&best.point);
    let kkt = &mut Kkt::new(model, &costs)?;
    let is_solved = |best: &Best| best.is_solved(tolerance);
    if model.is_quadratic() {
        if model.rows.iter().all(Row::is_equality) {
            polish(model, kkt, &best.point.clone(), tolerance, &mut best);
        }
        let mut from = Point { x: model.start.clone(), y: vec![0.0; model.rows.len()] };
        for _ in 0..SOLVES {
            if (is_solved(&best) && best.iterations > 0) || cancel::is_requested() {
                break;
            }
            let costs = model.expand(&from);
            let (answer, iterations) = conic::solve(model, &costs, &from.x);
            best.iterations += iterations;
            match answer {
                Answer::Near(point) => {
                    let costs = model.expand(&point);
                    best.offer(model, &costs, &point);
                    polish(model, kkt, &point, tolerance, &mut best);
                    from.x = point.x;
                }
                Answer::Unbounded(ray) => return Ok((Outcome::Unbounded(ray), best)),
                Answer::Infeasible if !is_solved(&best) => return Ok((Outcome::Unfinished, best)),
                Answer::Infeasible | Answer::Failed => break,
            }
        }
    }
    if !(model.is_quadratic() && is_solved(&best))
        && let Some(far) = barrier::minimise(model, kkt, tolerance, &mut best)
    {
        return Ok((Outcome::Unbounded(far), best));
    }
    Ok((if is_solved(&best) { Outcome::Solved } else { Outcome::Unfinished }, best))
}
