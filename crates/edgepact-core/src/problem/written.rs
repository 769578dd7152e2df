//! The rows that the user wrote, from before they were normalised.

use std::collections::BTreeMap;

use crate::agreement::Listing;
use crate::region::Constraints;

/// Only what has rows is kept. A plain edge, x_i - x_j = b, is the same in both forms.
#[derive(Debug, Default)]
pub struct Written {
    /// By agent.
    pub constraints: BTreeMap<usize, Constraints>,
    /// Every listing of a pair, by edge.
    pub(super) edges: BTreeMap<usize, Vec<OwnedListing>>,
}

#[derive(Debug)]
pub(super) struct OwnedListing {
    a: Option<Vec<Vec<f64>>>,
    c: Option<Vec<Vec<f64>>>,
    b: Option<Vec<f64>>,
    reversed: bool,
}

impl Written {
    /// Whether any edge or agent has a row that may mix variables.
    pub fn has_rows(&self) -> bool {
        !self.edges.is_empty()
            || self.constraints.values().any(|own| own.general_rows().next().is_some())
    }

    /// Whether the edge with this `index` was written as x_i - x_j = b.
    pub fn is_plain(&self, index: usize) -> bool {
        !self.edges.contains_key(&index)
    }
}

impl OwnedListing {
    pub fn new(&Listing { a, c, b, reversed }: &Listing<'_>) -> Self {
        Self { a: a.map(Vec::from), c: c.map(Vec::from), b: b.map(Vec::from), reversed }
    }

    pub fn borrow(&self) -> Listing<'_> {
        let Self { a, c, b, reversed } = self;
        Listing { a: a.as_deref(), c: c.as_deref(), b: b.as_deref(), reversed: *reversed }
    }
}
