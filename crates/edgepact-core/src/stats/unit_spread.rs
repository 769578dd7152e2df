//! How far apart the units of a constrained problem's variables are.
//!
//! A constraint such as power = 1e6 × angle turns a long way in one variable into a tiny residual in
//! another. Then a residual that hardly moves is no sign of a conflict, and a small one no sign of an answer.

use crate::problem::Network;
use crate::region::Normal;
use crate::words::brief;

/// Coefficients this far apart are ordinary.
const ORDINARY: f64 = 1e-3;
/// A coefficient under this is the rounding of a zero.
const ZERO: f64 = 1e-14;
/// Active constraints can weaken the edges by any amount, so no μ is safe. With this for √μ, a conflict
/// means that no solution lies within a million residuals of x.
const CONSTRAINED_ROOT_GAP: f64 = 1e-6;

/// The least that any variable weighs in its agent's unit rows, over what is ordinary. It is at most 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UnitSpread(pub f64);

impl UnitSpread {
    /// Measures `network`, and adds a warning if its units are far apart.
    pub fn of(network: &Network, warnings: &mut Vec<String>) -> Self {
        let mut weakest = (ORDINARY, None);
        for (index, agent) in network.agents.iter().enumerate() {
            if agent.region.is_everything() {
                continue;
            }
            let (own, links) = (agent.region.rows_with(0.0, 0), network.local(index).links);
            let own = own.iter().filter_map(|row| match &row.normal {
                Normal::Dense(a) => Some(&a[..]),
                Normal::Axis(_) => None,
            });
            let edges = links.iter().filter_map(|link| link.agreement.own_matrix());
            let edges = edges.flat_map(|u| (0..u.rows()).map(|row| u.row(row)));
            for rows in [own.collect::<Vec<_>>(), edges.collect()] {
                for k in 0..agent.start.len() {
                    let weight = rows.iter().map(|row| row[k].abs()).fold(0.0, f64::max);
                    if (ZERO..weakest.0).contains(&weight) {
                        weakest = (weight, Some((&agent.id, k)));
                    }
                }
            }
        }
        warnings.extend(weakest.1.map(|(id, k)| {
            format!(
                "x[{k}] of agent {id} weighs only {} in its constraints, so this may be very slow to solve; \
                 choose units in which the variables are of like size, such as per-unit for power",
                brief(weakest.0)
            )
        }));
        Self(weakest.0 / ORDINARY)
    }

    /// Whether the units are far apart.
    pub fn is_weak(self) -> bool {
        self.0 < 1.0
    }

    /// The residual that vouches for `tolerance` in x, but not one too near the `resolution` of x.
    pub fn allowed_residual(self, tolerance: f64, resolution: f64) -> f64 {
        (tolerance * self.0).max(tolerance.min(1e3 * resolution))
    }

    /// What stands in for √μ when agents have constraints.
    pub fn root_gap(self) -> f64 {
        CONSTRAINED_ROOT_GAP * self.0
    }
}
