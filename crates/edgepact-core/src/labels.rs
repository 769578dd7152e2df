//! What a result calls things. No method reads them.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::power::Grid;

/// A name for each of an agent's variables.
pub type Names = Arc<[String]>;

/// The names of a problem's variables, and its power grid if it is one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    /// For every agent that has so many variables, and no names of its own.
    pub shared: Option<Names>,
    /// By agent.
    pub own: BTreeMap<usize, Names>,
    /// Where the grid's quantities are among the variables.
    pub grid: Option<Grid>,
}

impl Labels {
    /// The names of the `agent` with this index, which has this `dimension`.
    pub fn names(&self, agent: usize, dimension: usize) -> Option<&[String]> {
        self.own
            .get(&agent)
            .or(self.shared.as_ref())
            .map(|names| &names[..])
            .filter(|names| names.len() == dimension)
    }
}
