//! Receding-horizon control of a network of batteries, the application that Lu and Mou propose.
//!
//! Five homes on a ring each have a battery, a load and solar panels, and can pass power to the homes
//! on either side. Every hour they plan the next eight together, carry out the first, and plan again.
//! Each plan is checked against the central solve, and is solved both cold and warm from the last one.

use std::f64::consts::TAU;

use edgepact::{Agent, Cost, Edge, Problem, Solution, Solver, WarmStart};

type Failure = Box<dyn std::error::Error>;

const HOMES: usize = 5;
const HORIZON: usize = 8;
/// A home's state is these four plans, each `HORIZON` long, in kW.
const GRID: usize = 0;
const CHARGE: usize = 1;
const TO_NEXT: usize = 2;
const TO_PREVIOUS: usize = 3;
const DIMENSION: usize = 4 * HORIZON;
/// In kWh, and then in kW.
const CAPACITY: f64 = 10.0;
const MOST_CHARGE: f64 = 3.0;
const MOST_ON_A_LINE: f64 = 1.5;

/// Load less sunshine.
fn demand(home: usize, hour: usize) -> f64 {
    let day = TAU * hour as f64 / 24.0;
    1.5 + 0.8 * (2.0 * day + home as f64).sin() - home as f64 * (-day.cos()).max(0.0)
}

/// The row that has `value` at each (plan, hour) given.
fn row(entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Vec<f64> {
    let mut row = vec![0.0; DIMENSION];
    entries.into_iter().for_each(|(plan, hour, value)| row[plan * HORIZON + hour] = value);
    row
}

fn home(home: usize, now: usize, stored: f64) -> Agent {
    // Squares make it pay to flatten the draw from the grid, and to spare the battery and the lines.
    let weights = [1.0, 0.2, 0.1, 0.1];
    let q = (0..DIMENSION).map(|k| row([(k / HORIZON, k % HORIZON, weights[k / HORIZON])]));
    let limits: Vec<_> = (0..DIMENSION)
        .map(|k| [f64::INFINITY, MOST_CHARGE, MOST_ON_A_LINE, MOST_ON_A_LINE][k / HORIZON])
        .collect();
    let balance = |hour| {
        row([
            (GRID, hour, 1.0),
            (CHARGE, hour, -1.0),
            (TO_NEXT, hour, -1.0),
            (TO_PREVIOUS, hour, -1.0),
        ])
    };
    let charged_by =
        |sign: f64| (0..HORIZON).map(move |end| row((0..=end).map(|hour| (CHARGE, hour, sign))));
    Agent::new(home)
        .cost(Cost::quadratic(q, [0.0; DIMENSION]))
        .lower(limits.iter().map(|limit| -limit).collect::<Vec<_>>())
        .upper(limits)
        .equal(
            (0..HORIZON).map(balance),
            (0..HORIZON).map(|hour| demand(home, now + hour)).collect::<Vec<_>>(),
        )
        .at_most(charged_by(1.0), [CAPACITY - stored; HORIZON])
        .at_most(charged_by(-1.0), [stored; HORIZON])
}

fn plan(now: usize, stored: &[f64]) -> Result<Problem, Failure> {
    // What a home sends to the next is what the next sends back, with the sign changed.
    let line = |home: usize| {
        let picks = |plan, sign| (0..HORIZON).map(move |hour| row([(plan, hour, sign)]));
        Edge::new(home, (home + 1) % HOMES).a(picks(TO_NEXT, 1.0)).c(picks(TO_PREVIOUS, -1.0))
    };
    let homes = (0..HOMES).map(|id| home(id, now, stored[id]));
    Ok(Problem::builder(DIMENSION).agents(homes).edges((0..HOMES).map(line)).build()?)
}

/// The last solution, moved on by an hour. Its final hour is repeated.
fn an_hour_later(solution: &Solution) -> WarmStart {
    let mut warm = WarmStart::from(solution);
    let states = warm.agents.iter_mut().map(|agent| &mut agent.x);
    for values in states.chain(warm.multipliers.iter_mut().map(|edge| &mut edge.value)) {
        values.chunks_mut(HORIZON).for_each(|plan| plan.copy_within(1.., 0));
    }
    warm
}

/// Fails unless `solution` converged to within `1e-3` kW of `central`.
fn check(solution: Solution, central: &Solution) -> Result<Solution, Failure> {
    let pairs = solution.agents.iter().zip(&central.agents).flat_map(|(a, b)| a.x.iter().zip(&b.x));
    let error = pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    let failure = [&solution, central].into_iter().find(|run| !run.status.is_success());
    match failure.map(|run| run.message.clone()) {
        Some(message) => Err(message.into()),
        None if error > 1e-3 => {
            Err(format!("the plan is {error} kW from the central solve").into())
        }
        None => Ok(solution),
    }
}

#[expect(clippy::print_stdout, reason = "an example shows its result")]
fn main() -> Result<(), Failure> {
    let mut stored = [4.0; HOMES];
    let mut last: Option<Solution> = None;
    let (mut cold_rounds, mut warm_rounds) = (0, 0);
    println!("hour  demand kW  from grid kW  stored kWh  cold rounds  warm rounds");
    for now in 0..24 {
        let problem = plan(now, &stored)?;
        let central = Solver::new(&problem).solve_centrally()?;
        // A tenth of a watt is plenty for a controller.
        let solver = || Solver::new(&problem).tolerance(1e-4);
        let cold = check(solver().solve()?, &central)?;
        let warm = match &last {
            Some(last) => check(solver().warm_start(an_hour_later(last)).solve()?, &central)?,
            None => cold.clone(),
        };
        for (stored, home) in stored.iter_mut().zip(&warm.agents) {
            *stored = (*stored + home.x[CHARGE * HORIZON]).clamp(0.0, CAPACITY);
        }
        let wanted: f64 = (0..HOMES).map(|home| demand(home, now)).sum();
        let drawn: f64 = warm.agents.iter().map(|home| home.x[GRID * HORIZON]).sum();
        let (cold, total) = (cold.last.round, stored.iter().sum::<f64>());
        println!(
            "{now:>4} {wanted:>10.2} {drawn:>13.2} {total:>11.2} {cold:>12} {:>12}",
            warm.last.round
        );
        (cold_rounds, warm_rounds) = (cold_rounds + cold, warm_rounds + warm.last.round);
        last = Some(warm);
    }
    let saved = 100.0 * (1.0 - warm_rounds as f64 / cold_rounds as f64);
    println!(
        "Warm starts took {warm_rounds} rounds against {cold_rounds}, which saves {saved:.0}%."
    );
    Ok(())
}
