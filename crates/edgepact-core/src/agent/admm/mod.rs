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

use super::links::Side;
use super::{Archive, Fault, Measurement, Outbox, Parting, Tuning, Update};
use crate::cost::{Cost, Evaluator};
use crate::problem::Share;
use crate::vector::{Vector, add_scaled, is_usable};
use local::Local;

/// θ. At 1 some modes would never decay.
pub const RELAXATION: f64 = 0.9;

pub struct Admm<V> {
    x: V,
    rho: f64,
    cost: Evaluator<V>,
    local: Local<V>,
    sides: Box<[Side<V>]>,
    /// For every row of every edge, in order.
    z: Box<[Summed]>,
    /// The sum of x over the rounds since the last tuning.
    x_sum: V,
    /// Whether z has just jumped, so that the messages under way are about another point.
    jumped: bool,
    pull: V,
    /// The last usable x.
    previous: V,
    round: u64,
    fault: Option<Fault>,
    records: Box<Records<V>>,
}

/// A value, and its sum over the rounds since the last tuning.
#[derive(Clone, Copy)]
struct Summed {
    now: f64,
    sum: f64,
}

/// What only a check needs.
struct Records<V> {
    marked: V,
    gradient: V,
    /// Every row's (ν, p) when it was last tuned.
    tuned: Box<[(f64, f64)]>,
    tuned_at: u64,
    optimum: Option<Box<[f64]>>,
    /// Whether `cost` is the distance from the start, which stands in when nobody has an objective.
    anchored: bool,
}

/// Takes the next `count` numbers off `values`.
#[inline(always)]
fn take<'a, T>(values: &mut &'a [T], count: usize) -> &'a [T] {
    let (taken, rest) = values.split_at(count);
    *values = rest;
    taken
}

impl<V: Vector> Admm<V> {
    pub fn new(share: &Share, rho: f64, anchored: bool) -> Self {
        let x = V::of(&share.first_state());
        let anchor = anchored.then(|| Cost::distance(share.member.start.clone(), 1.0));
        let cost = Evaluator::new(anchor.as_ref().unwrap_or(&share.member.cost), &x);
        let sides = Side::all(share);
        let mut tuned = Vec::with_capacity(sides.iter().map(Side::rank).sum());
        for (link, side) in sides.iter().enumerate() {
            let multiplier = share.warm.as_ref().and_then(|warm| warm.multipliers[link].as_deref());
            tuned.extend(
                (0..side.rank())
                    .map(|row| (multiplier.map_or(0.0, |nu| nu[row]), side.half(row, &x))),
            );
        }
        Self {
            z: tuned.iter().map(|(nu, p)| Summed { now: nu - rho * p, sum: 0.0 }).collect(),
            x_sum: V::zeros(x.len()),
            jumped: false,
            records: Box::new(Records {
                marked: x.clone(),
                gradient: x.clone(),
                tuned: tuned.into(),
                tuned_at: 0,
                optimum: share.optimum.clone(),
                anchored,
            }),
            rho,
            local: Local::new(share, cost.shape()),
            cost,
            sides,
            pull: x.clone(),
            previous: x.clone(),
            round: 0,
            fault: None,
            x,
        }
    }

    /// Updates z, and leaves Σ U'(z + ρ p) in `pull`.
    #[inline(always)]
    fn listen(&mut self, mut inbox: &[f64]) {
        let (x, rho, mut z) = (&self.x, self.rho, &mut self.z[..]);
        let theta = if std::mem::take(&mut self.jumped) { 0.0 } else { RELAXATION };
        let relax = |z: &mut Summed, nu: f64, p: f64| {
            z.now = (1.0 - theta) * z.now - theta * (nu + rho * p);
            z.sum += z.now;
            z.now
        };
        self.pull.fill(0.0);
        for side in &self.sides {
            match side {
                Side::Plain(offset) => {
                    let (own, rest) = z.split_at_mut(x.len());
                    let (nu, p) = take(&mut inbox, 2 * x.len()).split_at(x.len());
                    for k in 0..x.len() {
                        self.pull[k] +=
                            relax(&mut own[k], nu[k], p[k]) + rho * (x[k] - 0.5 * offset[k]);
                    }
                    z = rest;
                }
                Side::General(_) => {
                    let (own, rest) = z.split_at_mut(side.rank());
                    let (nu, p) = take(&mut inbox, 2 * own.len()).split_at(own.len());
                    for row in 0..own.len() {
                        side.spread(
                            row,
                            relax(&mut own[row], nu[row], p[row]) + rho * side.half(row, x),
                            &mut self.pull,
                        );
                    }
                    z = rest;
                }
            }
        }
    }
}

impl<V: Vector> Update for Admm<V> {
    #[inline(always)]
    fn post(&self, outbox: Outbox<'_>) {
        let (x, mut z) = (&self.x, &self.z[..]);
        for (side, &slot) in self.sides.iter().zip(outbox.slots) {
            match side {
                Side::Plain(offset) => {
                    let (z, message) =
                        (take(&mut z, x.len()), &mut outbox.buffer[slot as usize..][..2 * x.len()]);
                    for k in 0..x.len() {
                        let p = x[k] - 0.5 * offset[k];
                        (message[k], message[x.len() + k]) = (z[k].now + self.rho * p, p);
                    }
                }
                Side::General(_) => {
                    let (z, message) =
                        (take(&mut z, side.rank()), &mut outbox.buffer[slot as usize..]);
                    for row in 0..z.len() {
                        let p = side.half(row, x);
                        (message[row], message[z.len() + row]) = (z[row].now + self.rho * p, p);
                    }
                }
            }
        }
    }

    fn step(&mut self, inbox: &[f64], outbox: Outbox<'_>) {
        self.round += 1;
        if self.fault.is_none() {
            self.listen(inbox);
            self.previous.copy_from_slice(&self.x);
            self.local.solve(&mut self.cost, self.rho, &mut self.x, &mut self.pull);
            add_scaled(&mut self.x_sum, 1.0, &self.x);
            if !is_usable(&self.x) {
                self.x.copy_from_slice(&self.previous);
                self.fault = Some(Fault { round: self.round, left_domain: false });
            }
        }
        self.post(outbox);
    }

    /// ν and p stay as they are, so z = ν - ρ p follows ρ.
    fn tune(&mut self, tuning: Tuning) {
        let Tuning::Admm { rho, average } = tuning else { return };
        let rounds =
            (self.round - std::mem::replace(&mut self.records.tuned_at, self.round)) as f64;
        self.jumped = average && rounds > 0.0 && self.fault.is_none();
        if self.jumped {
            self.x.iter_mut().zip(self.x_sum.iter()).for_each(|(x, sum)| *x = sum / rounds);
            self.local.restricted().inspect(|restricted| restricted.region().clamp(&mut self.x));
            self.z.iter_mut().for_each(|z| z.now = z.sum / rounds);
        }
        let halves =
            self.sides.iter().flat_map(|side| (0..side.rank()).map(|row| side.half(row, &self.x)));
        for ((z, tuned), p) in self.z.iter_mut().zip(&mut self.records.tuned).zip(halves) {
            *tuned = (z.now + self.rho * p, p);
            *z = Summed { now: z.now + (self.rho - rho) * p, sum: 0.0 };
        }
        self.x_sum.fill(0.0);
        self.rho = rho;
    }

    fn measure(&mut self, inbox: &[f64]) -> Measurement {
        self.measurement(inbox)
    }

    /// The message (ν, p) = (-z, 0) leaves z as it is.
    fn stand_in(&self, fresh: &[bool], mut inbox: &mut [f64]) {
        let mut z = &self.z[..];
        for (side, &fresh) in self.sides.iter().zip(fresh) {
            let (z, (message, rest)) =
                (take(&mut z, side.rank()), inbox.split_at_mut(2 * side.rank()));
            if !fresh {
                message.fill(0.0);
                message.iter_mut().zip(z).for_each(|(nu, z)| *nu = -z.now);
            }
            inbox = rest;
        }
    }

    fn archive(&mut self, archive: &mut Archive<'_>) {
        archive.course(&mut self.round, &mut self.fault);
        archive.word(&mut self.records.tuned_at);
        archive.flag(&mut self.jumped);
        archive.reals(
            self.x
                .iter_mut()
                .chain(self.x_sum.iter_mut())
                .chain(self.records.marked.iter_mut())
                .chain([&mut self.rho]),
        );
        archive.reals(self.z.iter_mut().flat_map(|z| [&mut z.now, &mut z.sum]));
        archive.reals(self.records.tuned.iter_mut().flat_map(|(nu, p)| [nu, p]));
        self.local.archive(archive);
    }

    fn mark(&mut self) {
        self.records.marked.copy_from_slice(&self.x);
    }

    fn state(&self) -> &[f64] {
        &self.x
    }

    fn fault(&self) -> Option<Fault> {
        self.fault
    }

    fn part(&mut self, inbox: &[f64]) -> Parting {
        self.parting(inbox)
    }
}
