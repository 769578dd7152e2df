//! An edge, as one of its ends holds it.

use edgepact_core::agreement::{Agreement, Block, Composition, Penalty, Rows};
use edgepact_core::problem::Link;

use super::stored::Stored;
use crate::stored::{v1, v2};

impl Stored for Link {
    type Form = v2::Link;

    fn store(&self) -> Option<Self::Form> {
        let Agreement { rows, offset, as_written, composition, is_reversed } = &self.agreement;
        let rows = match rows {
            Rows::Identity => v1::Rows::Identity,
            Rows::Shared(both) => v1::Rows::Shared(both.store()?),
            Rows::TwoSided { own, other } => {
                v1::Rows::TwoSided { own: own.store()?, other: other.store()? }
            }
        };
        let agreement =
            v1::Agreement { rows, offset: offset.to_vec(), as_written: as_written.store()? };
        Some(v2::Link {
            rows: v1::Link { neighbour: self.neighbour, agreement },
            composition: composition.store()?,
            is_reversed: *is_reversed,
        })
    }

    fn restore(form: Self::Form) -> Option<Self> {
        let v1::Agreement { rows, offset, as_written } = form.rows.agreement;
        let rows = match rows {
            v1::Rows::Identity => Rows::Identity,
            v1::Rows::Shared(both) => Rows::Shared(Stored::restore(both)?),
            v1::Rows::TwoSided { own, other } => {
                Rows::TwoSided { own: Stored::restore(own)?, other: Stored::restore(other)? }
            }
        };
        let agreement = Agreement {
            rows,
            offset: offset[..].into(),
            as_written: Stored::restore(as_written)?,
            composition: Stored::restore(form.composition)?,
            is_reversed: form.is_reversed,
        };
        Some(Self { neighbour: form.rows.neighbour, agreement })
    }
}

impl Stored for Composition {
    type Form = v2::Composition;

    fn store(&self) -> Option<Self::Form> {
        let Self { blocks, lengths, constant, shifts, terms } = self.clone();
        let block = |Block { rows, penalty }| {
            let penalty = match penalty {
                Penalty::Weight(weight) => v2::Penalty::Weight(weight),
                Penalty::AtMost => v2::Penalty::AtMost,
                Penalty::AtLeast => v2::Penalty::AtLeast,
                Penalty::Within(radius) => v2::Penalty::Within(radius),
            };
            (rows.start, rows.end, penalty)
        };
        Some(v2::Composition {
            blocks: blocks.into_iter().map(block).collect(),
            lengths,
            constant,
            shifts,
            terms,
        })
    }

    fn restore(
        v2::Composition { blocks, lengths, constant, shifts, terms }: Self::Form,
    ) -> Option<Self> {
        let block = |(start, end, penalty)| {
            let penalty = match penalty {
                v2::Penalty::Weight(weight) => Penalty::Weight(weight),
                v2::Penalty::AtMost => Penalty::AtMost,
                v2::Penalty::AtLeast => Penalty::AtLeast,
                v2::Penalty::Within(radius) => Penalty::Within(radius),
            };
            Block { rows: start..end, penalty }
        };
        Some(Self {
            blocks: blocks.into_iter().map(block).collect(),
            lengths,
            constant,
            shifts,
            terms,
        })
    }
}
