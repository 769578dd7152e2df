//! The convex function h that a block of rows applies to its residual e. Every kind of edge is one of these.

use std::ops::Range;

use crate::vector::dot;

/// Rows that are not equalities, with their function.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Which rows. Only a range has more than one.
    pub rows: Range<usize>,
    /// h.
    pub penalty: Penalty,
}

/// h(e). That of a limit is 0 where it is met, and infinite elsewhere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Penalty {
    /// w e².
    Weight(f64),
    /// e ≤ 0.
    AtMost,
    /// e ≥ 0.
    AtLeast,
    /// |e| is at most this.
    Within(f64),
}

impl Penalty {
    /// The same function of -e, which is what the other end sees.
    pub fn reversed(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            even => even,
        }
    }

    /// h'', if it is a cost. It is `None` for a limit.
    pub fn curvature(self) -> Option<f64> {
        if let Self::Weight(weight) = self { Some(2.0 * weight) } else { None }
    }

    /// What it adds to the objective.
    pub fn cost(self, e: &[f64]) -> f64 {
        self.curvature().map_or(0.0, |curvature| 0.5 * curvature * dot(e, e))
    }

    /// Replaces v by the e that minimises h(e) + |e - v|² / (2 `step`). With a step of 0, that is the nearest e that is allowed.
    #[inline]
    pub fn prox(self, step: f64, v: &mut [f64]) {
        match self {
            Self::Weight(weight) => v.iter_mut().for_each(|v| *v /= 1.0 + 2.0 * weight * step),
            Self::AtMost => v.iter_mut().filter(|v| **v > 0.0).for_each(|v| *v = 0.0),
            Self::AtLeast => v.iter_mut().filter(|v| **v < 0.0).for_each(|v| *v = 0.0),
            Self::Within(radius) => {
                let shrinkage = (radius / dot(v, v).sqrt()).min(1.0);
                v.iter_mut().for_each(|v| *v *= shrinkage);
            }
        }
    }

    /// Replaces e by what is left of it beyond the nearest e that is allowed.
    pub fn keep_violation(self, e: &mut [f64]) {
        let mut nearest = crate::vector::Scratch::from_slice(e);
        self.prox(0.0, &mut nearest);
        e.iter_mut().zip(nearest).for_each(|(e, nearest)| *e -= nearest);
    }

    /// Whether its number is one that an edge can have.
    pub(super) fn is_sound(self) -> bool {
        match self {
            Self::Weight(number) | Self::Within(number) => number > 0.0 && number.is_finite(),
            Self::AtMost | Self::AtLeast => true,
        }
    }
}
