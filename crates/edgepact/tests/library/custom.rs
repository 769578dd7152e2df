//! A method of the user's own is run, counted and judged like ours.

use edgepact::{
    Agent, Algorithm, Cause, Checkpoints, Cost, Edge, Error, Faults, Hosts, Link, LocalCost,
    LocalProblem, MessageShape, Method, Problem, RunError, Solver, Status, Transport, Update,
};

use crate::assert_converged_to;

/// Decentralised gradient descent. With objectives, a fixed step leaves it a bias.
#[derive(Clone, Copy)]
struct Descent {
    mixing: f64,
    step: f64,
}

const DESCENT: Descent = Descent { mixing: 0.3, step: 0.1 };

struct Descender(Descent, LocalCost, Vec<Link>, Vec<f64>);

impl Algorithm for Descent {
    type Agent = Descender;

    fn name(&self) -> &'static str {
        "descent"
    }

    fn message_length(&self, shape: MessageShape) -> usize {
        shape.dimension
    }

    fn agent(&self, local: &LocalProblem) -> Descender {
        Descender(*self, local.cost(), local.links().to_vec(), local.first_state())
    }
}

impl Update for Descender {
    fn x(&self) -> &[f64] {
        &self.3
    }

    fn send(&self, _: usize, message: &mut [f64]) {
        message.copy_from_slice(&self.3);
    }

    fn step(&mut self, mut inbox: &[f64]) {
        let Self(Descent { mixing, step }, cost, links, x) = self;
        let mut change = vec![0.0; x.len()];
        cost.evaluate(x, &mut change);
        change.iter_mut().for_each(|entry| *entry *= -*step);
        for link in links {
            let other = inbox.split_off(..link.neighbour_dimension()).unwrap();
            link.add_disagreement(-*mixing, x, other, &mut change);
        }
        x.iter_mut().zip(change).for_each(|(x, change)| *x += change);
    }
}

/// Three agents that must each be 1 ahead of the last.
fn column(cost: impl Fn(f64) -> Cost) -> Problem {
    let agents =
        [0, 6, 3].map(|home| Agent::new(home).start([f64::from(home)]).cost(cost(home.into())));
    let edges = [Edge::new(6, 0).b([1.0]), Edge::new(3, 6).b([1.0])];
    Problem::builder(1).agents(agents).edges(edges).build().unwrap()
}

#[test]
fn it_converges_on_every_transport_and_only_its_own_numbers_are_traffic() {
    let solver = || Solver::new(&column(|_| Cost::default())).algorithm(DESCENT);
    let solution = solver().transport(Transport::Direct).solve().unwrap();
    assert_converged_to(&solution, &[2.0, 3.0, 4.0], 1e-8);
    assert_eq!((solution.method, solution.method_name), (Some(Method::Custom), "descent"));
    assert_eq!(solution.traffic.payload_bytes, solution.last.round * 4 * 8);
    let threaded = solver().threads(3).solve().unwrap();
    assert_eq!((threaded.agents, threaded.traffic), (solution.agents.clone(), solution.traffic));

    let folder = tempfile::tempdir().unwrap();
    edgepact::save(&solution, &folder).unwrap();
    for name in ["report.html", "result.json"] {
        assert!(std::fs::read_to_string(folder.path().join(name)).unwrap().contains("descent"));
    }
}

#[test]
fn ends_of_different_dimensions_get_messages_of_their_own_lengths() {
    let agents = [Agent::new("wide").dimension(2).start([4.0, 7.0]), Agent::new("narrow")];
    let edge = Edge::new("wide", "narrow").a([[1.0, 0.0]]).c([[1.0]]);
    let problem = Problem::builder(1).agents(agents).edge(edge).build().unwrap();
    let solution = Solver::new(&problem).algorithm(DESCENT).solve().unwrap();
    assert_converged_to(&solution, &[2.0, 7.0, 2.0], 1e-8);
    assert_eq!(solution.traffic.payload_bytes, solution.last.round * 3 * 8);
}

#[test]
fn coming_to_rest_at_the_wrong_point_is_not_convergence() {
    let biased = Solver::new(&column(|home| Cost::distance([home], 1.0))).algorithm(DESCENT);
    let biased = biased.max_rounds(2000).solve().unwrap();
    assert!(biased.status == Status::RoundLimit && biased.last.stationarity > 0.1);

    // Under loss it still meets the edges, but the mean of the states has drifted.
    let mut faults = Faults::default();
    faults.loss = 0.3;
    let lossy = Solver::new(&column(|_| Cost::default())).algorithm(DESCENT).network(faults, 1);
    let lossy = lossy.max_rounds(2000).solve().unwrap();
    assert!(lossy.status == Status::RoundLimit && lossy.last.edge_residual < 1e-12);
    assert!(
        (0.25..0.35)
            .contains(&(lossy.traffic.messages_lost as f64 / lossy.traffic.messages as f64))
    );
}

#[test]
fn an_unstable_method_diverges_and_a_conflict_is_still_proved() {
    let unstable =
        Solver::new(&column(|_| Cost::default())).algorithm(Descent { mixing: 5.0, ..DESCENT });
    assert_eq!(unstable.solve().unwrap().status, Status::Diverged);

    let edges = (0..3).map(|k| Edge::new(k, (k + 1) % 3).b([1.0]));
    let triangle = Problem::builder(1).agents((0..3).map(Agent::new)).edges(edges).build().unwrap();
    let solution = Solver::new(&triangle).algorithm(DESCENT).solve().unwrap();
    assert_eq!((solution.status, solution.conflict.len()), (Status::Infeasible, 3));
}

#[test]
fn what_cannot_be_done_with_it_is_refused_before_the_run() {
    let solver = || Solver::new(&column(|_| Cost::default())).algorithm(DESCENT);
    let folder = tempfile::tempdir().unwrap();
    for error in [
        solver().checkpoints(Checkpoints::save_to(&folder)).solve().unwrap_err(),
        solver().split(&Hosts::local(2)).unwrap_err(),
    ] {
        assert!(
            matches!(error, Error::Problem(error) if error.cause == Cause::NotPortable("the method"))
        );
    }
    let unbounded = column(|_| Cost::expression("x[0]").unwrap());
    let error = Solver::new(&unbounded).algorithm(DESCENT).solve().unwrap_err();
    assert!(matches!(error, Error::Run(RunError::NoOptimum(_))));
    let missing = Solver::new(&unbounded).method(Method::Custom).solve().unwrap_err();
    assert!(missing.to_string().contains("`algorithm` must be given"));
}
