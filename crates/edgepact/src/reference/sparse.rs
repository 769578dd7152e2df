//! A sparse positive definite system: AMD's ordering and Clarabel's LDL' factorisation.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use edgepact_core::limits::Limit;

use crate::Cause;

pub const ENTRIES: Limit =
    Limit { what: "entries in the central solve's matrix", most: 100_000_000 };
const WORK: Limit =
    Limit { what: "operations in the central solve's factorisation", most: 100_000_000_000 };

/// The upper triangle of a symmetric matrix. Entries at one place add up.
pub struct Triangle {
    diagonal: Vec<f64>,
    above: Vec<(usize, usize, f64)>,
}

impl Triangle {
    pub fn new(size: usize) -> Self {
        Self { diagonal: vec![0.0; size], above: Vec::new() }
    }

    /// Entries below the diagonal are ignored.
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        if row == column {
            self.diagonal[row] += value;
        } else if row < column && value != 0.0 {
            self.above.push((row, column, value));
        }
    }

    /// Factorises the matrix, with each diagonal entry raised just enough to make it definite.
    /// `typical` stands in for an entry of 0. It is `None` if no such damping helps.
    pub fn factorise(mut self, typical: f64) -> Result<Option<Factor>, Cause> {
        let size = self.diagonal.len();
        self.above.extend((0..size).map(|k| (k, k, 0.0)));
        self.above.sort_by_key(|&(row, column, _)| (column, row));
        let mut matrix = CscMatrix::zeros((size, size));
        for run in self.above.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            matrix.rowval.push(run[0].0);
            matrix.nzval.push(run.iter().map(|entry| entry.2).sum());
            matrix.colptr[run[0].1 + 1] = matrix.rowval.len();
        }
        let Ok((order, _, info)) =
            amd::order(size, &matrix.colptr, &matrix.rowval, &amd::Control::default())
        else {
            return Ok(None);
        };
        ENTRIES.check(info.lnz as u64)?;
        WORK.check(info.n_mult_subs_ldl as u64)?;
        for damping in (0..10).map(|attempt| 1e-14 * 100_f64.powi(attempt)) {
            for (k, diagonal) in self.diagonal.iter().enumerate() {
                matrix.nzval[matrix.colptr[k + 1] - 1] =
                    diagonal + damping * if *diagonal == 0.0 { typical } else { diagonal.abs() };
            }
            let settings = QDLDLSettings {
                perm: Some(order.clone()),
                regularize_enable: false,
                ..Default::default()
            };
            if let Ok(factor) = QDLDLFactorisation::new(&matrix, Some(settings))
                && factor.positive_inertia() == size
            {
                return Ok(Some(Factor(factor)));
            }
        }
        Ok(None)
    }
}

pub struct Factor(QDLDLFactorisation);

impl Factor {
    pub fn solve(&mut self, v: &mut [f64]) {
        self.0.solve(v);
    }
}
