//! One agent, stepped from the user's own loop.

use std::sync::{Mutex, MutexGuard};

use edgepact::{Agent, Id};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::agent::{self, AgentKeys};
use crate::array::{Batch, vector};
use crate::call::{exclusive, into_library};
use crate::edge;
use crate::error::OrRaise;
use crate::keywords::{Argument, Keywords};
use crate::settings;

#[pyclass(module = "edgepact._native", frozen)]
pub struct LocalAgent(Mutex<edgepact::LocalAgent>);

impl LocalAgent {
    pub fn of(agent: edgepact::LocalAgent) -> Self {
        Self(Mutex::new(agent))
    }

    fn agent(&self) -> PyResult<MutexGuard<'_, edgepact::LocalAgent>> {
        exclusive(&self.0)
    }
}

#[pymethods]
impl LocalAgent {
    #[new]
    fn new(py: Python<'_>, id: &str, keywords: &Bound<'_, PyAny>) -> PyResult<Self> {
        let keys =
            Keywords::of_call(keywords, &[&["edges"], agent::KEYS, settings::KEYS].concat())?;
        let (dimension, settings) = (keys.required("dimension")?.count()?, settings::read(&keys)?);
        let agent = AgentKeys::read(&keys, Batch::default())?.apply(Agent::new(id), 0);
        let edges =
            keys.optional("edges", |own| edge::read_list(own, dimension))?.unwrap_or_default();
        into_library(py, |_| edgepact::LocalAgent::new(dimension, agent, edges, &settings))
            .map(Self::of)
    }

    fn x<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(vector(py, self.agent()?.x()))
    }

    fn outgoing<'py>(&self, py: Python<'py>) -> PyResult<Vec<(String, Bound<'py, PyArray1<f64>>)>> {
        Ok(self
            .agent()?
            .outgoing()
            .map(|(to, message)| (to.as_str().to_owned(), vector(py, message)))
            .collect())
    }

    fn receive(&self, sender: &str, message: &Bound<'_, PyAny>) -> PyResult<()> {
        let message = Argument::new("message", message).array()?.values;
        self.agent()?.receive(&Id::from(sender), &message).or_raise()
    }

    fn step(&self, py: Python<'_>) -> PyResult<()> {
        let agent = &mut *self.agent()?;
        into_library(py, |_| agent.step())
    }
}
