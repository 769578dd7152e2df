//! DC optimal power flow on a MATPOWER case.

mod case;
mod costs;
mod model;
mod record;
mod script;
#[cfg(test)]
mod tests;

use edgepact_core::named_choices;
use edgepact_core::problem::ProblemBuilder;

use crate::error::FileError;
use crate::text::{Notes, Text};

/// How a branch's flow follows from the angles at its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// The susceptance is 1 / (x × tap), and phase shifts count.
    Matpower,
    /// The susceptance is x / (r² + x²), with no tap or shift.
    PowerModels,
}

named_choices!(Convention, "convention", {
    Matpower => "matpower",
    PowerModels => "powermodels",
});

/// The problem of the case in `text`.
pub fn read(
    text: &Text,
    convention: Convention,
    notes: &mut Notes,
) -> Result<ProblemBuilder, FileError> {
    let fields = script::parse(text)?;
    model::build(&case::Case::read(text, &fields, convention, notes)?, text)
}
