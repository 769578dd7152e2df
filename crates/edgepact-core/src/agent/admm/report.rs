//! What an ADMM agent tells the coordinator.

use super::Admm;
use crate::agent::side::EdgeEnd;
use crate::agent::{FinalReport, Measurement};
use crate::vector::{Vector, dot, largest, largest_difference, squared_distance, worse};

impl<V: Vector, S: EdgeEnd> Admm<V, S> {
    pub(super) fn measurement(&mut self, mut inbox: &[f64]) -> Measurement {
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
            failure: self.failure,
            ..Measurement::default()
        };
        records.gradient.copy_from_slice(lagrangian);
        r.fill(0.0);
        for end in &mut self.ends {
            let ((other_nu, other_p), side) = (end.hear(&mut inbox), &end.side);
            for row in 0..side.rank() {
                let (nu, p) = end.message(row, x, rho);
                side.spread(row, 0.5 * (nu - other_nu[row]), lagrangian);
                side.spread(row, p - other_p[row], r);
                measurement.discord += (nu + other_nu[row]).powi(2);
                measurement.dual_travel += (nu - end.tuned_nu[row]).powi(2);
                measurement.primal_travel += (p - side.half(row, &records.tuned_x)).powi(2);
                measurement.force = worse(measurement.force, nu.abs());
            }
            end.side.measure(|side, row| side.half(row, x) - other_p[row], &mut measurement);
        }
        measurement.imbalance = dot(r, r).sqrt();
        if let Some(restricted) = self.local.restricted() {
            restricted.add_subgradient(lagrangian);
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

    pub(super) fn report(&mut self, mut inbox: &[f64]) -> FinalReport {
        let (x, rho) = (&self.x, self.rho);
        let mut report = FinalReport {
            x: x.to_vec(),
            convex: self.cost.is_convex_at(x),
            ..FinalReport::default()
        };
        for end in &mut self.ends {
            let (other_nu, other_p) = end.hear(&mut inbox);
            let residual = end
                .side
                .measure(|side, row| side.half(row, x) - other_p[row], &mut Measurement::default());
            let multiplier =
                (0..end.side.rank()).map(|row| 0.5 * (end.message(row, x, rho).0 - other_nu[row]));
            report.add_edge(residual, multiplier.collect());
        }
        report
    }
}
