//! An agent's own edges, laid out for the inner loop.

use super::Measurement;
use crate::agreement::Agreement;
use crate::problem::Share;
use crate::vector::{Vector, dot, worse};

/// One edge at one end.
pub enum Side<V> {
    /// x_i - x_j = b̄, which needs no product.
    Plain(V),
    General(Box<General>),
}

pub struct General {
    pub agreement: Agreement,
    /// Room for the residual.
    residual: Box<[f64]>,
}

impl<V: Vector> Side<V> {
    pub fn all(share: &Share) -> Box<[Self]> {
        let side = |agreement: &Agreement| {
            if agreement.is_plain() {
                return Self::Plain(V::of(agreement.offset()));
            }
            let residual = agreement.offset().into();
            Self::General(Box::new(General { agreement: agreement.clone(), residual }))
        };
        share.links.iter().map(|link| side(&link.agreement)).collect()
    }

    /// c.
    #[inline]
    pub fn offset(&self) -> &[f64] {
        match self {
            Self::Plain(offset) => offset,
            Self::General(general) => general.agreement.offset(),
        }
    }

    #[inline]
    pub fn rank(&self) -> usize {
        self.offset().len()
    }

    #[inline]
    pub fn other_dimension(&self) -> usize {
        match self {
            Self::Plain(offset) => offset.len(),
            Self::General(general) => general.agreement.other_dimension(),
        }
    }

    /// One row of U_i `own` - U_j `other`.
    #[inline]
    pub fn gap(&self, row: usize, own: &[f64], other: &[f64]) -> f64 {
        match self {
            Self::Plain(_) => own[row] - other[row],
            Self::General(general) => general.agreement.gap(row, own, other),
        }
    }

    /// One row of this end's half of the residual, U_i x - c/2.
    #[inline]
    pub fn half(&self, row: usize, x: &[f64]) -> f64 {
        let matrix = match self {
            Self::Plain(_) => None,
            Self::General(general) => general.agreement.own_matrix(),
        };
        matrix.map_or_else(|| x[row], |u| dot(u.row(row), x)) - 0.5 * self.offset()[row]
    }

    /// `out` += `amount` × one row of U_i.
    #[inline]
    pub fn spread(&self, row: usize, amount: f64, out: &mut [f64]) {
        match self {
            Self::Plain(_) => out[row] += amount,
            Self::General(general) => general.agreement.spread(row, amount, out),
        }
    }

    /// Adds this edge to the sums in `measurement`, and returns the norm of its `residual`, given row by row.
    #[inline]
    pub fn measure(
        &mut self,
        residual: impl Fn(&Self, usize) -> f64,
        measurement: &mut Measurement,
    ) -> f64 {
        let mut square = 0.0;
        for row in 0..self.rank() {
            let entry = residual(self, row);
            square += entry * entry;
            if let Self::General(general) = self {
                general.residual[row] = entry;
            }
        }
        measurement.edge = worse(measurement.edge, square.sqrt());
        measurement.edge_squares += square;
        measurement.written_squares += match self {
            Self::Plain(_) => square,
            Self::General(general) => general.agreement.written_square(&general.residual),
        };
        square.sqrt()
    }
}
