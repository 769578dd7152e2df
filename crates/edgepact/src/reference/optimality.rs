//! Checks a point against the optimality conditions. No solver's own word is taken for them.

use edgepact_core::measure::OWN_ALLOWANCE;
use edgepact_core::settings::DEFAULT_TOLERANCE;
use edgepact_core::vector::{ROUNDING, largest, worse};

use super::model::{Expansion, Model, Point};

/// The share of a tolerance, or of the default if that is larger, that can hide only a small error.
const WELL_WITHIN: f64 = 1e-3;

/// How far a point is from optimal, in lengths of the scaled variables.
#[derive(Clone, Copy, Debug)]
pub struct Optimality {
    /// The worst of every condition, less what rounding explains. It is NaN outside a cost's domain.
    pub error: f64,
    /// The same with nothing excused, which shows whether a step still helps.
    pub raw: f64,
    /// The largest entry of the Lagrangian's gradient over the typical strength, in the user's units.
    pub stationarity: f64,
}

impl Optimality {
    pub fn of(model: &Model, costs: &Expansion, Point { x, y }: &Point) -> Self {
        let mut found = Self { error: 0.0, raw: 0.0, stationarity: 0.0 };
        // The size of the terms that make up each entry of the gradient, which is what is rounded.
        let mut forces = vec![0.0; x.len()];
        let mut terms: Vec<_> = costs.gradient.iter().map(|slope| slope.abs()).collect();
        for &(row, column, curvature) in &costs.hessian {
            terms[row] += (curvature * x[column]).abs();
            terms[column] += if row == column { 0.0 } else { (curvature * x[row]).abs() };
        }
        for (row, &y) in model.rows.iter().zip(y) {
            let size =
                row.entries.iter().map(|&(variable, a)| (a * x[variable]).abs()).sum::<f64>()
                    + row.target.abs();
            for &(variable, a) in &row.entries {
                forces[variable] += (a * y).abs();
                terms[variable] +=
                    if row.compliance > 0.0 { a.abs() * size / row.compliance } else { 0.0 };
            }
        }
        // A variable that is held more softly than is typical is judged by its own strength.
        let strength = |variable: usize| match costs.strengths[variable] {
            0.0 => costs.typical,
            own => costs
                .typical
                .min(OWN_ALLOWANCE * (own + forces[variable] / x[variable].abs().max(1.0))),
        };
        for (variable, entry) in model.lagrangian(&costs.gradient, y).into_iter().enumerate() {
            let noise = ROUNDING * (terms[variable] + forces[variable]);
            found.add(entry.abs() / strength(variable), noise / strength(variable));
            found.stationarity =
                worse(found.stationarity, model.factors[variable] * entry.abs() / costs.typical);
        }
        let resolution = ROUNDING * largest(x);
        for (row, &y) in model.rows.iter().zip(y) {
            // Either the row is met, or its multiplier is at the end of its range on that side.
            let (excess, (least, most)) = (row.excess(x, y), row.range);
            let softest = row
                .entries
                .iter()
                .map(|&(variable, _)| strength(variable))
                .fold(f64::INFINITY, f64::min);
            let room = if excess > 0.0 { most - y } else { y - least };
            found.add(
                excess.abs().min(room / softest),
                resolution * (row.entries.len() as f64).sqrt(),
            );
            found.add(worse(least - y, y - most) / softest, 0.0);
        }
        found
    }

    fn add(&mut self, length: f64, noise: f64) {
        (self.error, self.raw) = (worse(self.error, length - noise), worse(self.raw, length));
    }
}

/// The best point that has been seen.
pub struct Best {
    pub point: Point,
    pub optimality: Optimality,
    /// Steps of any solver, each with a factorisation or a solve.
    pub iterations: usize,
    /// Whether x has kept moving while its error did not fall. Rows that are nearly dependent do that, and then a small
    /// residual hides a large error.
    pub is_creeping: bool,
}

impl Best {
    /// Starts with the model's own start.
    pub fn new(model: &mut Model) -> Self {
        let y = model.rows.iter().map(|_| 0.0).collect();
        let point = Point { x: model.start.clone(), y };
        let costs = model.expand(&point);
        Self {
            optimality: Optimality::of(model, &costs, &point),
            point,
            iterations: 0,
            is_creeping: false,
        }
    }

    /// Whether the error is too small to hide a large one.
    pub fn is_well_within(&self, tolerance: f64) -> bool {
        self.optimality.error <= tolerance.min(WELL_WITHIN * tolerance.max(DEFAULT_TOLERANCE))
    }

    pub fn is_solved(&self, tolerance: f64) -> bool {
        self.is_well_within(tolerance) || (self.optimality.error <= tolerance && !self.is_creeping)
    }

    /// Keeps `point` if it is better, and returns how good it is.
    pub fn offer(&mut self, model: &Model, costs: &Expansion, point: &Point) -> Optimality {
        let (found, old) = (Optimality::of(model, costs, point), self.optimality);
        if (found.error, found.raw) < (old.error, old.raw)
            || (old.error.is_nan() && !found.error.is_nan())
        {
            (self.point, self.optimality) = (point.clone(), found);
        }
        found
    }
}
