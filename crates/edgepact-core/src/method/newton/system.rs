//! One agent's part of the Newton system, from its assembly to its step.
//!
//! ```text
//! [ ∇²f + W    K' ] [dx]       [ ∇f + K'y ]       K: the edges and its own general rows
//! [ K         -C  ] [dy]  = -  [ excess   ]       C: slack / room, and W: one over that of the bounds
//! ```
//!
//! The right side has three parts: the residuals, a unit of μ, and Mehrotra's second-order term. Each is reduced on
//! its way up the tree, and the root says how to mix them.

use super::front::{Factor, Front, PivotRule, triangle};
use super::layout::Layout;
use super::point::{Direction, strict_bound};
use super::state::State;
use crate::cost::Shape;
use crate::vector::{ROUNDING, Scratch, add_scaled, dot};

/// σ follows a variable's own strength down to this share of the typical one. Lower would spoil the other pivots.
const SOFTEST: f64 = 1e-8;

pub struct System {
    factor: Factor,
    /// C, for each of its own rows.
    compliances: Vec<f64>,
    parts: smallvec::SmallVec<[RightSide; 1]>,
    /// If its x is replaced by its parent's, the rows of the Schur complement that belong to that.
    parent_rows: Vec<f64>,
    /// Whether the elimination was cancelled.
    pub is_abandoned: bool,
}

struct RightSide {
    /// What each side's slack × room is to become.
    targets: Vec<f64>,
    /// For each of its own rows.
    excess: Vec<f64>,
    reduced: Vec<f64>,
}

/// A child's matrix and right side.
pub type Contribution<'a> = (&'a [f64], &'a [f64]);

/// Splits what a child with so many `unknowns` has sent after its keys.
pub fn contribution(numbers: &[f64], unknowns: usize) -> Option<Contribution<'_>> {
    numbers.split_at_checked(triangle(unknowns)).filter(|(_, gradient)| gradient.len() == unknowns)
}

impl System {
    /// Adds the `children`'s systems to its own, eliminates, and appends what is left to `message`.
    pub fn factorise(
        state: &mut State,
        layout: &Layout,
        children: &[Contribution<'_>],
        message: &mut Vec<f64>,
    ) -> Self {
        state.model.cost.set_barrier(state.shared.log_weight);
        let (_, variables) = state.variables();
        let (mut front, mut gradient) = (Front::zeros(layout.size), vec![0.0; layout.size]);
        add_hessian(state, layout, &mut front);
        variables
            .iter()
            .zip(&mut gradient[layout.x..])
            .for_each(|(variable, entry)| *entry = variable.slope);
        add_links(state, layout, &mut front, &mut gradient);
        let (compliances, excess) = add_own_rows(state, layout, &mut front, &mut gradient);
        for (places, (matrix, _)) in layout.children().zip(children) {
            front.add_triangle(places, matrix);
        }

        let rule = |unknown: usize| {
            let (shared, typical) = (state.shared, state.shared.strength);
            let Some(k) = unknown.checked_sub(layout.x) else {
                return PivotRule { floor: -shared.dual_floor(), weight: typical };
            };
            // A variable that has gone far out takes longer steps, so an unbounded problem soon shows.
            let most = typical * state.length / state.point.x[k].abs().max(state.length);
            let own = Some(variables[k].strength)
                .filter(|&own| own > 0.0)
                .map_or(most, |own| own.max(SOFTEST * most).min(most));
            PivotRule { floor: shared.primal_floor(own), weight: 1.0 / typical }
        };
        let factor = front.eliminate(&(0..layout.eliminated).map(rule).collect::<Scratch<_>>());
        front.write_from(layout.eliminated, message);
        let (kept, replaced) =
            (layout.eliminated..layout.size, layout.passed_on() - layout.leaving.len());
        let mut parent_rows = Vec::with_capacity(replaced * kept.len());
        kept.clone()
            .take(replaced)
            .for_each(|row| parent_rows.extend(kept.clone().map(|column| front.get(row, column))));

        let mut system = Self {
            is_abandoned: factor.is_none(),
            factor: factor.unwrap_or_default(),
            compliances,
            parts: smallvec::SmallVec::new(),
            parent_rows,
        };
        let (first, side) =
            (message.len(), RightSide { targets: Vec::new(), excess, reduced: gradient });
        system.reduce(state, layout, side, children.iter().map(|child| child.1), message);
        // Its own step is its parent's less the edge's residual.
        for (row, residual) in system.parent_rows.chunks(kept.len().max(1)).zip(substitution(state))
        {
            add_scaled(&mut message[first..], -residual, row);
        }
        system
    }

    /// Adds the part of the right side that takes each slack × room to its entry of `targets`.
    pub fn add_part<'a>(
        &mut self,
        state: &State,
        layout: &Layout,
        targets: Vec<f64>,
        children: impl Iterator<Item = &'a [f64]>,
        message: &mut Vec<f64>,
    ) {
        let (mut excess, first) = (vec![0.0; self.compliances.len()], state.model.link_rows());
        for (side, target) in state.point.sides.iter().zip(&targets) {
            excess[side.row - first] -= side.sign * target / side.room;
        }
        self.reduce(
            state,
            layout,
            RightSide { targets, excess, reduced: vec![0.0; layout.size] },
            children,
            message,
        );
    }

    fn reduce<'a>(
        &mut self,
        state: &State,
        layout: &Layout,
        mut part: RightSide,
        children: impl Iterator<Item = &'a [f64]>,
        message: &mut Vec<f64>,
    ) {
        for ((row, excess), compliance) in
            state.model.own_rows(state.has_cost()).zip(&part.excess).zip(&self.compliances)
        {
            match (state.model.bounded_variable(row), layout.row(row)) {
                (Some(k), _) => part.reduced[layout.x + k] += excess / compliance,
                (None, Some(place)) => part.reduced[place] += excess,
                (None, None) => {}
            }
        }
        for (places, child) in layout.children().zip(children) {
            places
                .iter()
                .zip(child)
                .for_each(|(&place, entry)| part.reduced[place as usize] += entry);
        }
        self.factor.reduce(&mut part.reduced);
        message.extend(&part.reduced[layout.eliminated..]);
        self.parts.push(part);
    }

    /// Every unknown and its own step, for this `mix` of the right sides. `given` has the unknowns that it passed on.
    pub fn solve(
        &self,
        state: &State,
        layout: &Layout,
        mix: &[f64],
        given: &[f64],
    ) -> (Scratch<f64>, Direction) {
        let mixed = |len: usize, of: fn(&RightSide) -> &[f64]| {
            let mut sum = Scratch::from_elem(0.0, len);
            self.parts
                .iter()
                .zip(mix)
                .for_each(|(part, &share)| add_scaled(&mut sum, share, of(part)));
            sum
        };
        let (model, point) = (&state.model, &state.point);
        let (mut values, mut dy) =
            (mixed(layout.size, |part| &part.reduced), vec![0.0; point.y.len()]);
        let parent =
            model.parent().map(|link| &model.ends[link]).filter(|end| end.is_substituted());
        let parent_rows = parent.map_or(0..0, |end| end.rows());
        parent_rows
            .clone()
            .zip(&values[layout.eliminated..])
            .for_each(|(row, entry)| dy[row] = -entry - point.y[row]);
        let kept = &mut values[layout.eliminated..];
        kept.fill(0.0);
        add_scaled(kept, 1.0, given);
        kept.iter_mut().zip(substitution(state)).for_each(|(value, residual)| *value -= residual);
        // The edge to its parent carries the whole subtree's gradient.
        parent_rows
            .zip(self.parent_rows.chunks(kept.len().max(1)))
            .for_each(|(row, entries)| dy[row] -= dot(entries, kept));
        self.factor.recover(&mut values);

        let dx = values[layout.x..][..model.dimension()].to_vec();
        for end in &model.ends {
            end.rows().for_each(|row| {
                layout
                    .row(row)
                    .into_iter()
                    .for_each(|place| dy[row] = model.sign(end) * values[place])
            });
        }
        let excess = mixed(self.compliances.len(), |part| &part.excess);
        for ((row, excess), compliance) in
            model.own_rows(state.has_cost()).zip(excess).zip(&self.compliances)
        {
            let condensed = model.bounded_variable(row).map(|k| (dx[k] + excess) / compliance);
            dy[row] = condensed.or(layout.row(row).map(|place| values[place])).unwrap_or(0.0);
        }
        let sides = point.sides.iter().zip(mixed(point.sides.len(), |part| &part.targets)).map(
            |(side, target)| {
                let room = -side.sign * dy[side.row];
                let slack = strict_bound(model, side.row).map_or_else(
                    || (target - side.slack * room) / side.room - side.slack,
                    |k| side.sign * dx[k],
                );
                (slack, room)
            },
        );
        (values, Direction { sides: sides.collect(), x: dx, y: dy })
    }

    /// Σ C dy² over its own rows: the stiffness that the barrier adds along a `direction`.
    pub fn barrier_curvature(&self, state: &State, direction: &Direction) -> f64 {
        let changes = &direction.y[state.model.link_rows()..];
        self.compliances
            .iter()
            .zip(changes)
            .map(|(compliance, change)| compliance * change * change)
            .sum()
    }
}

/// What a step is to remove of a `row`'s `residual`. Rounding is left, since active bounds would turn it into a large force.
fn to_remove(state: &State, row: usize, residual: f64) -> f64 {
    let terms: f64 = state.model.entries(row).map(|(k, a)| (a * state.point.x[k]).abs()).sum();
    if residual.abs() > 0.5 * ROUNDING * (terms + state.model.rows[row].target.abs()) {
        state.shared.closing * residual
    } else {
        0.0
    }
}

/// The residual of the edge to its parent, if its x is replaced by the parent's.
fn substitution(state: &State) -> impl Iterator<Item = f64> {
    let model = &state.model;
    let end = model
        .parent()
        .map(|link| &model.ends[link])
        .filter(|end| end.is_substituted() && state.has_cost());
    end.map_or(0..0, |end| end.rows()).map(|row| to_remove(state, row, state.residuals[row]))
}

fn add_hessian(state: &mut State, layout: &Layout, front: &mut Front) {
    let (x, first) = (&state.point.x, layout.x);
    match state.model.cost.shape() {
        _ if !state.has_cost() => {}
        Shape::Isotropic(curvature) => {
            (first..first + x.len()).for_each(|k| front.add(k, k, curvature))
        }
        _ => {
            for (hessian, row) in state
                .model
                .cost
                .hessian(x)
                .into_iter()
                .flat_map(|hessian| (0..x.len()).map(move |row| (hessian, row)))
            {
                hessian.row(row)[..=row]
                    .iter()
                    .zip(first..)
                    .for_each(|(&entry, column)| front.add(first + row, column, entry));
            }
        }
    }
}

fn add_links(state: &State, layout: &Layout, front: &mut Front, gradient: &mut [f64]) {
    let (model, y, compliance) = (&state.model, &state.point.y, state.link_compliance());
    for end in model.ends.iter().filter(|end| !end.is_substituted()) {
        let sign = model.sign(end);
        for row in end.rows() {
            model.entries(row).for_each(|(k, a)| gradient[layout.x + k] += a * y[row]);
            // Each end supplies half of the row's own terms.
            if let Some(place) = layout.row(row) {
                model.entries(row).for_each(|(k, a)| front.add(place, layout.x + k, sign * a));
                front.add(place, place, -0.5 * compliance);
                gradient[place] +=
                    0.5 * sign * to_remove(state, row, state.residuals[row] - compliance * y[row]);
            }
        }
    }
    let parent = model
        .parent()
        .map(|link| &model.ends[link])
        .filter(|end| end.is_substituted() && !state.has_cost());
    for (k, row) in parent.into_iter().flat_map(|end| end.rows().enumerate()) {
        let (own, other, weight) = (layout.x + k, layout.eliminated + k, 1.0 / compliance);
        [(own, own, weight), (other, other, weight), (other, own, -weight)]
            .into_iter()
            .for_each(|(row, column, entry)| front.add(row, column, entry));
        gradient[own] += weight * state.residuals[row];
        gradient[other] -= weight * state.residuals[row];
    }
}

/// Returns each row's compliance and excess.
fn add_own_rows(
    state: &State,
    layout: &Layout,
    front: &mut Front,
    gradient: &mut [f64],
) -> (Vec<f64>, Vec<f64>) {
    let (model, point, rows) = (&state.model, &state.point, state.model.own_rows(state.has_cost()));
    let (mut compliances, mut excess) = (vec![0.0; rows.len()], vec![0.0; rows.len()]);
    for side in &point.sides {
        compliances[side.row - rows.start] += side.slack / side.room;
        excess[side.row - rows.start] += side.sign * side.slack;
    }
    for (row, excess) in
        rows.clone().zip(&mut excess).filter(|(row, _)| strict_bound(model, *row).is_none())
    {
        *excess +=
            to_remove(state, row, model.value(row, &point.x) - model.rows[row].target - *excess);
    }
    for (row, compliance) in rows.zip(&compliances) {
        for (k, a) in model.entries(row).map(|(k, a)| (layout.x + k, a)) {
            gradient[k] += a * point.y[row];
            match layout.row(row) {
                Some(place) => front.add(place, k, a),
                None => front.add(k, k, 1.0 / compliance),
            }
        }
        layout.row(row).into_iter().for_each(|place| front.add(place, place, -compliance));
    }
    (compliances, excess)
}
