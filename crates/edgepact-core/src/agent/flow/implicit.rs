//! The step Δ = (I + h ∇²f)⁻¹ h dx/dt, shortened where the Hessian is a poor guide.

use crate::cost::{Evaluator, Shape};
use crate::dense::Cholesky;
use crate::vector::{Vector, add_scaled, dot};

/// Enough to bring any finite step down to nothing.
const HALVINGS: usize = 2100;

pub struct Implicit<V> {
    factor: Cholesky,
    /// The h that `factor` is for, if the Hessian is constant.
    factored_for: f64,
    direction: V,
    trial: V,
    trial_gradient: V,
}

impl<V: Vector> Implicit<V> {
    pub fn new(n: usize) -> Self {
        let (direction, trial, trial_gradient) = (V::zeros(n), V::zeros(n), V::zeros(n));
        Self { factor: Cholesky::new(n), factored_for: f64::NAN, direction, trial, trial_gradient }
    }

    /// Turns `rate` from dx/dt into the change in x.
    pub fn step(
        &mut self,
        cost: &mut Evaluator<V>,
        x: &[f64],
        gradient: &[f64],
        rate: &mut [f64],
        h: f64,
    ) {
        let general = cost.shape() == Shape::General;
        if (general || self.factored_for != h)
            && let Some(hessian) = cost.hessian(x)
        {
            self.factor.factorise_damped(hessian, 1.0 / h);
            self.factored_for = h;
        }
        self.direction.copy_from_slice(rate);
        self.factor.solve(&mut self.direction);
        let length = if general { self.safe_length(cost, x, gradient, rate, h) } else { 1.0 };
        for (rate, direction) in rate.iter_mut().zip(self.direction.iter()) {
            *rate = length * direction;
        }
    }

    /// Δ is Newton's step for the convex φ whose minimum is the backward Euler step in f.
    /// This halves it until it stays in f's domain and does not go far past that minimum:
    /// φ'(t) ≤ ½ |φ'(0)|. Slopes stay meaningful near the answer, where values are all rounding.
    fn safe_length(
        &mut self,
        cost: &mut Evaluator<V>,
        x: &[f64],
        gradient: &[f64],
        rate: &[f64],
        h: f64,
    ) -> f64 {
        let descent = dot(&self.direction, rate);
        let inertia = dot(&self.direction, &self.direction) / h;
        let mut length = 1.0;
        for _ in 0..HALVINGS {
            self.trial.copy_from_slice(x);
            add_scaled(&mut self.trial, length, &self.direction);
            cost.evaluate(&self.trial, &mut self.trial_gradient);
            let bend: f64 = (0..x.len())
                .map(|k| self.direction[k] * (self.trial_gradient[k] - gradient[k]))
                .sum();
            if bend + length * inertia <= 1.5 * descent || descent.is_nan() {
                break;
            }
            length *= 0.5;
        }
        length
    }
}
