//! The sparse Newton system, with AMD's ordering and Clarabel's LDL' factorisation.
//!
//! ```text
//! [ H + σ    A'     ] [dx]
//! [ A       -C - δ  ] [dy]
//! ```
//!
//! σ and δ make it quasi-definite, so any order needs no pivoting, and redundant rows do no harm. They only shorten
//! a step, so they move no solution.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use edgepact_core::error::Cause;
use edgepact_core::limits::Limit;

use super::model::{Expansion, Model};

const ENTRIES: Limit = Limit { what: "entries in the central solve's matrix", most: 100_000_000 };
const WORK: Limit =
    Limit { what: "operations in the central solve's factorisation", most: 100_000_000_000 };
/// σ follows a variable's own strength down to this fraction of the typical one. Lower would spoil the pivots.
const SOFTEST: f64 = 1e-8;
/// A factorisation with the wrong signs, as from a cost that is not convex, is tried again with σ and δ raised.
const RAISE: f64 = 100.0;
const ATTEMPTS: usize = 10;

pub struct Kkt {
    matrix: CscMatrix<f64>,
    order: Vec<usize>,
    /// Where each entry of the Hessian is in `matrix`.
    places: Vec<usize>,
    factor: Option<QDLDLFactorisation>,
}

impl Kkt {
    /// Orders the system, and refuses one that is too large to factorise.
    pub fn new(model: &Model, costs: &Expansion) -> Result<Self, Cause> {
        let (n, size) = (model.start.len(), model.start.len() + model.rows.len());
        let mut matrix = CscMatrix::zeros((size, size));
        let mut sorted: Vec<_> = (0..costs.hessian.len()).collect();
        sorted.sort_unstable_by_key(|&at| (costs.hessian[at].1, costs.hessian[at].0));
        let (mut places, mut sorted) =
            (vec![0; costs.hessian.len()], sorted.into_iter().peekable());
        for column in 0..size {
            while let Some(at) = sorted.next_if(|&at| costs.hessian[at].1 == column) {
                places[at] = matrix.rowval.len();
                matrix.rowval.extend(Some(costs.hessian[at].0).filter(|&row| row < column));
            }
            matrix.nzval.resize(matrix.rowval.len(), 0.0);
            let mut entries =
                column.checked_sub(n).map_or(Vec::new(), |row| model.rows[row].entries.clone());
            entries.sort_unstable_by_key(|entry| entry.0);
            for (row, value) in entries.into_iter().chain([(column, 0.0)]) {
                matrix.rowval.push(row);
                matrix.nzval.push(value);
            }
            matrix.colptr[column + 1] = matrix.rowval.len();
        }
        let ordered = amd::order(size, &matrix.colptr, &matrix.rowval, &amd::Control::default());
        let (order, _, info) = ordered.expect("the columns are sorted and within the matrix");
        ENTRIES.check(info.lnz as u64)?;
        WORK.check(info.n_mult_subs_ldl as u64)?;
        Ok(Self { matrix, order, places, factor: None })
    }

    /// `compliances` is C, and `regularisation` is σ and δ relative to the strengths. It says whether that worked.
    #[must_use]
    pub fn factorise(
        &mut self,
        model: &Model,
        costs: &Expansion,
        compliances: &[f64],
        regularisation: f64,
    ) -> bool {
        let (n, typical) = (model.start.len(), costs.typical);
        let diagonal: Vec<_> = self.matrix.colptr[1..].iter().map(|end| end - 1).collect();
        for row in model.balls.iter().map(|ball| ball.row) {
            let values = &mut self.matrix.nzval[self.matrix.colptr[n + row]..];
            values
                .iter_mut()
                .zip(&model.rows[row].entries)
                .for_each(|(value, entry)| *value = entry.1);
        }
        self.factor = (0..ATTEMPTS).find_map(|attempt| {
            let small = regularisation * RAISE.powi(attempt as i32);
            let values = &mut self.matrix.nzval;
            for (&strength, &at) in costs.strengths.iter().zip(&diagonal) {
                values[at] = small
                    * if strength > 0.0 {
                        strength.clamp(SOFTEST * typical, typical)
                    } else {
                        typical
                    };
            }
            for (&(row, column, value), &at) in costs.hessian.iter().zip(&self.places) {
                values[at] = value + if row == column { values[at] } else { 0.0 };
            }
            for ((row, compliance), &at) in model.rows.iter().zip(compliances).zip(&diagonal[n..]) {
                // A bound that is not active needs no δ, and x stays exactly within it.
                let give =
                    |&(variable, a): &(usize, f64)| a * a / costs.strengths[variable].max(typical);
                let is_bound = row.entries.len() == 1 && *compliance > 0.0;
                values[at] = -compliance
                    - if is_bound {
                        0.0
                    } else {
                        small * row.entries.iter().map(give).sum::<f64>()
                    };
            }
            let settings = QDLDLSettings {
                perm: Some(self.order.clone()),
                regularize_enable: false,
                ..Default::default()
            };
            QDLDLFactorisation::new(&self.matrix, Some(settings))
                .ok()
                .filter(|factor| factor.positive_inertia() == n)
        });
        self.factor.is_some()
    }

    /// (dx, dy) for the right side -(`lagrangian`, `excess`).
    pub fn step(
        &mut self,
        lagrangian: &[f64],
        excess: impl Iterator<Item = f64>,
    ) -> (Vec<f64>, Vec<f64>) {
        let mut step: Vec<_> =
            lagrangian.iter().copied().chain(excess).map(|entry| -entry).collect();
        self.factor.iter_mut().for_each(|factor| factor.solve(&mut step));
        let dy = step.split_off(lagrangian.len());
        (step, dy)
    }
}
