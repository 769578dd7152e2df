//! An agent's own constraints: bounds, equalities and inequalities.

mod active_set;
mod describe;
mod row;
mod separable;
mod set;

pub(crate) use active_set::ActiveSet;
pub use describe::{Constraints, Rows};
pub use row::{Normal, Row, Sense};
pub(crate) use separable::{MANY_VARIABLES, SeparableQp};
pub use set::Region;
