//! The general local problem, by Newton's method from the last round's answer.

use crate::cancel;
use crate::cost::{Evaluator, Shape};
use crate::dense::{Cholesky, Matrix};
use crate::method::archive::Archive;
use crate::method::damping::{Damping, NewtonStep};
use crate::problem::LocalProblem;
use crate::region::{ActiveSet, BallQp, Region};
use crate::vector::{ROUNDING, Vector, add_scaled, dot, largest};

/// Added to the Hessian, as a fraction of ρ, for directions that neither f nor an edge curves.
/// It only shortens steps, so it moves no fixed point.
pub const RIDGE: f64 = 1e-5;
const ITERATIONS: usize = 30;
/// A solve ends when a step is this fraction of its largest. Later rounds remove what is left.
const ENOUGH: f64 = 1e-3;
/// An old Hessian is kept for as long as each step is under this fraction of the one before.
const STILL_GOOD: f64 = 0.05;

pub struct Newton<V> {
    /// Σ U'U over the agent's edges.
    coupling: Matrix,
    /// ∇²f + ρ Σ U'U, where it was last formed.
    hessian: Matrix,
    factor: Cholesky,
    /// The ρ in `hessian`, or NaN if that is due to be formed again.
    formed_for: f64,
    pub rows: ActiveSet,
    pub balls: Option<BallQp>,
    gradient: V,
    direction: V,
    damping: Damping<V>,
}

impl<V: Vector> Newton<V> {
    pub fn new(local: &LocalProblem) -> Self {
        let (n, region) = (local.agent.start.len(), &local.agent.region);
        let mut coupling = Matrix::zeros(n, n);
        for link in &local.links {
            match link.agreement.own_matrix() {
                None => coupling.add_diagonal(1.0),
                Some(u) => (0..u.rows()).for_each(|row| coupling.add_outer(1.0, u.row(row))),
            }
        }
        Self {
            coupling,
            hessian: Matrix::zeros(n, n),
            factor: Cholesky::new(n),
            formed_for: f64::NAN,
            rows: BallQp::active_set(
                region.rows_with(&local.agent.l1_weights()),
                region.balls(),
                n,
            ),
            balls: (!region.balls().is_empty()).then(|| BallQp::new(region.balls(), n)),
            gradient: V::zeros(n),
            direction: V::zeros(n),
            damping: Damping::new(n),
        }
    }

    /// Moves `x` to the minimum. `pull` is the gradient of the edges' terms at `x`.
    pub fn solve(
        &mut self,
        cost: &mut Evaluator<V>,
        region: &Region,
        rho: f64,
        x: &mut [f64],
        pull: &mut [f64],
    ) {
        let general = cost.shape() == Shape::General;
        let (mut previous, mut longest) = (f64::INFINITY, 0.0_f64);
        for _ in 0..ITERATIONS {
            cost.evaluate(x, &mut self.gradient);
            if self.formed_for != rho {
                self.form(cost, x, rho);
            }
            self.aim(x, pull);
            if cancel::is_requested() {
                return;
            }
            let length = if general { self.safe_length(cost, x, rho) } else { 1.0 };
            if general && !(length * largest(&self.direction)).is_finite() {
                // The curvature has overflowed, as that of x log x does near 0. That is no sign of divergence, so x waits.
                self.formed_for = f64::NAN;
                return;
            }
            add_scaled(x, length, &self.direction);
            if !general {
                self.rows.snap(x);
                region.clamp(x);
                return;
            }
            for (k, pull) in pull.iter_mut().enumerate() {
                *pull += rho * length * dot(self.coupling.row(k), &self.direction);
            }
            let size = largest(&self.direction);
            longest = longest.max(size);
            let negligible = size <= ROUNDING * largest(x) || size.is_nan();
            if !negligible && (length < 1.0 || size > STILL_GOOD * previous) {
                self.formed_for = f64::NAN;
            }
            if negligible || (length == 1.0 && size <= ENOUGH * longest) {
                self.settle(cost, region, x);
                return;
            }
            previous = size;
        }
    }

    /// The Hessian is part of the state, since it may date from an earlier round.
    pub fn archive(&mut self, archive: &mut Archive<'_>) {
        archive.reals(
            self.hessian
                .values_mut()
                .iter_mut()
                .chain(&mut self.rows.multipliers)
                .chain(self.balls.iter_mut().flat_map(|balls| &mut balls.multipliers))
                .chain([&mut self.formed_for]),
        );
        if matches!(archive, Archive::Restoring(_)) && !self.factor.factorise(&self.hessian, 0.0) {
            self.formed_for = f64::NAN;
        }
    }

    /// Rounds `x` onto its active bounds, unless f is not defined there.
    fn settle(&mut self, cost: &mut Evaluator<V>, region: &Region, x: &mut [f64]) {
        self.direction.copy_from_slice(x);
        self.rows.snap(&mut self.direction);
        region.clamp(&mut self.direction);
        if *self.direction != *x && cost.evaluate(&self.direction, &mut self.gradient).is_finite() {
            x.copy_from_slice(&self.direction);
        }
    }

    fn form(&mut self, cost: &mut Evaluator<V>, x: &[f64], rho: f64) {
        self.hessian.values_mut().fill(0.0);
        add_scaled(self.hessian.values_mut(), rho, self.coupling.values());
        match cost.shape() {
            Shape::Isotropic(curvature) => self.hessian.add_diagonal(curvature),
            _ => cost
                .hessian(x)
                .into_iter()
                .for_each(|own| add_scaled(self.hessian.values_mut(), 1.0, own.values())),
        }
        self.hessian.add_diagonal(RIDGE * rho);
        let extra = self.factor.factorise_damped(&self.hessian, 0.0);
        self.hessian.add_diagonal(extra);
        self.rows.forget_hessian();
        self.formed_for = rho;
    }

    /// Leaves in `direction` the step that minimises the quadratic model within the region.
    fn aim(&mut self, x: &[f64], pull: &[f64]) {
        self.direction.copy_from_slice(&self.gradient);
        add_scaled(&mut self.direction, 1.0, pull);
        if let Some(balls) = &mut self.balls {
            let gradient = self.direction.clone();
            balls.solve(&mut self.rows, &self.hessian, &gradient, x, &mut self.direction);
            return;
        }
        self.rows.add_subgradient(&mut self.direction);
        self.direction.iter_mut().for_each(|entry| *entry = -*entry);
        self.factor.solve(&mut self.direction);
        if !self.rows.multipliers.is_empty() {
            self.rows.constrain(&self.factor, x, &mut self.direction);
        }
    }

    fn safe_length(&mut self, cost: &mut Evaluator<V>, x: &[f64], rho: f64) -> f64 {
        let direction = &*self.direction;
        let along = |matrix: &Matrix| {
            (0..x.len()).map(|k| direction[k] * dot(matrix.row(k), direction)).sum::<f64>()
        };
        let (descent, inertia) = (along(&self.hessian), rho * along(&self.coupling));
        self.damping
            .length(cost, &NewtonStep { x, gradient: &self.gradient, direction, descent, inertia })
    }
}
