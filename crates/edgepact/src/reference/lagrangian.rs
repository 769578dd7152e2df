//! The augmented Lagrangian of the whole problem, and Newton steps on it.
//!
//! A row with the multiplier y and the excess e = a'x - target exerts the force y + σ e, cut to
//! the row's range. With σ far above the curvature, a full step that then adopts those forces as
//! multipliers is nearly a Newton step on the optimality conditions. Unlike that step, it exists
//! when rows are redundant or f is flat.

use edgepact_core::cost::{Evaluator, Shape};
use edgepact_core::measure::Measurement;
use edgepact_core::measure::OWN_ALLOWANCE;
use edgepact_core::problem::{AgentData, Network};
use edgepact_core::vector::ROUNDING;
use edgepact_core::vector::{Dynamic, add_scaled, dot, largest, worse};

use super::rows::{Demand, Rows};
use super::sparse::{ENTRIES, Factor, Triangle};
use crate::{Cause, Cost};

const BISECTIONS: usize = 200;
const SWEEPS: usize = 20;
/// No row is weaker than this fraction of the typical curvature, since it may pass on a typical force.
const SOFTEST: f64 = 1e-6;

pub struct Lagrangian {
    pub x: Vec<f64>,
    /// One for each row.
    pub multipliers: Vec<f64>,
    pub rows: Rows,
    costs: Vec<Evaluator<Dynamic>>,
    l1: Vec<f64>,
    offsets: Vec<usize>,
    /// Each row's σ.
    penalties: Vec<f64>,
}

/// The objectives at the current x.
pub struct Local {
    gradient: Vec<f64>,
    pub sizes: Vec<Measurement>,
    /// How strongly the objectives and the soft rows hold each variable.
    strengths: Vec<f64>,
}

/// How far x is from a minimum, in the units of x.
pub struct Residuals {
    pub violation: f64,
    pub stationarity: f64,
    /// The larger of the two, less what rounding explains.
    pub above_noise: f64,
}

impl Lagrangian {
    pub fn new(
        network: &Network,
        cost: impl Fn(&AgentData) -> Cost,
        rows: Rows,
    ) -> Result<Self, Cause> {
        ENTRIES.check(rows.0.iter().map(|row| (row.entries.len() as u64).pow(2) / 2).sum())?;
        let (mut x, mut costs, mut l1) = (Vec::new(), Vec::new(), Vec::new());
        for agent in &network.agents {
            let agent = AgentData { cost: cost(agent), ..agent.clone() };
            let start = agent.admissible(&agent.start).ok_or(Cause::StartOutsideDomain)?;
            costs.push(Evaluator::new(&agent.cost, &start));
            l1.push(agent.cost.l1_weight());
            x.extend(start);
        }
        let (multipliers, penalties) = (vec![0.0; rows.0.len()], vec![0.0; rows.0.len()]);
        Ok(Self { x, multipliers, rows, costs, l1, offsets: network.offsets(), penalties })
    }

    pub fn is_quadratic(&self) -> bool {
        self.costs.iter().all(|cost| cost.shape() != Shape::General)
    }

    fn gradient(&mut self, x: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; x.len()];
        for (cost, range) in self.costs.iter_mut().zip(self.offsets.windows(2)) {
            cost.evaluate(&x[range[0]..range[1]], &mut gradient[range[0]..range[1]]);
        }
        gradient
    }

    pub fn local(&mut self) -> Local {
        let gradient = self.gradient(&self.x.clone());
        let size = |((cost, l1), range): ((&mut Evaluator<Dynamic>, &f64), &[usize])| {
            let curvature = cost.curvature(&self.x[range[0]..range[1]]);
            let slope = largest(&gradient[range[0]..range[1]]) + l1;
            Measurement {
                curvature: curvature.typical,
                stiffness: curvature.largest,
                slope,
                ..Measurement::default()
            }
        };
        let sizes =
            self.costs.iter_mut().zip(&self.l1).zip(self.offsets.windows(2)).map(size).collect();
        let mut strengths = Vec::with_capacity(self.x.len());
        for ((cost, &l1), range) in self.costs.iter().zip(&self.l1).zip(self.offsets.windows(2)) {
            strengths.extend((range[0]..range[1]).map(|at| {
                cost.curvature_along(at - range[0])
                    + (gradient[at].abs() + l1) / self.x[at].abs().max(1.0)
            }));
        }
        for row in self.rows.0.iter().filter(|row| row.demand == Demand::Soft) {
            row.entries.iter().for_each(|&(variable, a)| strengths[variable] += a * a);
        }
        self.pass_on(&mut strengths);
        Local { gradient, sizes, strengths }
    }

    /// A variable that nothing holds takes the strength of those that its rows tie it to.
    fn pass_on(&self, strengths: &mut [f64]) {
        for _ in 0..SWEEPS {
            let mut changed = false;
            for row in self.rows.0.iter().chain(self.rows.0.iter().rev()) {
                let around = row
                    .entries
                    .iter()
                    .map(|&(variable, _)| strengths[variable])
                    .fold(0.0, f64::max);
                for &(variable, _) in &row.entries {
                    if strengths[variable] == 0.0 && around > 0.0 {
                        (strengths[variable], changed) = (around, true);
                    }
                }
            }
            if !changed {
                break;
            }
        }
    }

    /// `typical` is the curvature that turns a gradient into a length.
    pub fn residuals(&mut self, local: &Local, typical: f64) -> Residuals {
        let floor = ROUNDING * largest(&self.x);
        let mut lagrangian = local.gradient.clone();
        let mut noise = vec![0.0; self.x.len()];
        for (cost, range) in self.costs.iter_mut().zip(self.offsets.windows(2)) {
            let x = &self.x[range[0]..range[1]];
            let hessian = cost.hessian(x);
            for (k, at) in (range[0]..range[1]).enumerate() {
                let terms = hessian.map_or(local.strengths[at] * x[k].abs(), |hessian| {
                    hessian.row(k).iter().zip(x).map(|(h, x)| (h * x).abs()).sum()
                });
                noise[at] = ROUNDING * (terms + local.gradient[at].abs());
            }
        }
        let mut violation = 0.0;
        for (row, &multiplier) in self.rows.0.iter().zip(&self.multipliers) {
            let (excess, (least, most)) = (row.value(&self.x) - row.target, row.forces());
            let (force, rounding) = if row.demand == Demand::Soft {
                (excess, floor + ROUNDING * row.target.abs())
            } else {
                // A row may miss its target only on a side where its force has reached its limit.
                let is_allowed =
                    (excess > 0.0 && multiplier >= most) || (excess < 0.0 && multiplier <= least);
                violation = worse(violation, if is_allowed { 0.0 } else { excess.abs() });
                (multiplier, ROUNDING * multiplier.abs())
            };
            row.spread(force, &mut lagrangian);
            row.entries.iter().for_each(|&(variable, a)| noise[variable] += rounding * a.abs());
        }
        // A variable that is held more softly than is typical is judged by its own strength.
        let excess = |at: usize| lagrangian[at].abs() - noise[at];
        let by_typical = (0..noise.len()).map(excess).fold(0.0, worse) / typical;
        let held = (0..noise.len()).filter(|&at| local.strengths[at] > 0.0);
        let by_own =
            held.map(|at| excess(at) / local.strengths[at] / OWN_ALLOWANCE).fold(0.0, worse);
        let above_noise = worse(violation - floor, worse(by_typical, by_own));
        Residuals { violation, stationarity: largest(&lagrangian) / typical, above_noise }
    }

    /// Sets each row's σ to `stiffening` times the strength around it.
    pub fn stiffen(&mut self, local: &Local, typical: f64, stiffening: f64) {
        let size = largest(&self.x).max(1.0);
        for ((row, penalty), multiplier) in
            self.rows.0.iter().zip(&mut self.penalties).zip(&self.multipliers)
        {
            let around = row
                .entries
                .iter()
                .map(|&(variable, _)| local.strengths[variable])
                .fold(0.0, f64::max);
            let around = if around > 0.0 { around.max(SOFTEST * typical) } else { typical };
            // A multiplier that overshot onto a flat stretch must be able to come back.
            let around = around.max(multiplier.abs() / (size * stiffening));
            *penalty = if row.demand == Demand::Soft { 1.0 } else { stiffening * around };
        }
    }

    /// Which rows have a force strictly inside its range.
    pub fn active(&self) -> Vec<bool> {
        self.inside(&self.forces(None))
    }

    fn inside(&self, forces: &[f64]) -> Vec<bool> {
        self.rows
            .0
            .iter()
            .zip(forces)
            .map(|(row, &force)| row.forces().0 < force && force < row.forces().1)
            .collect()
    }

    /// Factorises ∇²f + Σ σ a a' over the `active` rows, with `damping` times each variable's strength added.
    pub fn factorise(
        &mut self,
        local: &Local,
        active: &[bool],
        typical: f64,
        damping: f64,
    ) -> Result<Option<Factor>, Cause> {
        let mut matrix = Triangle::new(self.x.len());
        for (k, &strength) in local.strengths.iter().enumerate() {
            matrix.add(k, k, damping * if strength > 0.0 { strength } else { typical });
        }
        for ((cost, range), size) in
            self.costs.iter_mut().zip(self.offsets.windows(2)).zip(&local.sizes)
        {
            let (first, n) = (range[0], range[1] - range[0]);
            match cost.hessian(&self.x[first..][..n]) {
                None => (first..first + n).for_each(|k| matrix.add(k, k, size.stiffness)),
                Some(hessian) => (0..n * n).for_each(|at| {
                    matrix.add(first + at / n, first + at % n, hessian.values()[at])
                }),
            }
        }
        for ((row, penalty), _) in
            self.rows.0.iter().zip(&self.penalties).zip(active).filter(|(_, active)| **active)
        {
            for &(i, a) in &row.entries {
                row.entries.iter().for_each(|&(j, b)| matrix.add(i, j, penalty * a * b));
            }
        }
        matrix.factorise(typical)
    }

    /// Each row's force, after its value has changed by a length times its entry of some changes.
    fn forces(&self, moved: Option<(f64, &[f64])>) -> Vec<f64> {
        let force = |(at, row): (usize, &super::rows::Row)| {
            // Adding the change last keeps the rounding of x out of the multipliers.
            let excess = (row.value(&self.x) - row.target)
                + moved.map_or(0.0, |(length, changes)| length * changes[at]);
            (self.multipliers[at] + self.penalties[at] * excess)
                .clamp(row.forces().0, row.forces().1)
        };
        self.rows.0.iter().enumerate().map(force).collect()
    }

    /// One step, cut back if it goes far past the minimum along it. If the model held all the
    /// way, it adopts the forces as multipliers, and says so.
    pub fn step(&mut self, local: Local, active: &[bool], factor: &mut Factor) -> bool {
        let mut uphill = local.gradient;
        for (row, force) in self.rows.0.iter().zip(self.forces(None)) {
            row.spread(force, &mut uphill);
        }
        let mut direction: Vec<_> = uphill.iter().map(|entry| -entry).collect();
        factor.solve(&mut direction);
        let changes: Vec<_> = self.rows.0.iter().map(|row| row.value(&direction)).collect();
        let descent = -dot(&uphill, &direction);
        // A step within rounding of x has slopes that are all noise.
        let negligible = largest(&direction) <= ROUNDING * largest(&self.x);

        // Where curvature varies, a step may at most triple the size of x.
        let trusted = if self.is_quadratic() {
            1.0
        } else {
            (2.0 * largest(&self.x).max(1.0) / largest(&direction)).min(1.0)
        };
        let (mut short, mut long, mut length) = (0.0, trusted, trusted);
        // Whether a kink ended the last trial. Then the step should reach it, so that the next model has that row.
        let mut kinked = false;
        for _ in 0..BISECTIONS {
            let mut trial = self.x.clone();
            add_scaled(&mut trial, length, &direction);
            let forces = self.forces(Some((length, &changes)));
            let slope = dot(&self.gradient(&trial), &direction) + dot(&forces, &changes);
            let switched = self.inside(&forces) != active;
            // Past a kink the slope can leap, so there only a point before the minimum is surely lower.
            let too_far = slope.is_nan()
                || (slope > if switched { 1e-3 } else { 0.5 } * descent && !negligible);
            if too_far {
                (long, kinked) = (length, switched && !slope.is_nan());
            } else if kinked && slope < -0.1 * descent && long - short > 1e-9 * long {
                short = length;
            } else {
                self.x = trial;
                let held = length == 1.0 && (negligible || !switched);
                if held {
                    self.adopt(&forces);
                }
                return held;
            }
            length = 0.5 * (short + long);
        }
        add_scaled(&mut self.x, short, &direction);
        false
    }

    fn adopt(&mut self, forces: &[f64]) {
        for ((row, multiplier), force) in self.rows.0.iter().zip(&mut self.multipliers).zip(forces)
        {
            if row.demand != Demand::Soft {
                *multiplier = *force;
            }
        }
    }
}
