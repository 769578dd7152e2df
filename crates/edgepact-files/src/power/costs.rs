//! A generator's cost in an hour, from its row of `gencost`.

use super::record::Record;
use crate::error::FileError;

const PIECEWISE_LINEAR: f64 = 1.0;
const POLYNOMIAL: f64 = 2.0;
/// The columns before the coefficients or the points.
const LEADING: usize = 4;
/// Points are written with few digits, so a slope may fall by this share and still count as convex.
const ROUNDED: f64 = 1e-6;

pub enum GeneratorCost {
    /// The coefficient of each power of the output, from the constant up to the last that is not 0.
    Polynomial(Vec<f64>),
    /// The largest of these lines, each a slope and an intercept.
    Lines(Vec<(f64, f64)>),
}

impl GeneratorCost {
    pub fn read(row: Record<'_>) -> Result<Self, FileError> {
        let (model, count) = (row.real(0, "MODEL")?, row.real(3, "NCOST")?);
        if model != POLYNOMIAL && model != PIECEWISE_LINEAR {
            return Err(row.error(format!(
                "the cost's MODEL is {model}; it must be 1, piecewise linear, or 2, a polynomial"
            )));
        }
        let (needed, room) =
            (if model == POLYNOMIAL { count } else { 2.0 * count }, row.width() - LEADING);
        if count < 0.0 || count.fract() != 0.0 || needed > room as f64 {
            return Err(row.error(format!(
                "NCOST is {count}, which does not fit the {room} numbers after it"
            )));
        }
        let values: Vec<_> = (0..needed as usize)
            .map(|at| row.real(LEADING + at, "COST"))
            .collect::<Result<_, _>>()?;
        if model == POLYNOMIAL { polynomial(row, values) } else { lines(row, &values) }
    }
}

fn polynomial(row: Record<'_>, highest_first: Vec<f64>) -> Result<GeneratorCost, FileError> {
    let mut coefficients: Vec<_> =
        highest_first.into_iter().skip_while(|&coefficient| coefficient == 0.0).collect();
    coefficients.reverse();
    match coefficients[..] {
        [_, _, square] if square < 0.0 => {
            Err(row.error("this cost curves downwards, and edgepact needs convex costs"))
        }
        _ => Ok(GeneratorCost::Polynomial(coefficients)),
    }
}

/// `values` are each point's output and cost in turn.
fn lines(row: Record<'_>, values: &[f64]) -> Result<GeneratorCost, FileError> {
    let points = values.as_chunks::<2>().0;
    if points.len() < 2 || points.windows(2).any(|pair| pair[1][0] <= pair[0][0]) {
        return Err(row
            .error("a piecewise-linear cost needs two points or more, in rising order of output"));
    }
    let line = |pair: &[[f64; 2]]| {
        let slope = (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0]);
        (slope, pair[0][1] - slope * pair[0][0])
    };
    let lines: Vec<_> = points.windows(2).map(line).collect();
    if lines.windows(2).any(|pair| pair[1].0 < pair[0].0 - ROUNDED * pair[0].0.abs()) {
        return Err(row.error("the slopes of this cost fall, and edgepact needs convex costs"));
    }
    Ok(match lines[..] {
        [(slope, intercept)] => GeneratorCost::Polynomial(vec![intercept, slope]),
        _ => GeneratorCost::Lines(lines),
    })
}
