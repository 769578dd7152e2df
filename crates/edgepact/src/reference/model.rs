//! The whole problem in scaled variables, with every constraint as one sparse row.

use std::ops::Range;

use edgepact_core::agreement::Listing;
use edgepact_core::cost::{Evaluator, Shape};
use edgepact_core::error::Cause;
use edgepact_core::problem::Network;
use edgepact_core::region::{Normal, Sense};
use edgepact_core::scaling::Scaling;
use edgepact_core::vector::{Dynamic, largest};

/// A constraint on a'x, for |a| = 1, told by the range of its multiplier y.
///
/// a'x - target may be positive only if y is at the top of its range, and negative only if at the bottom. That
/// covers equalities, inequalities, and the kinks of a 1-norm.
#[derive(Clone)]
pub struct Row {
    /// (variable, coefficient).
    pub entries: Vec<(usize, f64)>,
    pub target: f64,
    pub range: (f64, f64),
    /// If it is not 0, the row is the cost ½ (a'x - target)² / `compliance`, and not a constraint.
    pub compliance: f64,
    /// The index of its edge, if it is an edge's.
    pub edge: Option<usize>,
}

/// What to minimise.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Objectives,
    DistanceFromStart,
    /// Nothing, so that any feasible point will do.
    Feasibility,
    /// The edges' squared residuals, in the scaled rows. It shows a conflict most clearly.
    ScaledResiduals,
    /// The same in the rows as normalised in the user's units, which is what the best compromise means.
    Residuals,
}

pub struct Model {
    /// x = factor × x̂, for each variable.
    pub factors: Vec<f64>,
    pub start: Vec<f64>,
    pub rows: Vec<Row>,
    /// Each agent's variables and cost.
    costs: Vec<(Range<usize>, Evaluator<Dynamic>)>,
}

/// States and multipliers.
#[derive(Clone)]
pub struct Point {
    pub x: Vec<f64>,
    /// One for each row.
    pub y: Vec<f64>,
}

/// The costs at one x.
pub struct Expansion {
    pub gradient: Vec<f64>,
    /// (row, column, value) on and above the diagonal. Its pattern is the same at every x.
    pub hessian: Vec<(usize, usize, f64)>,
    /// How strongly the costs hold each variable: the curvature, plus the slope over the variable's size.
    pub strengths: Vec<f64>,
    /// The median of those that are not 0. It turns a gradient into a length.
    pub typical: f64,
}

impl Expansion {
    /// |dx'H dx|.
    pub fn curvature_along(&self, dx: &[f64]) -> f64 {
        let term = |&(row, column, value): &(usize, usize, f64)| {
            value * dx[row] * dx[column] * if row == column { 1.0 } else { 2.0 }
        };
        self.hessian.iter().map(term).sum::<f64>().abs()
    }
}

impl Row {
    pub fn value(&self, x: &[f64]) -> f64 {
        self.entries.iter().map(|&(variable, a)| a * x[variable]).sum()
    }

    /// a'x - target, less what its compliance allows at the multiplier `y`.
    pub fn excess(&self, x: &[f64], y: f64) -> f64 {
        self.value(x) - self.target - self.compliance * y
    }

    pub fn is_equality(&self) -> bool {
        self.range == Sense::Equal.multiplier_range()
    }
}

impl Model {
    pub fn new(network: &Network, scaling: &Scaling, goal: Goal) -> Result<Self, Cause> {
        let offsets = network.offsets();
        let factors =
            (0..offsets[offsets.len() - 1]).map(|variable| scaling.factor(variable)).collect();
        let mut model = Self { factors, start: Vec::new(), rows: Vec::new(), costs: Vec::new() };
        for (index, edge) in network.edges.iter().enumerate() {
            let ends = [edge.i, edge.j].map(|end| offsets[end as usize]);
            if goal == Goal::Residuals {
                let rows = &edge.agreement;
                for (row, &b) in rows.offset().iter().enumerate() {
                    let runs =
                        [rows.own_matrix(), rows.other_matrix()].map(|u| u.map(|u| u.row(row)));
                    model.add_edge_row(index, goal, row, runs, ends, b);
                }
            } else {
                network.listings(index).iter().for_each(|listing| {
                    model.add_listing(
                        index,
                        goal,
                        listing,
                        ends,
                        offsets[edge.i as usize + 1] - ends[0],
                    )
                });
            }
        }
        for (index, agent) in network.agents.iter().enumerate() {
            let (variables, anchored) =
                (offsets[index]..offsets[index + 1], goal == Goal::DistanceFromStart);
            let start = match goal {
                Goal::Objectives => agent.loose_start().ok_or(Cause::StartOutsideDomain)?,
                _ => agent.start.to_vec(),
            };
            model.start.extend(
                start.iter().zip(&model.factors[variables.clone()]).map(|(x, factor)| x / factor),
            );
            if goal == Goal::Objectives || anchored {
                model.costs.push((variables.clone(), agent.evaluator(&start, anchored)));
            }
            let l1 = if goal == Goal::Objectives { agent.l1_weights() } else { Vec::new() };
            for row in agent.region.rows_with(&l1) {
                if let Normal::Axis(k) = row.normal {
                    model.add_row([(variables.start + k, 1.0)], row.target, row.sense);
                }
            }
            let Some(own) = network.written.constraints.get(&index) else { continue };
            for (rows, sense) in [(&own.equal, Sense::Equal), (&own.at_most, Sense::AtMost)] {
                for (a, &b) in
                    rows.iter().flat_map(|(a, b)| a.iter().zip(b)).filter(|(_, b)| b.is_finite())
                {
                    model.add_row(variables.clone().zip(a.iter().copied()), b, sense);
                }
            }
        }
        Ok(model)
    }

    /// `dimension` is that of the edge's first end.
    fn add_listing(
        &mut self,
        edge: usize,
        goal: Goal,
        listing: &Listing<'_>,
        mut ends: [usize; 2],
        dimension: usize,
    ) {
        ends.rotate_left(usize::from(listing.reversed));
        for row in 0..listing.a.or(listing.c).map_or(dimension, <[_]>::len) {
            let runs = [listing.a, listing.c].map(|rows| rows.map(|rows| &rows[row][..]));
            self.add_edge_row(edge, goal, row, runs, ends, listing.b.map_or(0.0, |b| b[row]));
        }
    }

    /// `runs` are that `row` of A and of C, where `None` is of the identity.
    fn add_edge_row(
        &mut self,
        edge: usize,
        goal: Goal,
        row: usize,
        runs: [Option<&[f64]>; 2],
        ends: [usize; 2],
        b: f64,
    ) {
        let entries = [(0, 1.0), (1, -1.0)].into_iter().flat_map(|(end, sign)| {
            let (first, run) =
                runs[end].map_or((ends[end] + row, &[1.0][..]), |run| (ends[end], run));
            (first..).zip(run.iter().map(move |a| sign * a))
        });
        if let Some((row, length)) = self.add_row(entries, b, Sense::Equal) {
            row.edge = Some(edge);
            row.compliance = match goal {
                Goal::ScaledResiduals => 1.0,
                Goal::Residuals => length.powi(-2),
                _ => 0.0,
            };
        }
    }

    /// Adds a row given in the user's units, unless it is all zeros. It also returns the length that was divided out.
    fn add_row(
        &mut self,
        entries: impl IntoIterator<Item = (usize, f64)>,
        target: f64,
        sense: Sense,
    ) -> Option<(&mut Row, f64)> {
        let scaled = entries
            .into_iter()
            .filter(|entry| entry.1 != 0.0)
            .map(|(k, a)| (k, a * self.factors[k]));
        let mut entries: Vec<_> = scaled.collect();
        let length = entries.iter().map(|entry| entry.1.abs()).reduce(f64::hypot)?;
        entries.iter_mut().for_each(|entry| entry.1 /= length);
        let (least, most) = sense.multiplier_range();
        let row = Row {
            entries,
            target: target / length,
            range: (least * length, most * length),
            compliance: 0.0,
            edge: None,
        };
        Some((self.rows.push_mut(row), length))
    }

    pub fn is_quadratic(&self) -> bool {
        self.costs.iter().all(|(_, cost)| cost.shape() != Shape::General)
    }

    /// Adds `barrier` to the weight of every term -c log(u), and says whether there may be any.
    pub fn set_barrier(&mut self, barrier: f64) -> bool {
        self.costs.iter_mut().fold(false, |any, (_, cost)| cost.set_barrier(barrier) || any)
    }

    /// `x` in the user's units.
    pub fn unscaled(&self, x: &[f64]) -> Vec<f64> {
        edgepact_core::vector::scale_entries(x, &self.factors)
    }

    /// It has a NaN if `x` is outside a cost's domain.
    pub fn gradient(&mut self, x: &[f64]) -> Vec<f64> {
        let (x, mut gradient) = (self.unscaled(x), vec![0.0; x.len()]);
        for (variables, cost) in &mut self.costs {
            cost.evaluate(&x[variables.clone()], &mut gradient[variables.clone()]);
        }
        self.unscaled(&gradient)
    }

    pub fn expand(&mut self, x: &[f64]) -> Expansion {
        let (gradient, unscaled, mut hessian) = (self.gradient(x), self.unscaled(x), Vec::new());
        for (variables, cost) in &mut self.costs {
            let (shape, first, n) = (cost.shape(), variables.start, variables.len());
            let entry = |(row, column, value): (usize, usize, f64)| {
                (
                    first + row,
                    first + column,
                    value * self.factors[first + row] * self.factors[first + column],
                )
            };
            match (shape, cost.hessian(&unscaled[variables.clone()])) {
                (Shape::Isotropic(curvature), _) => {
                    hessian.extend((0..n).map(|k| entry((k, k, curvature))))
                }
                (_, own) => {
                    let upper = own.into_iter().flat_map(|own| {
                        (0..n).flat_map(move |row| (row..n).map(move |k| (row, k, own[(row, k)])))
                    });
                    hessian.extend(
                        upper.filter(|entry| entry.2 != 0.0 || shape == Shape::General).map(entry),
                    );
                }
            }
        }
        let mut strengths: Vec<_> =
            gradient.iter().zip(x).map(|(slope, x)| slope.abs() / x.abs().max(1.0)).collect();
        hessian
            .iter()
            .filter(|entry| entry.0 == entry.1)
            .for_each(|&(k, _, curvature)| strengths[k] += curvature.abs());
        for row in &self.rows {
            let kink = Some(row.range.1).filter(|weight| *weight > 0.0 && weight.is_finite());
            let strength =
                if row.compliance > 0.0 { 1.0 / row.compliance } else { kink.unwrap_or(0.0) };
            row.entries.iter().for_each(|&(variable, a)| strengths[variable] += strength * a * a);
        }
        let mut positive: Vec<_> =
            strengths.iter().copied().filter(|&strength| strength > 0.0).collect();
        let typical = match positive.len() {
            0 => 1.0,
            count => *positive.select_nth_unstable_by((count - 1) / 2, f64::total_cmp).1,
        };
        Expansion { gradient, hessian, strengths, typical }
    }

    /// The gradient of the Lagrangian.
    pub fn lagrangian(&self, gradient: &[f64], y: &[f64]) -> Vec<f64> {
        let mut sum = gradient.to_vec();
        for (row, y) in self.rows.iter().zip(y) {
            row.entries.iter().for_each(|&(variable, a)| sum[variable] += a * y);
        }
        sum
    }

    /// The largest length that the start and the rows suggest.
    pub fn reach(&self) -> f64 {
        let equalities = self.rows.iter().filter(|row| row.is_equality());
        equalities.map(|row| row.target.abs()).fold(largest(&self.start).max(1.0), f64::max)
    }
}
