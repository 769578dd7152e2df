//! A quadratic programme with a diagonal Hessian, in time nearly linear in the number of variables.
//!
//! Given the multipliers y of the general rows, each variable has a closed form: a shrinkage for the 1-norm, and
//! then its bounds. So only y is searched for, by Newton's method on the dual with an exact line search. An
//! iteration takes n m² operations, for m general rows, or about n m if they are sparse and banded.

use super::ordering::banded;
use super::row::{Normal, Row, Sense};
use crate::cancel;
use crate::dense::Cholesky;
use crate::vector::{ROUNDING, add_scaled, largest};

/// With fewer variables, the active-set method is as quick.
pub const MANY_VARIABLES: usize = 32;
/// Keeps the dual's Hessian definite when rows are dependent or their variables all held, relative to its size
/// with none held. The line search makes up for the shorter step.
const REGULARISATION: f64 = 1e-12;
/// A multiplier that would grow without end stops at this multiple of a plain Newton step.
const LONGEST: f64 = 1e18;

#[derive(Clone, Debug)]
pub struct SeparableQp {
    lower: Vec<f64>,
    upper: Vec<f64>,
    l1: Vec<f64>,
    rows: Vec<(Normal, f64, Sense)>,
    /// The order in which the rows are factorised.
    order: Vec<usize>,
    /// y, which is kept between solves.
    multipliers: Vec<f64>,
    /// What its bounds and the 1-norm add to each variable's gradient.
    subgradient: Vec<f64>,
}

/// One solve, with every position relative to x.
struct Search<'a> {
    problem: &'a SeparableQp,
    diagonal: &'a [f64],
    x: &'a [f64],
    /// The step for the current y, before the 1-norm and the bounds.
    free: Vec<f64>,
    /// Each row's value at x, less its target.
    offsets: Vec<f64>,
}

impl SeparableQp {
    pub fn new(rows: &[Row], dimension: usize) -> Self {
        let (zeros, free) = (vec![0.0; dimension], vec![f64::INFINITY; dimension]);
        let lower = vec![f64::NEG_INFINITY; dimension];
        let mut problem = Self {
            lower,
            upper: free,
            l1: zeros.clone(),
            rows: Vec::new(),
            order: Vec::new(),
            multipliers: Vec::new(),
            subgradient: zeros,
        };
        for &Row { ref normal, target, sense } in rows {
            match (normal, sense) {
                (Normal::Dense(_) | Normal::Sparse(_), _) => {
                    problem.rows.push((normal.clone(), target, sense))
                }
                (&Normal::Axis(k), Sense::Kink(weight)) => problem.l1[k] = weight,
                (&Normal::Axis(k), Sense::AtLeast) => problem.lower[k] = target,
                (&Normal::Axis(k), Sense::AtMost) => problem.upper[k] = target,
                (&Normal::Axis(k), Sense::Equal) => {
                    (problem.lower[k], problem.upper[k]) = (target, target)
                }
            }
        }
        problem.order = banded(problem.rows.iter().map(|row| &row.0), dimension);
        problem.multipliers.resize(problem.rows.len(), 0.0);
        problem
    }

    /// `out` += G'y, with the bounds and the 1-norm.
    pub fn add_subgradient(&self, out: &mut [f64]) {
        add_scaled(out, 1.0, &self.subgradient);
        self.rows.iter().zip(&self.multipliers).for_each(|((a, ..), &y)| a.spread(y, out));
    }

    /// What the bounds and the 1-norm add to the gradient, and the multipliers of the general rows.
    pub fn multipliers(&self) -> (&[f64], &[f64]) {
        (&self.subgradient, &self.multipliers)
    }

    /// A multiplier for each of the `rows` that it was made from.
    pub fn row_multipliers(&self, rows: &[Row]) -> Vec<f64> {
        let (mut general, mut left) = (self.multipliers.iter(), self.subgradient.clone());
        let multiplier = |row: &Row| match row.normal {
            Normal::Dense(_) | Normal::Sparse(_) => general.next().copied().unwrap_or(0.0),
            Normal::Axis(k) => {
                let (least, most) = row.sense.multiplier_range();
                let taken = left[k].clamp(least, most);
                left[k] -= taken;
                taken
            }
        };
        rows.iter().map(multiplier).collect()
    }

    /// The reverse of [`row_multipliers`](Self::row_multipliers).
    pub fn set_row_multipliers(&mut self, rows: &[Row], multipliers: &[f64]) {
        self.multipliers.clear();
        self.subgradient.fill(0.0);
        for (row, &y) in rows.iter().zip(multipliers) {
            match row.normal {
                Normal::Dense(_) | Normal::Sparse(_) => self.multipliers.push(y),
                Normal::Axis(k) => self.subgradient[k] += y,
            }
        }
    }

    /// Turns `step` from -gradient / `diagonal` into the best step from `x` that respects the rows.
    pub fn constrain(&mut self, diagonal: &[f64], x: &[f64], step: &mut [f64]) {
        let mut y = self.multipliers.clone();
        let offsets = self.rows.iter().map(|(a, target, _)| a.dot(x) - target).collect();
        let mut search = Search { problem: self, diagonal, x, free: step.to_vec(), offsets };
        let first = search.response(y.iter().copied().enumerate());
        add_scaled(&mut search.free, 1.0, &first);
        // Every pass raises the dual, so the cap only matters if rounding makes it cycle.
        for _ in 0..50 + 4 * y.len() {
            if cancel::is_requested() || !search.improve(&mut y) {
                break;
            }
        }
        let free = std::mem::take(&mut search.free);
        (0..x.len()).for_each(|k| step[k] = search.held(k, free[k]));
        (0..x.len()).for_each(|k| self.subgradient[k] = diagonal[k] * (free[k] - step[k]));
        self.multipliers = y;
    }
}

impl Search<'_> {
    /// The step of variable `k`, which would be `free` but for the 1-norm and its bounds.
    fn held(&self, k: usize, free: f64) -> f64 {
        let (x, shrinkage) = (self.x[k], self.problem.l1[k] / self.diagonal[k]);
        let shrunk = (-x).clamp(free - shrinkage, free + shrinkage);
        shrunk.max(self.problem.lower[k] - x).min(self.problem.upper[k] - x)
    }

    /// Whether that step follows `free`.
    fn is_moving(&self, k: usize) -> bool {
        let (step, x) = (self.held(k, self.free[k]), self.x[k]);
        let is_kink = self.problem.l1[k] > 0.0 && step == -x;
        !is_kink && self.problem.lower[k] - x < step && step < self.problem.upper[k] - x
    }

    /// The change in `free` for these changes in y.
    fn response(&self, changes: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut response = vec![0.0; self.x.len()];
        changes.for_each(|(row, change)| self.problem.rows[row].0.spread(-change, &mut response));
        response.iter_mut().zip(self.diagonal).for_each(|(entry, diagonal)| *entry /= diagonal);
        response
    }

    /// One Newton step in `y`. It says whether another may help.
    fn improve(&mut self, y: &mut [f64]) -> bool {
        let (rows, n) = (&self.problem.rows, self.x.len());
        let step: Vec<_> = (0..n).map(|k| self.held(k, self.free[k])).collect();
        let excess: Vec<_> =
            rows.iter().zip(&self.offsets).map(|((a, ..), offset)| offset + a.dot(&step)).collect();
        let is_at_zero = |row: usize| rows[row].2 != Sense::Equal && y[row] <= 0.0;
        let mut working: Vec<_> = self
            .problem
            .order
            .iter()
            .copied()
            .filter(|&row| !is_at_zero(row) || excess[row] > 0.0)
            .collect();
        let noise = ROUNDING * (largest(self.x) + largest(&step));
        if working.iter().all(|&row| excess[row].abs() <= noise) {
            return false;
        }
        // An inequality whose multiplier would turn negative leaves the working set.
        let direction = loop {
            let direction = self.newton_direction(&working, &excess);
            let (before, mut changes) = (working.len(), direction.iter());
            working.retain(|&row| {
                changes.next().is_some_and(|&change| change >= 0.0 || !is_at_zero(row))
            });
            if working.len() == before {
                break direction;
            }
        };
        let changes = || working.iter().copied().zip(direction.iter().copied());
        let room = |(row, change): (usize, f64)| {
            if rows[row].2 != Sense::Equal && change < 0.0 { -y[row] / change } else { LONGEST }
        };
        let longest = changes().map(room).fold(LONGEST, f64::min);
        let response = self.response(changes());
        let length = self.line_search(
            &response,
            &step,
            changes().map(|(row, change)| change * excess[row]).sum(),
            longest,
        );
        let moved: Vec<_> = changes()
            .map(|(row, change)| {
                if room((row, change)) <= length && length < LONGEST {
                    0.0
                } else {
                    y[row] + length * change
                }
            })
            .collect();
        working.iter().zip(moved).for_each(|(&row, moved)| y[row] = moved);
        add_scaled(&mut self.free, length, &response);
        length > 0.0 && length < LONGEST
    }

    fn newton_direction(&self, working: &[usize], excess: &[f64]) -> Vec<f64> {
        let row = |at: usize| &self.problem.rows[working[at]].0;
        let weights: Vec<_> = (0..self.x.len())
            .map(|k| (f64::from(self.is_moving(k)) + REGULARISATION) / self.diagonal[k])
            .collect();
        let weighted: Vec<Vec<_>> = (0..working.len())
            .map(|at| {
                let mut weighted = vec![0.0; weights.len()];
                row(at).entries().for_each(|(k, a)| weighted[k] = a * weights[k]);
                weighted
            })
            .collect();
        let mut direction: Vec<_> = working.iter().map(|&row| excess[row]).collect();
        let mut factor = Cholesky::new(working.len());
        let entry = |r: usize, c: usize| {
            row(r).dot(&weighted[c]) * if r == c { 1.0 + REGULARISATION } else { 1.0 }
        };
        // Failing that, the gradient is a direction of ascent too.
        if factor.factorise_entries(working.len(), entry) {
            factor.solve(&mut direction);
        }
        direction
    }

    /// The length, up to `longest`, at which the dual stops rising from its first `slope`. That slope is linear
    /// between the lengths at which a variable is caught or let go.
    fn line_search(&self, response: &[f64], step: &[f64], slope: f64, longest: f64) -> f64 {
        let moving = || (0..step.len()).filter(|&k| response[k] != 0.0);
        let slope_at = |length: f64| {
            let change = |k: usize| self.held(k, self.free[k] + length * response[k]) - step[k];
            slope - moving().map(|k| self.diagonal[k] * response[k] * change(k)).sum::<f64>()
        };
        if slope <= 0.0 || slope.is_nan() {
            return 0.0;
        }
        let corners = moving().flat_map(|k| {
            let (SeparableQp { lower, upper, l1, .. }, x) = (self.problem, self.x[k]);
            let shrinkage = l1[k] / self.diagonal[k];
            let places = [lower[k], upper[k], 0.0]
                .into_iter()
                .flat_map(move |place| [place - x - shrinkage, place - x + shrinkage]);
            places.map(move |free| (free - self.free[k]) / response[k])
        });
        let mut lengths: Vec<_> = corners
            .filter(|&length| 0.0 < length && length < longest)
            .chain([0.0, longest])
            .collect();
        lengths.sort_unstable_by(f64::total_cmp);
        let past = lengths.partition_point(|&length| slope_at(length) > 0.0);
        let Some(&[before, after]) = lengths.get(past.max(1) - 1..=past.max(1)) else {
            return longest;
        };
        let (rising, falling) = (slope_at(before), slope_at(after));
        before + (after - before) * (rising / (rising - falling))
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::dense::Matrix;
    use crate::region::active_set::ActiveSet;
    use crate::vector::{dot, largest_difference};

    #[test]
    fn it_agrees_with_the_active_set_method() {
        for seed in 0..500 {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let n = random.random_range(1..12);
            let mut draw = |low: f64, high: f64| {
                (0..n).map(|_| random.random_range(low..high)).collect::<Vec<_>>()
            };
            let (inside, x, diagonal, free) =
                (draw(-1.0, 1.0), draw(-2.0, 2.0), draw(0.1, 9.0), draw(-9.0, 9.0));
            let mut rows = Vec::new();
            for (k, width) in
                draw(-0.5, 2.0).into_iter().enumerate().filter(|(_, width)| *width > 0.0)
            {
                let axis = |target, sense| Row { normal: Normal::Axis(k), target, sense };
                rows.extend([
                    axis(inside[k] - width, Sense::AtLeast),
                    axis(inside[k] + width, Sense::AtMost),
                ]);
                rows.extend((seed % 2 == 0).then(|| axis(0.0, Sense::Kink(width))));
            }
            for general in 0..seed % 7 {
                let (a, sense) =
                    (draw(-1.0, 1.0), if general % 3 == 0 { Sense::Equal } else { Sense::AtMost });
                let target = dot(&a, &inside) + if sense == Sense::Equal { 0.0 } else { 0.1 };
                rows.push(Row { normal: Normal::Dense(a.into()), target, sense });
            }
            let (mut expected, mut factor) = (free.clone(), Cholesky::new(n));
            assert!(factor.factorise(
                &Matrix::from_fn(n, n, |r, c| if r == c { diagonal[r] } else { 0.0 }),
                0.0
            ));
            ActiveSet::new(rows.clone(), n).constrain(&factor, &x, &mut expected);

            let (mut step, mut problem) = (free.clone(), SeparableQp::new(&rows, n));
            problem.constrain(&diagonal, &x, &mut step);
            assert!(
                largest_difference(&step, &expected) < 1e-9,
                "seed {seed}: {step:?} {expected:?}"
            );
            let mut gradient: Vec<_> = (0..n).map(|k| diagonal[k] * (step[k] - free[k])).collect();
            problem.add_subgradient(&mut gradient);
            assert!(largest(&gradient) < 1e-9, "seed {seed}: {gradient:?}");
        }
    }
}
