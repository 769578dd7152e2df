//! The feasible set of one agent.

use super::active_set::ActiveSet;
use super::row::{Normal, Row, Sense};
use crate::dense::Cholesky;
use crate::vector::{add_scaled, largest, worse};

/// The set that an agent's state must stay in. With no rows it is the whole space.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    rows: Box<[Row]>,
}

impl Region {
    /// The set that meets all of `rows`.
    pub fn new(rows: Vec<Row>) -> Self {
        Self { rows: rows.into() }
    }

    /// Its rows.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// Whether it is the whole space.
    pub fn is_everything(&self) -> bool {
        self.rows.is_empty()
    }

    /// Whether it has bounds at most.
    pub fn is_box(&self) -> bool {
        self.rows.iter().all(|row| matches!(row.normal, Normal::Axis(_)))
    }

    /// Its rows, and then those of `l1` × |x|₁ in this `dimension`.
    pub fn rows_with(&self, l1: f64, dimension: usize) -> Vec<Row> {
        let kink = |k| Row { normal: Normal::Axis(k), target: 0.0, sense: Sense::Kink(l1) };
        self.rows
            .iter()
            .cloned()
            .chain((0..if l1 > 0.0 { dimension } else { 0 }).map(kink))
            .collect()
    }

    /// The most by which `x` breaks a row.
    pub fn violation(&self, x: &[f64]) -> f64 {
        self.rows
            .iter()
            .map(|row| row.sense.violation(row.normal.dot(x) - row.target))
            .fold(0.0, worse)
    }

    /// Puts `x` inside its bounds exactly.
    #[inline]
    pub fn clamp(&self, x: &mut [f64]) {
        for row in &self.rows {
            if let Normal::Axis(k) = row.normal
                && row.sense.violation(x[k] - row.target) > 0.0
            {
                x[k] = row.target;
            }
        }
    }

    /// Changes `step` as little as possible so that x + `step` is inside.
    pub fn confine(&self, x: &[f64], step: &mut [f64]) {
        if self.is_box() {
            for row in &self.rows {
                let excess = row.normal.dot(x) - row.target + row.normal.dot(step);
                if row.sense.violation(excess) > 0.0 {
                    row.normal.spread(-excess, step);
                }
            }
        } else {
            ActiveSet::new(self.rows.to_vec(), x.len()).constrain(
                &Cholesky::identity(x.len()),
                x,
                step,
            );
        }
    }

    /// The point inside that is nearest to `point`, or `None` if there is no point inside.
    pub fn project(&self, point: &[f64]) -> Option<Vec<f64>> {
        let mut x = point.to_vec();
        // Each pass removes the rounding of the one before, which grows with the distance moved.
        for _ in 0..if self.is_everything() { 0 } else { 3 } {
            let mut step = vec![0.0; x.len()];
            self.confine(&x, &mut step);
            add_scaled(&mut x, 1.0, &step);
            self.clamp(&mut x);
        }
        (self.violation(&x) <= 1e-11 + 1e-14 * largest(&x)).then_some(x)
    }

    /// Whether it fits an agent of this `dimension`.
    pub(crate) fn fits(&self, dimension: usize) -> bool {
        self.rows.iter().all(|row| match &row.normal {
            Normal::Axis(k) => *k < dimension,
            Normal::Dense(a) => a.len() == dimension,
        })
    }
}
