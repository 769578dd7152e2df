//! A constraint |r| ≤ R in the Newton system, where r is the residual of some rows.
//!
//! It has a point d strictly inside, with the slack s = (R² - |d|²) / 2R and the multiplier λ. With n = d/R:
//!
//! ```text
//! r = d        y = λ n        λ s = μ
//! ```
//!
//! Eliminating the changes in d and λ leaves rows with the compliance C = (R/λ) (I - n n' / (|n|² + s/R)).

use std::ops::Range;

use crate::vector::dot;

/// A ball at the current point.
pub struct Ball<'a> {
    pub rows: Range<usize>,
    /// Its place among the point's sides.
    pub side: usize,
    radius: f64,
    d: &'a [f64],
    y: &'a [f64],
    slack: f64,
    multiplier: f64,
    /// |n|² + s/R.
    norm: f64,
}

impl<'a> Ball<'a> {
    /// `d` and `y` are those of its `rows`.
    pub fn new(
        (rows, radius): (Range<usize>, f64),
        side: usize,
        [d, y]: [&'a [f64]; 2],
        [slack, multiplier]: [f64; 2],
    ) -> Self {
        let norm = (dot(d, d) / radius + slack) / radius;
        Self { rows, side, radius, d, y, slack, multiplier, norm }
    }

    /// One entry of C, counted from the ball's first row.
    pub fn compliance(&self, row: usize, column: usize) -> f64 {
        let normal = (self.d[row] / self.radius) * (self.d[column] / self.radius) / self.norm;
        (f64::from(row == column) - normal) * self.radius / self.multiplier
    }

    /// C `v`.
    pub fn give(&self, v: &[f64]) -> impl Iterator<Item = f64> {
        let along = dot(self.d, v) / (self.radius * self.norm);
        v.iter().zip(self.d).map(move |(v, d)| (self.radius * v - along * d) / self.multiplier)
    }

    /// What a `target` for λ s adds to each row's excess: C n × target / s.
    pub fn centring(&self, target: f64) -> impl Iterator<Item = f64> {
        self.d.iter().map(move |d| d / self.radius * target / (self.multiplier * self.norm))
    }

    /// From the rows' `dy` and that `target`, writes the change in d, and returns those in s and λ.
    pub fn step(&self, dy: &[f64], target: f64, change: &mut [f64]) -> (f64, f64) {
        let next = (dot(self.d, self.y) + dot(self.d, dy) + target) / (self.radius * self.norm);
        for (k, change) in change.iter_mut().enumerate() {
            *change = (self.radius * (self.y[k] + dy[k]) - next * self.d[k]) / self.multiplier;
        }
        ((target - self.slack * next) / self.multiplier, next - self.multiplier)
    }

    /// What a whole step with this `change` in d takes from s, beyond its linear part.
    pub fn bend(&self, change: &[f64]) -> f64 {
        let change = &change[self.rows.clone()];
        0.5 * dot(change, change) / self.radius
    }

    /// One over the longest step for which the bend takes at most half of the slack that the `linear` part leaves.
    /// A step that ended on the sphere would leave the next ones creeping along it.
    pub fn blocking(&self, linear: f64, change: &[f64]) -> f64 {
        let (rate, bend) = (linear / self.slack, 2.0 * self.bend(change) / self.slack);
        0.5 * ((rate * rate + 4.0 * bend).sqrt() - rate)
    }
}
