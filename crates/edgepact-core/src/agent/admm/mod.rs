//! Relaxed edge-based ADMM. Each end of an edge has its own view, p = U x - c/2, so that the
//! residual is p - p_other, and keeps a vector z:
//!
//! ```text
//! z = (1 - θ) z - θ (ν_other + ρ p_other)
//! x = argmin over its region of  f(x) + Σ_edges z'p(x) + ρ/2 |p(x)|²
//! ν = z + ρ p                     and it sends (ν, p)
//! ```
//!
//! At the answer, ν = -ν_other is the edge's multiplier. Messages do not depend on ρ.

mod local;
mod newton;
mod report;

use super::side::{EdgeEnd, next_message};
use super::{Archive, FinalReport, Measurement, Outbox, StepFailure, Tuning, Update};
use crate::cost::{Cost, Evaluator};
use crate::problem::{Link, LocalProblem};
use crate::vector::{Vector, add_scaled, is_usable};
use local::LocalSolver;

/// θ. At 1 some modes would never decay.
pub const RELAXATION: f64 = 0.9;

pub struct Admm<V, S: EdgeEnd> {
    x: V,
    rho: f64,
    cost: Evaluator<V>,
    local: LocalSolver<V>,
    ends: Box<[End<S>]>,
    /// The sum of x over the rounds since the last tuning.
    x_sum: V,
    /// Whether z has just jumped, so that the messages under way are about another point.
    jumped: bool,
    pull: V,
    /// The last usable x.
    previous: V,
    round: u64,
    failure: Option<StepFailure>,
    records: Records<V>,
}

/// This agent's end of an edge.
struct End<S: EdgeEnd> {
    side: S,
    z: S::Rows,
    /// The sum of z over the rounds since the last tuning.
    z_sum: S::Rows,
    /// ν at the last tuning.
    tuned_nu: S::Rows,
}

/// What only a check needs.
struct Records<V> {
    marked: V,
    gradient: V,
    /// x at the last tuning, and the round of that.
    tuned_x: V,
    tuned_at: u64,
    optimum: Option<Box<[f64]>>,
    /// Whether `cost` is the distance from the start, which stands in when nobody has an objective.
    anchored: bool,
}

impl<S: EdgeEnd> End<S> {
    /// One row of (ν, p).
    #[inline(always)]
    fn message(&self, row: usize, x: &[f64], rho: f64) -> (f64, f64) {
        let p = self.side.half(row, x);
        (self.z[row] + rho * p, p)
    }

    /// All of (ν, p). As arguments the two are known not to overlap z, so rows can go side by side.
    #[inline(always)]
    fn write(&self, x: &[f64], rho: f64, nu: &mut [f64], p: &mut [f64]) {
        for row in 0..self.side.rank() {
            (nu[row], p[row]) = self.message(row, x, rho);
        }
    }

    /// Takes the neighbour's (ν, p) off `inbox`.
    #[inline(always)]
    fn hear<'a>(&self, inbox: &mut &'a [f64]) -> (&'a [f64], &'a [f64]) {
        next_message(inbox, self.side.rank(), self.side.rank())
    }
}

impl<V: Vector, S: EdgeEnd> Admm<V, S> {
    pub fn new(local: &LocalProblem, rho: f64, anchored: bool) -> Self {
        let x = V::of(&local.first_state());
        let anchor = anchored.then(|| Cost::distance(local.agent.start.to_vec(), 1.0));
        let cost = Evaluator::new(anchor.as_ref().unwrap_or(&local.agent.cost), &x);
        let end = |(at, link): (usize, &Link)| {
            let side = S::new(&link.agreement);
            let zeros = S::Rows::zeros(side.rank());
            let warm = local.warm.as_ref().and_then(|warm| warm.multipliers[at].as_deref());
            let tuned_nu = warm.map_or_else(|| zeros.clone(), S::Rows::of);
            let mut z = tuned_nu.clone();
            (0..side.rank()).for_each(|row| z[row] -= rho * side.half(row, &x));
            End { side, z, z_sum: zeros, tuned_nu }
        };
        Self {
            ends: local.links.iter().enumerate().map(end).collect(),
            x_sum: V::zeros(x.len()),
            jumped: false,
            records: Records {
                marked: x.clone(),
                gradient: x.clone(),
                tuned_x: x.clone(),
                tuned_at: 0,
                optimum: local.optimum.clone(),
                anchored,
            },
            rho,
            local: LocalSolver::new(local, cost.shape()),
            cost,
            pull: x.clone(),
            previous: x.clone(),
            round: 0,
            failure: None,
            x,
        }
    }

    /// Updates z, and leaves Σ U'(z + ρ p) in `pull`.
    #[inline(always)]
    fn listen(&mut self, mut inbox: &[f64]) {
        let theta = if std::mem::take(&mut self.jumped) { 0.0 } else { RELAXATION };
        let (x, rho, mut pull) = (&self.x, self.rho, self.pull.take_zeroed());
        for end in &mut self.ends {
            let (nu, p) = end.hear(&mut inbox);
            for row in 0..end.side.rank() {
                end.z[row] = (1.0 - theta) * end.z[row] - theta * (nu[row] + rho * p[row]);
            }
            add_scaled(&mut end.z_sum, 1.0, &end.z);
            for row in 0..end.side.rank() {
                end.side.spread(row, end.message(row, x, rho).0, &mut pull);
            }
        }
        self.pull = pull;
    }
}

impl<V: Vector, S: EdgeEnd> Update for Admm<V, S> {
    #[inline(always)]
    fn post(&self, outbox: Outbox<'_>) {
        for (end, &slot) in self.ends.iter().zip(outbox.slots) {
            let (rank, slot) = (end.side.rank(), slot as usize);
            let (nu, p) = outbox.buffer[slot..slot + 2 * rank].split_at_mut(rank);
            end.write(&self.x, self.rho, nu, p);
        }
    }

    fn step(&mut self, inbox: &[f64], outbox: Outbox<'_>) {
        self.round += 1;
        if self.failure.is_none() {
            self.listen(inbox);
            self.previous.copy_from_slice(&self.x);
            self.local.solve(&mut self.cost, self.rho, &mut self.x, &mut self.pull);
            add_scaled(&mut self.x_sum, 1.0, &self.x);
            if !is_usable(&self.x) {
                self.x.copy_from_slice(&self.previous);
                self.failure = Some(StepFailure { round: self.round, left_domain: false });
            }
        }
        self.post(outbox);
    }

    /// ν and p stay as they are, so z = ν - ρ p follows ρ.
    fn tune(&mut self, tuning: Tuning) {
        let (rho, average) = (tuning.0[0], tuning.0[1] != 0.0);
        let rounds =
            (self.round - std::mem::replace(&mut self.records.tuned_at, self.round)) as f64;
        let take_mean = |values: &mut [f64], sums: &[f64]| {
            values.iter_mut().zip(sums).for_each(|(value, sum)| *value = sum / rounds);
        };
        self.jumped = average && rounds > 0.0 && self.failure.is_none();
        if self.jumped {
            take_mean(&mut self.x, &self.x_sum);
            self.local.restricted().inspect(|restricted| restricted.region().clamp(&mut self.x));
            self.ends.iter_mut().for_each(|end| take_mean(&mut end.z, &end.z_sum));
        }
        for end in &mut self.ends {
            for row in 0..end.side.rank() {
                let (nu, p) = end.message(row, &self.x, self.rho);
                end.tuned_nu[row] = nu;
                end.z[row] += (self.rho - rho) * p;
            }
            end.z_sum.fill(0.0);
        }
        self.records.tuned_x.copy_from_slice(&self.x);
        self.x_sum.fill(0.0);
        self.rho = rho;
    }

    fn measure(&mut self, inbox: &[f64]) -> Measurement {
        self.measurement(inbox)
    }

    /// The message (ν, p) = (-z, 0) leaves z as it is.
    fn stand_in(&self, fresh: &[bool], mut inbox: &mut [f64]) {
        for (end, &fresh) in self.ends.iter().zip(fresh) {
            let (message, rest) = inbox.split_at_mut(2 * end.side.rank());
            if !fresh {
                message.fill(0.0);
                message.iter_mut().zip(end.z.iter()).for_each(|(nu, z)| *nu = -z);
            }
            inbox = rest;
        }
    }

    fn archive(&mut self, archive: &mut Archive<'_>) {
        let Records { marked, tuned_x, tuned_at, .. } = &mut self.records;
        archive.course(&mut self.round, &mut self.failure);
        archive.word(tuned_at);
        archive.flag(&mut self.jumped);
        archive.reals([&mut self.rho]);
        for vector in [&mut self.x, &mut self.x_sum, marked, tuned_x] {
            archive.reals(vector.iter_mut());
        }
        for End { z, z_sum, tuned_nu, .. } in &mut self.ends {
            [z, z_sum, tuned_nu].into_iter().for_each(|rows| archive.reals(rows.iter_mut()));
        }
        self.local.archive(archive);
    }

    fn mark(&mut self) {
        self.records.marked.copy_from_slice(&self.x);
    }

    fn state(&self) -> &[f64] {
        &self.x
    }

    fn failure(&self) -> Option<StepFailure> {
        self.failure
    }

    fn part(&mut self, inbox: &[f64]) -> FinalReport {
        self.report(inbox)
    }
}
