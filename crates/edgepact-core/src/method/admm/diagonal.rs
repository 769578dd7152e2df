//! The local problem of a large agent whose cost and edges give a diagonal Hessian. It is a projection.

use super::newton::RIDGE;
use crate::cancel;
use crate::cost::{Evaluator, Shape};
use crate::method::archive::Archive;
use crate::problem::LocalProblem;
use crate::region::{MANY_VARIABLES, Region, Row, SeparableQp};
use crate::vector::{Vector, add_scaled};

pub struct Diagonal {
    curvature: Vec<f64>,
    /// The diagonal of Σ U'U over the agent's edges.
    coupling: Vec<f64>,
    rows: Vec<Row>,
    pub problem: SeparableQp,
}

impl Diagonal {
    /// One for `local`, if it is of this kind.
    pub fn new<V: Vector>(
        local: &LocalProblem,
        cost: &mut Evaluator<V>,
        x: &[f64],
    ) -> Option<Self> {
        let n = x.len();
        if n < MANY_VARIABLES
            || !local.agent.region.balls().is_empty()
            || cost.shape() == Shape::General
            || cost.hessian(x).is_some_and(|own| !own.is_diagonal())
        {
            return None;
        }
        let mut coupling = vec![0.0; n];
        for link in &local.links {
            let Some(u) = link.agreement.own_matrix() else {
                coupling.iter_mut().for_each(|entry| *entry += 1.0);
                continue;
            };
            for row in 0..u.rows() {
                let mut used = u.row(row).iter().enumerate().filter(|(_, entry)| **entry != 0.0);
                used.next().into_iter().for_each(|(k, entry)| coupling[k] += entry * entry);
                used.next().is_none().then_some(())?;
            }
        }
        let rows = local.agent.region.rows_with(&local.agent.l1_weights());
        let curvature = (0..n).map(|k| cost.curvature_along(k)).collect();
        Some(Self { curvature, coupling, problem: SeparableQp::new(&rows, n), rows })
    }

    /// Moves `x` to the minimum. `pull` is the gradient of the edges' terms at `x`.
    pub fn solve<V: Vector>(
        &mut self,
        cost: &mut Evaluator<V>,
        region: &Region,
        rho: f64,
        x: &mut [f64],
        pull: &[f64],
    ) {
        let hessian: Vec<_> = self
            .curvature
            .iter()
            .zip(&self.coupling)
            .map(|(own, edges)| own + rho * (edges + RIDGE))
            .collect();
        let mut step = vec![0.0; x.len()];
        cost.evaluate(x, &mut step);
        (0..x.len()).for_each(|k| step[k] = -(step[k] + pull[k]) / hessian[k]);
        self.problem.constrain(&hessian, x, &mut step);
        if !cancel::has_fired() {
            add_scaled(x, 1.0, &step);
            region.clamp(x);
        }
    }

    /// It has the words of [`Newton`](super::newton::Newton), which format 1 used for these agents. It needs neither
    /// the Hessian nor its ρ.
    pub fn archive(&mut self, archive: &mut Archive<'_>) {
        let mut multipliers = self.problem.row_multipliers(&self.rows);
        (0..self.coupling.len().pow(2)).for_each(|_| archive.word(&mut 0));
        archive.reals(multipliers.iter_mut().chain([&mut { f64::NAN }]));
        if matches!(archive, Archive::Restoring(_)) {
            self.problem.set_row_multipliers(&self.rows, &multipliers);
        }
    }
}
