//! What an agent tells the coordinator, for the trace and for the result.

use super::shared::NewtonConfig;
use super::state::{Evaluation, State};
use crate::conflict::{BindingReport, ConstraintKey};
use crate::measure::{FinalReport, Measurement, Outcome};
use crate::problem::Role;
use crate::region::Sense;
use crate::vector::{dot, squared_distance, worse};

pub fn measurement(state: &State, evaluation: &Evaluation) -> Measurement {
    let (model, residuals) = (&state.model, &evaluation.residuals);
    let mut measurement = Measurement {
        objective: if model.anchored { 0.0 } else { residuals.objective },
        edge: evaluation.violation,
        // It is a length already.
        stationarity: evaluation.stationarity[0],
        curvature: 1.0,
        as_written: [0.0, evaluation.stationarity[1]],
        magnitude: residuals.magnitude,
        ..Measurement::default()
    };
    for (link, end) in model.ends.iter().enumerate() {
        let residual = || end.rows().map(|row| state.unshifted(row));
        let square: f64 = residual().map(|entry| entry * entry).sum();
        let mapped = |rows: Vec<f64>| dot(&rows, &rows);
        let in_units = model
            .units
            .as_ref()
            .map_or(square, |units| mapped(units.residual(link, &residual().collect::<Vec<_>>())));
        measurement.written_squares += match (
            &end.as_written,
            model.units.as_ref().is_some_and(|units| units.links[link].is_none()),
        ) {
            (_, true) => in_units,
            (Some(map), false) => mapped(map.times(&residual().collect::<Vec<_>>())),
            (None, false) => square,
        };
        (measurement.edge, measurement.edge_squares) =
            (worse(measurement.edge, square.sqrt()), measurement.edge_squares + square);
        measurement.as_written[0] = worse(measurement.as_written[0], in_units.sqrt());
    }
    if let Some(optimum) = &model.optimum {
        let x = model.units.as_ref().map(|units| units.state(&state.point.x));
        measurement.error_squares = squared_distance(x.as_ref().unwrap_or(&state.point.x), optimum);
    }
    measurement
}

pub fn final_report(state: &mut State, outcome: Outcome, config: &NewtonConfig) -> FinalReport {
    let convex = state.model.cost.is_convex_at(&state.point.x);
    let mut report = FinalReport { x: state.point.x.clone(), convex, ..FinalReport::default() };
    let (model, mut residuals) = (&state.model, Vec::new());
    // An interior point never reaches a kink, and whoever uses a 1-norm wants its zeros.
    for row in model.own_rows(false).end..model.rows.len() {
        let at_kink = model
            .bounded_variable(row)
            .filter(|&k| outcome == Outcome::Converged && report.x[k].abs() <= config.tolerance);
        at_kink.into_iter().for_each(|k| report.x[k] = 0.0);
    }
    report.edges.reserve_exact(model.ends.len());
    for end in &model.ends {
        let square: f64 = end.rows().map(|row| state.unshifted(row).powi(2)).sum();
        // A redundant edge has no part in the compromise.
        let is_left_out = end.role == Role::Redundant && !state.has_cost();
        report.add_edge(
            if is_left_out { 0.0 } else { square.sqrt() },
            state.point.y[end.rows()].to_vec(),
        );
        residuals.extend(model.units.is_some().then(|| {
            end.rows().map(|row| if is_left_out { 0.0 } else { state.unshifted(row) }).collect()
        }));
    }
    if outcome == Outcome::Infeasible && !state.has_cost() {
        report.binding = binding(state);
    }
    model.units.iter().for_each(|units| report.in_units(units, std::mem::take(&mut residuals)));
    report
}

/// Its own constraints, each with its share of the proof of a conflict.
fn binding(state: &State) -> Vec<BindingReport> {
    let model = &state.model;
    let report = |row: usize| BindingReport {
        key: match (model.rows[row].sense, model.bounded_variable(row)) {
            (Sense::AtLeast, _) => ConstraintKey::Lower,
            (Sense::AtMost, Some(_)) => ConstraintKey::Upper,
            (Sense::AtMost, None) => ConstraintKey::AtMost,
            _ => ConstraintKey::Equal,
        },
        variable: model.bounded_variable(row).map(|k| k as u32),
        residual: state.point.y[row].abs() * state.link_compliance(),
    };
    model.own_rows(false).map(report).collect()
}
