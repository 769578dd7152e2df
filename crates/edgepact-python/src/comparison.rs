//! Several methods' runs on one problem.

use std::path::PathBuf;

use numpy::PyArray1;
use pyo3::prelude::*;

use crate::array::vector;
use crate::call::into_library;
use crate::solution::Solution;

#[pyclass(module = "edgepact._native", frozen)]
pub struct Comparison(pub edgepact::Comparison);

#[pymethods]
impl Comparison {
    /// Each run, with the seconds at each row of its trace.
    fn runs<'py>(&self, py: Python<'py>) -> Vec<(Solution, Bound<'py, PyArray1<f64>>)> {
        self.0
            .runs
            .iter()
            .map(|run| (Solution::new(run.solution.clone()), vector(py, &run.seconds)))
            .collect()
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes()
    }

    fn page(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.page())
    }

    fn save(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        into_library(py, |_| self.0.save(folder))
    }
}
