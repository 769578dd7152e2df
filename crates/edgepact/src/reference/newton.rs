//! Newton's method on the augmented Lagrangian f(x) + Σ_rows y e + σ/2 e², where e = a'x - c.
//!
//! With σ far above the curvature, a full step with y += σ e is nearly a Newton step on the
//! optimality conditions. Unlike that step, it exists when rows are redundant or f is flat.

use edgepact_core::agent::Measurement;
use edgepact_core::cost::{Evaluator, Shape};
use edgepact_core::monitor::ROUNDING;
use edgepact_core::plan::Scale;
use edgepact_core::problem::{Member, Network};
use edgepact_core::vector::{Dynamic, add_scaled, dot, largest, worse};

use super::rows::{Demand, Rows};
use super::sparse::{ENTRIES, Factor, Triangle};
use crate::{Cause, Cost};

const ITERATIONS: usize = 1000;
const HALVINGS: usize = 200;
/// σ over the curvature: where it starts, and how far it may grow when the rows are slow to be met.
const STIFFENING: (f64, f64) = (1e4, 1e10);
/// A state this many times larger than anything at the start has run away.
const RUNAWAY: f64 = 1e12;

pub struct Minimum {
    pub x: Vec<f64>,
    pub stationarity: f64,
    pub iterations: usize,
    pub outcome: Outcome,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Converged,
    RanAway,
    Unfinished,
}

pub struct Newton {
    costs: Vec<Evaluator<Dynamic>>,
    offsets: Vec<usize>,
    rows: Rows,
    x: Vec<f64>,
    multipliers: Vec<f64>,
    penalties: Vec<f64>,
}

/// How far x is from a minimum, in the units of x.
struct Residuals {
    violation: f64,
    stationarity: f64,
    /// The larger of the two, less what rounding explains.
    above_noise: f64,
}

impl Newton {
    pub fn new(network: &Network, cost: impl Fn(&Member) -> Cost, rows: Rows) -> Self {
        let members = network.members.iter();
        Self {
            costs: members
                .clone()
                .map(|member| Evaluator::new(&cost(member), &member.start))
                .collect(),
            offsets: network.offsets(),
            x: members.flat_map(|member| member.start.iter().copied()).collect(),
            multipliers: vec![0.0; rows.0.len()],
            penalties: vec![0.0; rows.0.len()],
            rows,
        }
    }

    /// Goes on past `tolerance` for as long as the residuals keep halving.
    pub fn minimise(mut self, tolerance: f64) -> Result<Minimum, Cause> {
        ENTRIES.check(self.rows.0.iter().map(|row| (row.entries.len() as u64).pow(2) / 2).sum())?;
        let quadratic = self.costs.iter().all(|cost| cost.shape() != Shape::General);
        let (mut stiffening, mut factor) = (STIFFENING.0, None);
        let (mut reach, mut flattest) = (1.0, 0.0);
        let (mut last_residual, mut last_violation) = (f64::INFINITY, f64::INFINITY);
        let mut iterations = 0;
        loop {
            let gradient = self.gradient(&self.x.clone());
            let sizes = self.sizes(&gradient);
            let scale = Scale::of(&sizes);
            let Residuals { violation, stationarity, above_noise } =
                self.residuals(&gradient, &sizes, scale);
            let residual = violation.max(stationarity);
            if iterations == 0 {
                reach = [largest(&self.x), residual].into_iter().fold(reach, f64::max);
                flattest = 1e-60 * scale.typical.min(1.0);
            }
            let outcome = if above_noise <= tolerance
                && (residual == 0.0 || residual > 0.5 * last_residual)
            {
                Some(Outcome::Converged)
            } else if largest(&self.x) > RUNAWAY * reach || residual.is_nan() {
                Some(Outcome::RanAway)
            } else {
                // Curvature that keeps vanishing, as that of exp(x) does, leads to no minimum.
                (iterations == ITERATIONS || scale.typical < flattest)
                    .then_some(Outcome::Unfinished)
            };
            if outcome.is_none() {
                if violation > tolerance.max(0.1 * last_violation) && stiffening < STIFFENING.1 {
                    (stiffening, factor) = (10.0 * stiffening, None);
                }
                if factor.is_none() || !quadratic {
                    factor = self.factorise(&sizes, scale.typical, stiffening)?;
                }
            }
            let (None, Some(factor)) = (outcome, &mut factor) else {
                return Ok(Minimum {
                    x: self.x,
                    stationarity,
                    iterations,
                    outcome: outcome.unwrap_or(Outcome::Unfinished),
                });
            };
            let full_step = self.step(gradient, factor);
            last_violation = if full_step { violation } else { f64::INFINITY };
            (last_residual, iterations) = (residual, iterations + 1);
        }
    }

    fn gradient(&mut self, x: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; x.len()];
        for (cost, range) in self.costs.iter_mut().zip(self.offsets.windows(2)) {
            cost.evaluate(&x[range[0]..range[1]], &mut gradient[range[0]..range[1]]);
        }
        gradient
    }

    fn sizes(&mut self, gradient: &[f64]) -> Vec<Measurement> {
        let size = |(cost, range): (&mut Evaluator<Dynamic>, &[usize])| {
            let curvature = cost.curvature(&self.x[range[0]..range[1]]);
            let slope = largest(&gradient[range[0]..range[1]]);
            Measurement {
                curvature: curvature.typical,
                stiffness: curvature.largest,
                slope,
                ..Measurement::default()
            }
        };
        self.costs.iter_mut().zip(self.offsets.windows(2)).map(size).collect()
    }

    fn residuals(&self, gradient: &[f64], sizes: &[Measurement], scale: Scale) -> Residuals {
        let floor = ROUNDING * largest(&self.x);
        let mut lagrangian = gradient.to_vec();
        let mut noise = vec![0.0; gradient.len()];
        for (size, range) in sizes.iter().zip(self.offsets.windows(2)) {
            noise[range[0]..range[1]].fill(floor * size.stiffness + ROUNDING * size.slope);
        }
        let mut violation = 0.0;
        for (row, &multiplier) in self.rows.0.iter().zip(&self.multipliers) {
            let (force, rounding) = match row.demand {
                Demand::Equal(c) => {
                    violation = worse(violation, (row.value(&self.x) - c).abs());
                    (multiplier, ROUNDING * multiplier.abs())
                }
                Demand::Near(c) => (row.value(&self.x) - c, floor + ROUNDING * c.abs()),
            };
            row.spread(force, &mut lagrangian);
            row.entries.iter().for_each(|&(variable, _)| noise[variable] += rounding);
        }
        let unexplained = lagrangian.iter().zip(noise).map(|(entry, noise)| entry.abs() - noise);
        let above_noise = worse(violation - floor, unexplained.fold(0.0, worse) / scale.typical);
        Residuals { violation, stationarity: largest(&lagrangian) / scale.typical, above_noise }
    }

    /// Sets each row's σ, and factorises ∇²f + Σ σ a a'.
    fn factorise(
        &mut self,
        sizes: &[Measurement],
        typical: f64,
        stiffening: f64,
    ) -> Result<Option<Factor>, Cause> {
        let mut matrix = Triangle::new(self.x.len());
        for ((cost, range), size) in self.costs.iter_mut().zip(self.offsets.windows(2)).zip(sizes) {
            let (first, n) = (range[0], range[1] - range[0]);
            match cost.hessian(&self.x[first..][..n]) {
                None => (first..first + n).for_each(|k| matrix.add(k, k, size.stiffness)),
                Some(hessian) => (0..n * n).for_each(|at| {
                    matrix.add(first + at / n, first + at % n, hessian.values()[at])
                }),
            }
        }
        for (row, penalty) in self.rows.0.iter().zip(&mut self.penalties) {
            *penalty = match row.demand {
                Demand::Near(_) => 1.0,
                Demand::Equal(_) => {
                    stiffening
                        * row
                            .agents
                            .iter()
                            .map(|&agent| sizes[agent].stiffness)
                            .fold(typical, f64::max)
                }
            };
            for &(i, a) in &row.entries {
                row.entries.iter().for_each(|&(j, b)| matrix.add(i, j, *penalty * a * b));
            }
        }
        matrix.factorise(typical)
    }

    /// Each row's y + σ e, after its value changes by `length` × its entry of `changes`.
    fn forces(&self, changes: &[f64], length: f64) -> Vec<f64> {
        let force = |(at, row): (usize, &super::rows::Row)| {
            let (Demand::Equal(c) | Demand::Near(c)) = row.demand;
            // Adding the change last keeps the rounding of x out of the multipliers.
            self.multipliers[at]
                + self.penalties[at] * ((row.value(&self.x) - c) + length * changes[at])
        };
        self.rows.0.iter().enumerate().map(force).collect()
    }

    /// One step, halved until it is not far past the minimum along it. Says whether it was taken in full.
    fn step(&mut self, mut direction: Vec<f64>, factor: &mut Factor) -> bool {
        let mut changes = vec![0.0; self.rows.0.len()];
        for (row, force) in self.rows.0.iter().zip(self.forces(&changes, 0.0)) {
            row.spread(force, &mut direction);
        }
        let uphill = direction.clone();
        direction.iter_mut().for_each(|entry| *entry = -*entry);
        factor.solve(&mut direction);
        changes = self.rows.0.iter().map(|row| row.value(&direction)).collect();
        let descent = -dot(&uphill, &direction);
        // A step within rounding of x has slopes that are all noise.
        let negligible = largest(&direction) <= ROUNDING * largest(&self.x);

        for length in (0..HALVINGS).map(|halvings| 0.5_f64.powi(halvings as i32)) {
            let mut trial = self.x.clone();
            add_scaled(&mut trial, length, &direction);
            let forces = self.forces(&changes, length);
            let slope = dot(&self.gradient(&trial), &direction) + dot(&forces, &changes);
            if slope <= 0.5 * descent || (negligible && slope.is_finite()) {
                self.x = trial;
                if length == 1.0 {
                    self.adopt(&forces);
                }
                return length == 1.0;
            }
        }
        false
    }

    fn adopt(&mut self, forces: &[f64]) {
        for ((row, multiplier), force) in self.rows.0.iter().zip(&mut self.multipliers).zip(forces)
        {
            if !matches!(row.demand, Demand::Near(_)) {
                *multiplier = *force;
            }
        }
    }
}
