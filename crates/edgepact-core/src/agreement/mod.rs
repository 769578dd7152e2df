//! An edge in normal form: U_i x_i - U_j x_j = c, with (U_i U_i' + U_j U_j')/2 = I.
//!
//! When U_i = U_j = U this is the paper's P (x_i - x_j - b̄) = 0, with P = U'U and b̄ = U'c.

mod basis;
mod normalise;

use std::sync::Arc;

pub(crate) use basis::{Equation, orthonormal};
pub(crate) use normalise::Contradiction;
pub use normalise::Listing;

use crate::dense::Matrix;
use crate::limits;
use crate::vector::{Coordinates, add_scaled, dot};

/// One edge's agreement, as seen from one of its ends.
#[derive(Clone, Debug, PartialEq)]
pub struct Agreement {
    /// U_i and U_j.
    pub rows: Rows,
    /// c.
    pub offset: Coordinates,
    /// Maps the normalised residual to the one the user wrote. `None` is the identity.
    pub as_written: Option<Arc<Matrix>>,
}

/// The matrices of an edge in normal form.
#[derive(Clone, Debug, PartialEq)]
pub enum Rows {
    /// U_i = U_j = I.
    Identity,
    /// U_i = U_j.
    Shared(Arc<Matrix>),
    /// Each end has its own.
    TwoSided {
        /// U_i.
        own: Arc<Matrix>,
        /// U_j.
        other: Arc<Matrix>,
    },
}

impl Agreement {
    /// c. Its length is the number of independent rows.
    #[inline]
    pub fn offset(&self) -> &[f64] {
        &self.offset
    }

    /// Whether P = I.
    pub fn is_identity(&self) -> bool {
        self.rows == Rows::Identity
    }

    /// Whether it was written as x_i - x_j = b, so that the offset says everything.
    pub fn is_plain(&self) -> bool {
        self.is_identity() && self.as_written.is_none()
    }

    /// Whether U_i differs from U_j.
    pub fn is_two_sided(&self) -> bool {
        matches!(self.rows, Rows::TwoSided { .. })
    }

    /// The dimension of the agent at the other end.
    #[inline]
    pub fn other_dimension(&self) -> usize {
        match &self.rows {
            Rows::Identity => self.offset.len(),
            Rows::Shared(other) | Rows::TwoSided { other, .. } => other.columns(),
        }
    }

    /// Whether its parts fit each other, and an agent of this `dimension`.
    pub(crate) fn fits(&self, dimension: usize) -> bool {
        let (rows, other) = (self.offset.len(), self.other_dimension());
        self.own_matrix().map_or(rows == dimension, |own| own.has_shape(rows, dimension))
            && self.other_matrix().is_none_or(|matrix| matrix.has_shape(rows, other))
            && self
                .as_written
                .as_ref()
                .is_none_or(|map| map.has_shape(map.rows(), rows) && (rows > 0 || map.rows() == 0))
            && limits::DIMENSION.check(other as u64).is_ok()
    }

    /// The same agreement from the other end, whose residual is exactly the negative of this one's.
    pub fn reversed(&self) -> Self {
        let rows = match self.rows.clone() {
            Rows::TwoSided { own, other } => Rows::TwoSided { own: other, other: own },
            same => same,
        };
        let offset = self.offset.iter().map(|c| -c).collect();
        Self { rows, offset, as_written: self.as_written.clone() }
    }

    /// One row of U_i `own` - U_j `other`.
    #[inline]
    pub fn gap(&self, row: usize, own: &[f64], other: &[f64]) -> f64 {
        match &self.rows {
            Rows::Identity => own[row] - other[row],
            // Subtracting first keeps the digits when both are far from the origin.
            Rows::Shared(u) => (u.row(row).iter().zip(own).zip(other))
                .fold(0.0, |sum, ((u, own), other)| sum + u * (own - other)),
            Rows::TwoSided { own: ui, other: uj } => {
                dot(ui.row(row), own) - dot(uj.row(row), other)
            }
        }
    }

    /// One row of U_i `own` - U_j `other` - c.
    #[inline]
    pub fn residual(&self, row: usize, own: &[f64], other: &[f64]) -> f64 {
        self.gap(row, own, other) - self.offset[row]
    }

    /// The Euclidean norm of the residual.
    pub fn residual_norm(&self, own: &[f64], other: &[f64]) -> f64 {
        let rows = 0..self.offset.len();
        rows.map(|row| self.residual(row, own, other).powi(2)).fold(0.0, |a, b| a + b).sqrt()
    }

    /// U_i, or `None` if it is the identity.
    #[inline]
    pub fn own_matrix(&self) -> Option<&Matrix> {
        match &self.rows {
            Rows::Identity => None,
            Rows::Shared(own) | Rows::TwoSided { own, .. } => Some(own),
        }
    }

    /// U_j, or `None` if it is the identity.
    pub fn other_matrix(&self) -> Option<&Matrix> {
        match &self.rows {
            Rows::Identity => None,
            Rows::Shared(other) | Rows::TwoSided { other, .. } => Some(other),
        }
    }

    /// `out` += `amount` × one row of U_i. Over all rows, that adds U_i' times the amounts.
    #[inline]
    pub fn spread(&self, row: usize, amount: f64, out: &mut [f64]) {
        spread_row(self.own_matrix(), row, amount, out);
    }

    /// `out` += `amount` × one row of U_j.
    pub fn spread_other(&self, row: usize, amount: f64, out: &mut [f64]) {
        spread_row(self.other_matrix(), row, amount, out);
    }

    /// |A x_i - C x_j - b|² in the user's own rows, from the normalised `residual`.
    pub fn written_square(&self, residual: &[f64]) -> f64 {
        match &self.as_written {
            None => dot(residual, residual),
            Some(map) => (0..map.rows()).map(|row| dot(map.row(row), residual).powi(2)).sum(),
        }
    }
}

#[inline]
fn spread_row(matrix: Option<&Matrix>, row: usize, amount: f64, out: &mut [f64]) {
    match matrix {
        None => out[row] += amount,
        Some(u) => add_scaled(out, amount, u.row(row)),
    }
}
