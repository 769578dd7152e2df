//! What an ADMM agent tells the coordinator.

use super::{Admm, Summed, take};
use crate::agent::links::Side;
use crate::agent::{Measurement, Parting};
use crate::vector::{Vector, dot, largest, largest_difference, squared_distance, worse};

/// Each edge, with its z and the neighbour's ν and p.
fn edges<'a, V: Vector>(
    sides: &'a mut [Side<V>],
    mut z: &'a [Summed],
    mut inbox: &'a [f64],
) -> impl Iterator<Item = (&'a mut Side<V>, &'a [Summed], &'a [f64], &'a [f64])> {
    sides.iter_mut().map(move |side| {
        let rank = side.rank();
        (side, take(&mut z, rank), take(&mut inbox, rank), take(&mut inbox, rank))
    })
}

impl<V: Vector> Admm<V> {
    pub(super) fn measurement(&mut self, inbox: &[f64]) -> Measurement {
        // Between steps, `pull` and `previous` are free.
        let Self { x, rho, cost, records, pull: lagrangian, previous: r, .. } = self;
        let (rho, objective, curvature) = (*rho, cost.evaluate(x, lagrangian), cost.curvature(x));
        let mut measurement = Measurement {
            objective: if records.anchored { 0.0 } else { objective },
            slope: largest(lagrangian),
            curvature: curvature.typical,
            stiffness: curvature.largest,
            magnitude: largest(x),
            moved: largest_difference(x, &records.marked),
            error_squares: records.optimum.as_ref().map_or(0.0, |best| squared_distance(x, best)),
            fault: self.fault,
            ..Measurement::default()
        };
        records.gradient.copy_from_slice(lagrangian);
        r.fill(0.0);
        let mut before = records.tuned.iter();
        for (side, z, other_nu, other_p) in edges(&mut self.sides, &self.z, inbox) {
            for (row, (nu_before, p_before)) in (0..z.len()).zip(&mut before) {
                let p = side.half(row, x);
                let nu = z[row].now + rho * p;
                side.spread(row, 0.5 * (nu - other_nu[row]), lagrangian);
                side.spread(row, p - other_p[row], r);
                measurement.discord += (nu + other_nu[row]).powi(2);
                measurement.dual_travel += (nu - nu_before).powi(2);
                measurement.primal_travel += (p - p_before).powi(2);
                measurement.force = worse(measurement.force, nu.abs());
            }
            side.measure(|side, row| side.half(row, x) - other_p[row], &mut measurement);
        }
        measurement.imbalance = dot(r, r).sqrt();
        if let Some(restricted) = self.local.restricted() {
            restricted.add_forces(lagrangian);
            measurement.objective +=
                restricted.l1() * x.iter().map(|entry| entry.abs()).sum::<f64>();
            measurement.slope += restricted.l1();
            measurement.imbalance = restricted.imbalance(x, r);
            // A local solve that failed must not pass for convergence, and nor must a start that
            // no solve has seen, since its subgradient of the 1-norm is not known.
            measurement.edge = worse(measurement.edge, restricted.region().violation(x));
            measurement.stationarity = if self.round == 0 { restricted.l1() } else { 0.0 };
        }
        measurement.stationarity = worse(measurement.stationarity, largest(lagrangian));
        let l1 = self.local.restricted().map_or(0.0, |restricted| restricted.l1());
        measurement.own_stationarity = cost.own_stationarity(&records.gradient, l1, lagrangian);
        measurement
    }

    pub(super) fn parting(&mut self, inbox: &[f64]) -> Parting {
        let (x, rho) = (&self.x, self.rho);
        let mut parting =
            Parting { x: x.to_vec(), convex: self.cost.is_convex_at(x), ..Parting::default() };
        for (side, z, other_nu, other_p) in edges(&mut self.sides, &self.z, inbox) {
            let residual = side
                .measure(|side, row| side.half(row, x) - other_p[row], &mut Measurement::default());
            let multiplier = (0..z.len())
                .map(|row| 0.5 * (z[row].now + rho * side.half(row, x) - other_nu[row]));
            parting.add_edge(residual, multiplier.collect());
        }
        parting
    }
}
