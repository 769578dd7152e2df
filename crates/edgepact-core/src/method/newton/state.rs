//! One agent's numbers between iterations, and how far they are from optimal.

use super::model::Model;
use super::point::{Direction, Point};
use super::shared::{Action, NewtonConfig, Shared, Sizes};
use super::summary::Residuals;
use crate::cost::Shape;
use crate::measure::OWN_ALLOWANCE;
use crate::method::Archive;
use crate::problem::Role;
use crate::region::Sense;
use crate::vector::{ROUNDING, Scratch, largest, worse};

pub struct State {
    pub model: Model,
    pub point: Point,
    pub shared: Shared,
    /// The typical size of a variable.
    pub length: f64,
    /// While the compromise is sought, the point at which the costs were set aside.
    suspended: Option<Box<Point>>,
    /// The residual that each link's row is to keep. It is empty until a compromise has been found.
    shifts: Vec<f64>,
    /// The residual of each link's row, less its shift.
    pub residuals: Vec<f64>,
    /// Of the last step, as in [`Residuals`].
    moved: f64,
    approached: f64,
}

/// The cost and the optimality conditions at the point.
pub struct Evaluation {
    pub residuals: Residuals,
    /// The largest gradient step that the bounds allow, in working units and in the user's.
    pub stationarity: [f64; 2],
    /// The most by which its own constraints are broken.
    pub violation: f64,
}

/// One variable at the point.
#[derive(Clone, Copy, Default)]
pub struct Variable {
    /// The cost's slope.
    pub slope: f64,
    /// The cost's curvature, plus its slope over the variable's size.
    pub strength: f64,
    /// The size of the terms that make up the slope.
    terms: f64,
    /// The force of every row but the bounds and kinks, and the sizes of all the rows' forces.
    force: f64,
    forces: f64,
}

impl State {
    pub fn new(mut model: Model, config: &NewtonConfig) -> Self {
        let (point, residuals) =
            (Point::first(&mut model, config.sizes, true), vec![0.0; model.link_rows()]);
        Self {
            model,
            point,
            shared: Shared::new(config.sizes),
            length: config.sizes.length,
            suspended: None,
            shifts: Vec::new(),
            residuals,
            moved: 0.0,
            approached: 0.0,
        }
    }

    /// Whether the costs count. Otherwise each edge is the cost ½ strength |e|², and not a constraint.
    pub fn has_cost(&self) -> bool {
        self.suspended.is_none()
    }

    /// How far a link's row gives way to its multiplier.
    pub fn link_compliance(&self) -> f64 {
        if self.has_cost() { 0.0 } else { 1.0 / self.shared.strength }
    }

    /// The residual of a link's `row` in the problem as given.
    pub fn unshifted(&self, row: usize) -> f64 {
        self.residuals[row] + self.shifts.get(row).copied().unwrap_or(0.0)
    }

    /// Takes in each neighbour's a'x.
    pub fn hear(&mut self, theirs: &[f64]) {
        for (row, (residual, theirs)) in self.residuals.iter_mut().zip(theirs).enumerate() {
            *residual =
                (self.model.value(row, &self.point.x) - theirs) - self.model.rows[row].target;
        }
        self.residuals
            .iter_mut()
            .zip(&self.shifts)
            .for_each(|(residual, shift)| *residual -= shift);
    }

    pub fn advance(&mut self, direction: &Direction, lengths: [f64; 2]) {
        if lengths[0] > 0.0 {
            self.point.advance(&self.model, direction, lengths);
        }
        let sides = self.point.sides.iter().zip(&direction.sides);
        let limits =
            sides.filter(|(side, _)| !matches!(self.model.rows[side.row].sense, Sense::Kink(_)));
        self.approached = lengths[0] * limits.map(|(_, change)| -change.0).fold(0.0, f64::max);
        self.moved = lengths[0] * largest(&direction.x);
    }

    /// Goes back to the start, with the costs.
    pub fn restart(&mut self, config: &NewtonConfig) {
        (self.suspended, self.shifts, self.shared) = (None, Vec::new(), Shared::new(config.sizes));
        self.point = self.first_point(true);
    }

    /// Follows an `action` that changes the problem that is being solved.
    pub fn change_problem(&mut self, action: Action) {
        (self.moved, self.approached) = (0.0, 0.0);
        if action == Action::SeekCompromise {
            let first = self.first_point(false);
            self.suspended = Some(Box::new(std::mem::replace(&mut self.point, first)));
        } else {
            self.shifts =
                if action == Action::Resume { Vec::new() } else { self.residuals.clone() };
            let suspended = self.suspended.take().filter(|_| action == Action::Resume);
            self.point = suspended.map_or_else(|| self.first_point(true), |point| *point);
        }
    }

    fn first_point(&mut self, has_cost: bool) -> Point {
        Point::first(
            &mut self.model,
            Sizes { length: self.length, strength: self.shared.strength },
            has_cost,
        )
    }

    /// The objective, and each variable's slope and strength.
    pub fn variables(&mut self) -> (f64, Scratch<Variable>) {
        let has_cost = self.has_cost();
        let Self { model, point: Point { x, .. }, length, .. } = self;
        let (mut gradient, mut variables) =
            (Scratch::from_elem(0.0, x.len()), Scratch::from_elem(Variable::default(), x.len()));
        let mut objective = model.cost.evaluate(x, &mut gradient);
        for row in model.own_rows(false).end..model.rows.len() {
            if let (Some(k), Sense::Kink(weight)) =
                (model.bounded_variable(row), model.rows[row].sense)
            {
                objective += weight * x[k].abs();
                variables[k].terms = if has_cost { weight } else { 0.0 };
            }
        }
        let isotropic =
            if let Shape::Isotropic(curvature) = model.cost.shape() { curvature } else { 0.0 };
        let hessian = has_cost.then(|| model.cost.hessian(x));
        for (k, (variable, slope)) in variables.iter_mut().zip(gradient).enumerate() {
            let (curvature, terms) = match hessian {
                None => continue,
                Some(None) => (isotropic, isotropic * x[k].abs()),
                Some(Some(hessian)) => (
                    hessian[(k, k)].abs(),
                    hessian.row(k).iter().zip(&*x).map(|(h, x)| (h * x).abs()).sum(),
                ),
            };
            let slopes = variable.terms + slope.abs();
            *variable = Variable {
                slope,
                strength: curvature + slopes / x[k].abs().max(*length),
                terms: terms + slopes,
                ..*variable
            };
        }
        (objective, variables)
    }

    pub fn evaluate(&mut self) -> Evaluation {
        let has_logarithms = f64::from(self.model.cost.set_barrier(0.0) && self.has_cost());
        let (objective, mut variables) = self.variables();
        let (model, Point { x, y, sides }) = (&self.model, &self.point);
        let mut found = Residuals {
            agents: 1.0,
            has_logarithms,
            objective,
            sides: sides.len() as f64,
            magnitude: largest(x),
            multiplier: largest(y),
            moved: self.moved,
            approached: self.approached,
            has_curved_cost: f64::from(self.has_cost() && model.is_curved()),
            has_general_rows: f64::from(
                !model.own_rows(false).is_empty() || model.ends.iter().any(|end| !end.is_identity),
            ),
            ..Residuals::default()
        };
        for (row, y) in y.iter().enumerate() {
            let share = f64::from(model.bounded_variable(row).is_none());
            for (k, a) in model.entries(row) {
                variables[k].force += share * a * y;
                variables[k].forces += (a * y).abs();
            }
        }
        self.judge_links(&mut found);
        let violation = self.judge_own_rows(&variables, &mut found);
        let stationarity = self.judge_stationarity(&variables, &mut found);
        Evaluation { residuals: found, stationarity, violation }
    }

    fn judge_links(&self, found: &mut Residuals) {
        for end in &self.model.ends {
            let square: f64 = end.rows().map(|row| self.residuals[row].powi(2)).sum();
            if end.role == Role::Redundant {
                found.redundant_edge = worse(found.redundant_edge, square.sqrt());
                continue;
            }
            let error =
                |row: usize| self.residuals[row] - self.link_compliance() * self.point.y[row];
            found.primal =
                worse(found.primal, end.rows().map(|row| error(row).powi(2)).sum::<f64>().sqrt());
            // Both ends count it.
            (found.edge, found.edge_squares) =
                (worse(found.edge, square.sqrt()), found.edge_squares + 0.5 * square);
        }
    }

    /// What turns the gradient in variable `k` into a length. One that is held more softly than is typical is judged
    /// by its own strength.
    fn stiffness(&self, variables: &[Variable], k: usize) -> f64 {
        let (Variable { strength, forces, .. }, typical) = (variables[k], self.shared.strength);
        let own = strength + forces / self.point.x[k].abs().max(self.length);
        if strength > 0.0 { typical.min(OWN_ALLOWANCE * own) } else { typical }
    }

    /// Returns the largest violation.
    fn judge_own_rows(&self, variables: &[Variable], found: &mut Residuals) -> f64 {
        let (model, mut violation) = (&self.model, 0.0);
        for row in model.own_rows(false).filter(|&row| model.bounded_variable(row).is_none()) {
            let excess = model.value(row, &self.point.x) - model.rows[row].target;
            violation = worse(violation, model.rows[row].sense.violation(excess));
            if model.rows[row].sense != Sense::Equal {
                // Either the row is active, or its multiplier is 0.
                let softest = model
                    .entries(row)
                    .map(|(k, _)| self.stiffness(variables, k))
                    .fold(f64::INFINITY, f64::min);
                found.dual = worse(
                    found.dual,
                    (excess.abs() - ROUNDING * found.magnitude)
                        .min(self.point.y[row].abs() / softest),
                );
            }
        }
        found.primal = worse(found.primal, violation);
        violation
    }

    /// By the gradient step that the bounds and kinks allow, which vanishes at a minimum whatever their multipliers.
    fn judge_stationarity(&self, variables: &[Variable], found: &mut Residuals) -> [f64; 2] {
        let (model, x) = (&self.model, &self.point.x);
        let step = |(k, variable): (usize, &Variable)| {
            -(variable.slope + variable.force) / self.stiffness(variables, k)
        };
        let mut steps: Scratch<_> = variables.iter().enumerate().map(step).collect();
        // Kinks are last among the rows, and apply first.
        for (row, k) in model
            .own_rows(self.has_cost())
            .rev()
            .filter_map(|row| Some((row, model.bounded_variable(row)?)))
        {
            let (step, to_target) = (steps[k], model.rows[row].target - x[k]);
            let (least, most) = model.rows[row].sense.multiplier_range();
            let [least, most] = [least, most].map(|force| force / self.stiffness(variables, k));
            let to_target = if to_target.abs() > ROUNDING * x[k].abs() { to_target } else { 0.0 };
            steps[k] =
                if step.is_nan() { step } else { to_target.max(step - most).min(step - least) };
        }
        let mut stationarity = [0.0; 2];
        for (k, (step, variable)) in steps.into_iter().map(f64::abs).zip(variables).enumerate() {
            let noise =
                ROUNDING * (variable.terms + variable.forces) / self.stiffness(variables, k);
            let factor = model.units.as_ref().map_or(1.0, |units| units.factors[k]);
            found.dual = worse(found.dual, step - noise);
            stationarity = [worse(stationarity[0], step), worse(stationarity[1], factor * step)];
            if variable.strength > 0.0 {
                (found.log_strengths, found.strengths) =
                    (found.log_strengths + variable.strength.ln(), found.strengths + 1.0);
            }
        }
        stationarity
    }

    /// The order of the words is part of the checkpoint format.
    pub fn archive(&mut self, archive: &mut Archive<'_>) {
        let (mut has_cost, mut is_shifted) = (self.has_cost(), !self.shifts.is_empty());
        archive.flag(&mut has_cost);
        archive.flag(&mut is_shifted);
        if has_cost != self.has_cost() {
            self.change_problem(Action::SeekCompromise);
        }
        self.shifts.resize(if is_shifted { self.residuals.len() } else { 0 }, 0.0);
        archive.reals(self.shifts.iter_mut().chain([&mut self.moved, &mut self.approached]));
        self.shared.archive(archive);
        self.point.archive(archive);
        self.suspended.iter_mut().for_each(|point| point.archive(archive));
    }
}
