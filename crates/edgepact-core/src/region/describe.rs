//! From the constraints that users write to a [`Region`].

use super::{Normal, Region, Row, Sense};
use crate::agreement::{Equation, orthonormal};
use crate::error::{Cause, Expected};
use crate::limits;

/// A matrix by its rows, and a right-hand side.
pub type Rows = (Vec<Vec<f64>>, Vec<f64>);

/// An agent's constraints as written.
#[derive(Clone, Debug, Default)]
pub struct Constraints {
    /// x ≥ this.
    pub lower: Option<Vec<f64>>,
    /// x ≤ this.
    pub upper: Option<Vec<f64>>,
    /// A x = b.
    pub equal: Option<Rows>,
    /// A x ≤ b.
    pub at_most: Option<Rows>,
}

impl Constraints {
    /// How many rows there are at most, and whether any is more than a bound.
    pub fn size(&self) -> (usize, bool) {
        let general: usize =
            [&self.equal, &self.at_most].into_iter().flatten().map(|(a, _)| a.len()).sum();
        let bounds: usize = [&self.lower, &self.upper].into_iter().flatten().map(Vec::len).sum();
        (general + bounds, general > 0)
    }

    /// The region, or the key at fault and the cause.
    pub fn region(&self, dimension: usize) -> Result<Region, (&'static str, Cause)> {
        let mut rows = self.bounds(dimension)?;
        if let Some(written) = &self.equal {
            let equations = equations(written, dimension).map_err(|cause| ("equal", cause))?;
            let basis = orthonormal(equations).ok_or(("equal", Cause::RowsContradict))?;
            rows.extend(basis.into_iter().map(|equation| row(equation, Sense::Equal)));
        }
        if let Some(written) = &self.at_most {
            for mut equation in equations(written, dimension).map_err(|cause| ("at_most", cause))? {
                equation.normalise();
                if equation.row.iter().any(|&entry| entry != 0.0) {
                    rows.push(row(equation, Sense::AtMost));
                } else if equation.value < 0.0 {
                    return Err(("at_most", Cause::EmptyRegion));
                }
            }
        }
        let region = Region::new(rows);
        match region.project(&vec![0.0; dimension]) {
            Some(_) => Ok(region),
            None => {
                Err((if self.at_most.is_some() { "at_most" } else { "equal" }, Cause::EmptyRegion))
            }
        }
    }

    fn bounds(&self, dimension: usize) -> Result<Vec<Row>, (&'static str, Cause)> {
        for (key, bounds, none) in
            [("lower", &self.lower, f64::NEG_INFINITY), ("upper", &self.upper, f64::INFINITY)]
        {
            let Some(bounds) = bounds else { continue };
            Expected("the dimension", dimension)
                .length(key, bounds.len())
                .map_err(|cause| (key, cause))?;
            if let Some(&value) = bounds.iter().find(|&&bound| !bound.is_finite() && bound != none)
            {
                return Err((key, Cause::NotFinite { what: key, value }));
            }
        }
        let mut rows = Vec::new();
        for index in 0..dimension {
            let lower = self.lower.as_ref().map_or(f64::NEG_INFINITY, |bounds| bounds[index]);
            let upper = self.upper.as_ref().map_or(f64::INFINITY, |bounds| bounds[index]);
            let bound = |target: f64, sense| {
                target.is_finite().then_some(Row { normal: Normal::Axis(index), target, sense })
            };
            if lower > upper {
                return Err(("lower", Cause::CrossedBounds { index, lower, upper }));
            } else if lower == upper {
                rows.extend(bound(lower, Sense::Equal));
            } else {
                rows.extend(
                    bound(lower, Sense::AtLeast).into_iter().chain(bound(upper, Sense::AtMost)),
                );
            }
        }
        Ok(rows)
    }
}

fn equations((a, b): &Rows, dimension: usize) -> Result<Vec<Equation>, Cause> {
    limits::ROWS.check(a.len() as u64)?;
    limits::DENSE_DIMENSION.check(dimension as u64)?;
    a.iter().try_for_each(|row| Expected("the dimension", dimension).vector("a row of A", row))?;
    Expected("the number of rows in A", a.len()).vector("b", b)?;
    Ok(a.iter().zip(b).map(|(row, &value)| Equation { row: row.clone(), value }).collect())
}

fn row(equation: Equation, sense: Sense) -> Row {
    Row { normal: Normal::Dense(equation.row.into()), target: equation.value, sense }
}
