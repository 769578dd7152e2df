//! An agent's own constraints: bounds, equalities and inequalities.

mod active_set;
mod describe;

pub(crate) use active_set::ActiveSet;
pub use describe::{Constraints, Rows};

use crate::dense::Cholesky;
use crate::vector::{add_scaled, dot, largest, worse};

/// The set that an agent's state must stay in. With no rows it is the whole space.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    rows: Box<[Row]>,
}

/// A demand on a'x, with |a| = 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// a.
    pub normal: Normal,
    /// What a'x is compared with.
    pub target: f64,
    /// How.
    pub sense: Sense,
}

/// A row's direction.
#[derive(Clone, Debug, PartialEq)]
pub enum Normal {
    /// One coordinate.
    Axis(usize),
    /// Any unit vector.
    Dense(Box<[f64]>),
}

/// How a row's value relates to its target. Each is a range for the row's multiplier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sense {
    /// It equals the target.
    Equal,
    /// It is not above the target.
    AtMost,
    /// It is not below the target.
    AtLeast,
    /// Its distance from the target costs this much per unit, as in the 1-norm.
    Kink(f64),
}

impl Sense {
    /// The least and the greatest force that the row can exert. Strictly between them, it is met exactly.
    #[inline]
    pub fn multiplier_range(self) -> (f64, f64) {
        match self {
            Self::Equal => (f64::NEG_INFINITY, f64::INFINITY),
            Self::AtMost => (0.0, f64::INFINITY),
            Self::AtLeast => (f64::NEG_INFINITY, 0.0),
            Self::Kink(weight) => (-weight, weight),
        }
    }

    /// By how much a value that is `excess` above the target breaks the row.
    pub fn violation(self, excess: f64) -> f64 {
        match self {
            Self::Equal => excess.abs(),
            Self::AtMost => worse(excess, 0.0),
            Self::AtLeast => worse(-excess, 0.0),
            Self::Kink(_) => 0.0,
        }
    }
}

impl Normal {
    /// a'x.
    #[inline]
    pub fn dot(&self, x: &[f64]) -> f64 {
        match self {
            Self::Axis(k) => x[*k],
            Self::Dense(a) => dot(a, x),
        }
    }

    /// `out` += `amount` × a.
    #[inline]
    pub fn spread(&self, amount: f64, out: &mut [f64]) {
        match self {
            Self::Axis(k) => out[*k] += amount,
            Self::Dense(a) => add_scaled(out, amount, a),
        }
    }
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
