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

    #[inline]
    pub fn other_dimension(&self) -> usize {
        match self {
            Self::Plain(offset) => offset.len(),
            Self::General(general) => general.agreement.other_dimension(),
        }
    }

    /// Adds this edge to the sums in `measurement`, and returns the norm of its residual.
    pub fn measure(&mut self, own: &[f64], other: &[f64], measurement: &mut Measurement) -> f64 {
        let (square, written) = match self {
            Self::Plain(offset) => {
                let residuals = (0..offset.len()).map(|k| own[k] - other[k] - offset[k]);
                let square = residuals.map(|e| e * e).sum();
                (square, square)
            }
            Self::General(general) => {
                let General { agreement, residual } = &mut **general;
                for (row, entry) in residual.iter_mut().enumerate() {
                    *entry = agreement.residual(row, own, other);
                }
                (dot(residual, residual), agreement.written_square(residual))
            }
        };
        measurement.edge = worse(measurement.edge, square.sqrt());
        measurement.written_squares += written;
        square.sqrt()
    }
}
