//! One agent's part of the interior point.
//!
//! A row whose multiplier y has a finite range is written a'x - target = above - below, with
//! above × (most - y) = μ and below × (y - least) = μ. That covers inequalities and the kinks of a 1-norm.

use super::ball::Ball;
use super::model::Model;
use super::shared::Sizes;
use crate::method::Archive;
use crate::region::Sense;
use crate::vector::{Scratch, add_scaled, dot, largest};

/// A start is moved this many typical lengths inside its bounds, or to their middle if that is nearer.
const INSIDE: f64 = 1.0;
/// The same for a curved cost, whose start may have been chosen with care, and for a warm start.
const JUST_INSIDE: f64 = 0.1;
const WARM_INSIDE: f64 = 0.01;
/// Halvings of that distance, in search of the cost's domain.
const HALVINGS: i32 = 200;
/// A slack under this share of its bound has more digits than x has.
const NEAR: f64 = 1e-6;

#[derive(Clone)]
pub struct Point {
    pub x: Vec<f64>,
    /// The multiplier of each row.
    pub y: Vec<f64>,
    /// Those of the rows, and then one for each ball.
    pub sides: Vec<Side>,
    /// For each row of a ball, its entry of the point inside. It is empty if there are no balls.
    pub inner: Box<[f64]>,
}

/// One finite end of a multiplier's range.
#[derive(Clone, Copy)]
pub struct Side {
    pub row: usize,
    /// 1 for the top of the range, -1 for the bottom, and 0 for a ball.
    pub sign: f64,
    pub slack: f64,
    /// How far the multiplier is from this end.
    pub room: f64,
}

/// A Newton step.
pub struct Direction {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// For each side, the change in its slack and in its room.
    pub sides: Vec<(f64, f64)>,
    pub inner: Box<[f64]>,
}

/// The variable of a row that x must stay strictly within. Its slack is exact from the start.
pub fn strict_bound(model: &Model, row: usize) -> Option<usize> {
    model.bounded_variable(row).filter(|_| !matches!(model.rows()[row].sense, Sense::Kink(_)))
}

/// Every ball of the agent's, on its links and of its own.
pub fn balls<'a>(model: &'a Model, point: &'a Point) -> impl Iterator<Item = Ball<'a>> {
    model.balls().zip(point.linear_sides().len()..).map(|((rows, radius), side)| {
        let Side { slack, room, .. } = point.sides[side];
        let values = [&point.inner[rows.clone()], &point.y[rows.clone()]];
        Ball::new((rows, radius), side, values, [slack, room])
    })
}

impl Direction {
    /// What its linear model leaves out of each side's slack × room after a whole step, with the sign reversed.
    pub fn second_order(&self, model: &Model, point: &Point) -> Vec<f64> {
        let mut terms: Vec<_> = self.sides.iter().map(|(slack, room)| -slack * room).collect();
        balls(model, point).for_each(|ball| {
            terms[ball.side] += point.sides[ball.side].room * ball.bend(&self.inner)
        });
        terms
    }
}

impl Point {
    /// The start, with every slack times its room the same. `links` are the residuals of the links' rows there.
    pub fn first(model: &mut Model, sizes: Sizes, has_cost: bool, links: &[f64]) -> Self {
        let warm = model.warm.clone().filter(|_| has_cost);
        let (inside, barrier) = match (&warm, model.is_curved() && has_cost) {
            (Some(_), _) => (WARM_INSIDE, WARM_INSIDE),
            (None, true) => (JUST_INSIDE, 1.0),
            (None, false) => (INSIDE, 1.0),
        };
        // Both ends of a link keep its slacks, so they must start them alike.
        let link_rows = model.link_rows();
        let margins = |row: usize| {
            let (inside, barrier) = if row < link_rows { (INSIDE, 1.0) } else { (inside, barrier) };
            (inside * sizes.length, barrier * sizes.strength * sizes.length.powi(2))
        };
        let (x, mut y) = (
            interior(model, margins(link_rows).0, has_cost),
            warm.map_or_else(|| Vec::with_capacity(model.rows().len()), Vec::from),
        );
        y.resize(model.rows().len(), 0.0);
        let residual = |row: usize| {
            links.get(row).copied().unwrap_or_else(|| model.value(row, &x) - model.targets[row])
        };
        let mut sides = Vec::new();
        for row in model.compliant_rows(has_cost) {
            let ((least, most), (inside, barrier)) =
                (model.rows()[row].sense.multiplier_range(), margins(row));
            for (sign, end) in
                [(1.0, most), (-1.0, least)].into_iter().filter(|(_, end)| end.is_finite())
            {
                let own = sign * residual(row);
                let (slack, room) = if end != 0.0 {
                    (own.max(0.0) + barrier / end.abs(), end.abs())
                } else {
                    let slack = if strict_bound(model, row).is_some() {
                        own.max(f64::EPSILON * inside)
                    } else {
                        own.abs().max(inside)
                    };
                    y[row] = -sign * barrier / slack;
                    (slack, barrier / slack)
                };
                sides.push(Side { row, sign, slack, room });
            }
        }
        let mut inner = vec![0.0; model.balls().next().map_or(0, |_| y.len())];
        for (rows, radius) in model.balls() {
            let r: Scratch<_> = rows.clone().map(residual).collect();
            let (length, (inside, barrier)) = (dot(&r, &r).sqrt(), margins(rows.start));
            let kept = length.min((radius - inside).max(0.5 * radius));
            let slack = 0.5 * (radius - kept) * (1.0 + kept / radius);
            for (row, r) in rows.clone().zip(r) {
                inner[row] = if kept < length { r * (kept / length) } else { r };
                y[row] = barrier / slack * inner[row] / radius;
            }
            sides.push(Side { row: rows.start, sign: 0.0, slack, room: barrier / slack });
        }
        Self { x, y, sides, inner: inner.into() }
    }

    /// The sides that are not balls'.
    pub fn linear_sides(&self) -> &[Side] {
        &self.sides[..self.sides.len()
            - self.sides.iter().rev().take_while(|side| side.sign == 0.0).count()]
    }

    /// Moves x and the slacks by `primal` times the `direction`, and the multipliers by `dual` times it.
    pub fn advance(&mut self, model: &Model, direction: &Direction, [primal, dual]: [f64; 2]) {
        let bends: Scratch<_> =
            balls(model, self).map(|ball| (ball.side, ball.bend(&direction.inner))).collect();
        bends.into_iter().for_each(|(side, bend)| self.sides[side].slack -= primal * primal * bend);
        add_scaled(&mut self.inner, primal, &direction.inner);
        self.x.iter_mut().zip(&direction.x).for_each(|(x, change)| *x += primal * change);
        self.y.iter_mut().zip(&direction.y).for_each(|(y, change)| *y += dual * change);
        for (side, (slack, room)) in self.sides.iter_mut().zip(&direction.sides) {
            (side.slack, side.room) = (side.slack + primal * slack, side.room + dual * room);
            // Rounding must not part a bound's slack from x.
            if let Some(k) = strict_bound(model, side.row) {
                let bound = model.targets[side.row];
                let own = side.sign * (self.x[k] - bound);
                if side.slack.min(own) > NEAR * bound.abs() {
                    side.slack = own;
                } else {
                    self.x[k] = bound + side.sign * side.slack;
                }
            }
        }
    }

    pub fn archive(&mut self, archive: &mut Archive<'_>) {
        archive.reals(self.x.iter_mut().chain(&mut self.y).chain(&mut self.inner));
        archive.reals(self.sides.iter_mut().flat_map(|side| [&mut side.slack, &mut side.room]));
    }
}

fn interior(model: &mut Model, inside: f64, has_cost: bool) -> Vec<f64> {
    let mut x = model.start.to_vec();
    if model.own_rows(false).is_empty() {
        return x;
    }
    let mut bounds = vec![(f64::NEG_INFINITY, f64::INFINITY); x.len()];
    for (row, k) in model.own_rows(false).filter_map(|row| Some((row, strict_bound(model, row)?))) {
        let (target, (lower, upper)) = (model.targets[row], &mut bounds[k]);
        if model.rows()[row].sense == Sense::AtMost {
            *upper = upper.min(target)
        } else {
            *lower = lower.max(target)
        }
    }
    let mut gradient = x.clone();
    for halving in 0..HALVINGS {
        for ((x, start), &(lower, upper)) in x.iter_mut().zip(&model.start).zip(&bounds) {
            let margin = inside.min(0.5 * (upper - lower)) * 0.5_f64.powi(halving);
            *x = start.max(lower + margin).min(upper - margin);
        }
        if !(has_cost && model.is_curved())
            || (model.cost.evaluate(&x, &mut gradient) + largest(&gradient)).is_finite()
        {
            break;
        }
    }
    x
}
