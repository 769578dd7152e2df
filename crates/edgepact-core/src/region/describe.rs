//! From the constraints that users write to a [`Region`].

use super::{Normal, Region, Row, Sense};
use crate::agreement::{Equation, orthonormal};
use crate::error::{Cause, Expected, check_finite};
use crate::limits;
use crate::log_fit::{LogFit, power_of_two};
use crate::vector::scale_columns;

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
        let region = self.normalised(dimension)?;
        if region.is_box() {
            return Ok(region);
        }
        // In uneven units, a projection can miss the points inside, or take a point outside for one of them.
        let even = self.scaled(&self.own_factors(dimension)).normalised(dimension)?;
        if even.project(&vec![0.0; dimension]).is_none() && even.is_proved_empty(dimension) {
            return Err((
                if self.at_most.is_some() { "at_most" } else { "equal" },
                Cause::EmptyRegion,
            ));
        }
        Ok(region)
    }

    /// The same constraints on x̂, where x_k = `factors[k]` × x̂_k.
    pub fn scaled(&self, factors: &[f64]) -> Self {
        let bounds = |bounds: &Vec<f64>| {
            bounds.iter().zip(factors).map(|(bound, factor)| bound / factor).collect()
        };
        let rows = |(a, b): &Rows| (scale_columns(a, factors), b.clone());
        Self {
            lower: self.lower.as_ref().map(bounds),
            upper: self.upper.as_ref().map(bounds),
            equal: self.equal.as_ref().map(rows),
            at_most: self.at_most.as_ref().map(rows),
        }
    }

    /// Every equality and inequality, as a row and its right side.
    pub fn general_rows(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let rows =
            [&self.equal, &self.at_most].into_iter().flatten().flat_map(|(a, b)| a.iter().zip(b));
        rows.filter(|(_, b)| b.is_finite()).map(|(a, &b)| (&a[..], b))
    }

    /// Factors that even out these rows alone.
    fn own_factors(&self, dimension: usize) -> Vec<f64> {
        let mut fit = LogFit::new(dimension);
        for (a, b) in self.general_rows() {
            let row = fit.unknown();
            a.iter()
                .enumerate()
                .for_each(|(k, &entry)| fit.add(entry, [(k, 1.0), (row, 1.0)], 1.0));
            fit.add(b, [(row, 1.0), (0, 0.0)], 1.0);
        }
        fit.solve()[..dimension].iter().map(|log| power_of_two(log.unwrap_or(0.0))).collect()
    }

    fn normalised(&self, dimension: usize) -> Result<Region, (&'static str, Cause)> {
        let mut rows = self.bounds(dimension)?;
        if let Some(written) = &self.equal {
            let equations =
                equations(written, dimension, None).map_err(|cause| ("equal", cause))?;
            let basis = orthonormal(equations).ok_or(("equal", Cause::RowsContradict))?;
            rows.extend(basis.into_iter().map(|equation| row(equation, Sense::Equal)));
        }
        if let Some(written) = &self.at_most {
            for mut equation in equations(written, dimension, Some(f64::INFINITY))
                .map_err(|cause| ("at_most", cause))?
            {
                equation.normalise();
                if equation.row.iter().any(|&entry| entry != 0.0) {
                    rows.push(row(equation, Sense::AtMost));
                } else if equation.value < 0.0 {
                    return Err(("at_most", Cause::EmptyRegion));
                }
            }
        }
        Ok(Region::new(rows))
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

/// A row whose right side is `no_limit` is checked, and left out.
fn equations(
    (a, b): &Rows,
    dimension: usize,
    no_limit: Option<f64>,
) -> Result<Vec<Equation>, Cause> {
    limits::ROWS.check(a.len() as u64)?;
    limits::DENSE_DIMENSION.check(dimension as u64)?;
    a.iter().try_for_each(|row| Expected("the dimension", dimension).vector("a row of A", row))?;
    Expected("the number of rows in A", a.len()).length("b", b.len())?;
    let limited = a.iter().zip(b).filter(|(_, value)| Some(**value) != no_limit);
    limited
        .map(|(row, &value)| {
            check_finite("b", &[value]).map(|()| Equation { row: row.clone(), value })
        })
        .collect()
}

fn row(equation: Equation, sense: Sense) -> Row {
    Row { normal: Normal::Dense(equation.row.into()), target: equation.value, sense }
}
