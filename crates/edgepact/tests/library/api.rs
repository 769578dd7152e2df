//! The ways to call the library.

use std::sync::mpsc;
use std::time::Duration;

use edgepact::{
    Advice, Agent, Cause, Cost, Edge, Faults, Id, Integrator, LocalAgent, Method, Outage, Place,
    Problem, Progress, Settings, Solver, StepError,
};

use crate::{assert_converged_to, paper, stacked};

#[tokio::test]
async fn async_and_blocking_runs_agree_inside_a_runtime() {
    let problem = paper::problem(paper::STARTS);
    let spawned = tokio::spawn(Solver::new(&problem).solve_async()).await.unwrap().unwrap();
    assert_converged_to(&spawned, &paper::optimum(), 1e-6);
    assert_eq!(spawned.agents, Solver::new(&problem).solve().unwrap().agents);
}

#[tokio::test]
async fn dropping_the_future_stops_the_run() {
    let (alive, ended) = mpsc::channel::<()>();
    let (started, has_started) = tokio::sync::oneshot::channel();
    let mut started = Some(started);
    let observer = move |_: &Progress| {
        let _held_until_the_run_ends = &alive;
        started.take().map(|started| started.send(()));
    };
    let endless =
        Solver::new(&paper::problem(paper::STARTS)).until(1e15).max_rounds(u64::MAX).step(0.1);
    tokio::select! {
        _ = endless.observer(observer).solve_async() => panic!("the run has no end"),
        _ = has_started => {}
    }
    assert_eq!(
        ended.recv_timeout(Duration::from_secs(60)),
        Err(mpsc::RecvTimeoutError::Disconnected)
    );
}

fn exchange(agents: &mut [LocalAgent]) {
    let post = |agent: &LocalAgent| -> Vec<(Id, Id, Vec<f64>)> {
        agent
            .outgoing()
            .map(|(to, message)| (agent.id().clone(), to.clone(), message.to_vec()))
            .collect()
    };
    for (from, to, message) in agents.iter().flat_map(post).collect::<Vec<_>>() {
        agents
            .iter_mut()
            .find(|agent| *agent.id() == to)
            .unwrap()
            .receive(&from, &message)
            .unwrap();
    }
}

#[test]
fn a_users_own_loop_gives_the_runtimes_bits() {
    let solver =
        || Solver::new(&paper::problem(paper::STARTS)).integrator(Integrator::Rk4).step(0.01);
    let mut agents = solver().into_agents().unwrap();
    for _ in 0..100 {
        exchange(&mut agents);
        agents.iter_mut().try_for_each(LocalAgent::step).unwrap();
    }
    let by_hand: Vec<_> = agents.iter().flat_map(LocalAgent::x).copied().collect();
    assert_eq!(by_hand, stacked(&solver().max_rounds(100).solve().unwrap()));
}

#[test]
fn a_local_agent_refuses_what_would_corrupt_it() {
    let mut settings = Settings::default();
    settings.method = Some(Method::Flow);
    let new =
        |settings: &Settings| LocalAgent::new(1, Agent::new("a"), [Edge::new("b", "a")], settings);
    assert!(new(&settings).unwrap_err().to_string().contains("`step` must be given"));
    settings.step = Some(0.1);
    let (mut agent, b) = (new(&settings).unwrap(), Id::from("b"));
    assert!(matches!(agent.step(), Err(StepError::NotHeard { .. })));
    assert!(matches!(agent.receive(&"c".into(), &[0.0; 2]), Err(StepError::NotANeighbour { .. })));
    assert!(matches!(agent.receive(&b, &[0.0; 3]), Err(StepError::BadMessage { expected: 2, .. })));
    assert!(matches!(agent.receive(&b, &[f64::NAN; 2]), Err(StepError::BadMessage { .. })));
    agent.receive(&b, &[1e300, 0.0]).unwrap();
    assert!(matches!(agent.step(), Err(StepError::Diverged { .. })));
    assert_eq!(agent.x(), [0.0]);
}

#[test]
fn the_builder_says_which_part_is_wrong() {
    let two = || Problem::builder(2).agents([Agent::new(1), Agent::new(2)]);
    let error = two().edge(Edge::new(1, 2)).edge(Edge::new(2, 1).a([[1.0]])).build().unwrap_err();
    assert!(matches!(error.place, Place::Edge { index: 1, key: "A", .. }));
    assert_eq!(
        error.to_string(),
        "edge (2, 1): a row of A has 1 entry, but the dimension of agent i is 2"
    );
    assert_eq!(
        two().agent(Agent::new("1")).build().unwrap_err().cause,
        Cause::RepeatedAgent { first: 0 }
    );
    assert!(matches!(
        two().agent(Agent::new(3).dimension(usize::MAX)).build().unwrap_err().cause,
        Cause::OverLimit { .. }
    ));
}

#[test]
fn a_long_or_large_run_keeps_a_small_history_with_both_ends() {
    for (agents, rounds) in [(2, 1_000_000), (20_000, 300)] {
        let agent = |k| Agent::new(k).start([k as f64]).cost(Cost::distance([1.0], 1.0));
        let problem = Problem::builder(1).agents((0..agents).map(agent)).build().unwrap();
        let solution = Solver::new(&problem)
            .step(1e-3)
            .until(1e9)
            .max_rounds(rounds)
            .trajectory(true)
            .solve()
            .unwrap();
        let history = &solution.history;
        assert!(history.trace.len() < 400);
        assert!(history.frames.iter().map(|frame| frame.states.len()).sum::<usize>() < 110_000);
        let (first, last) = (&history.frames[0], &history.frames[history.frames.len() - 1]);
        assert_eq!((first.round, last.round), (0, rounds));
        for (place, &agent) in history.followed.iter().enumerate() {
            assert_eq!(
                (first.states[place], last.states[place]),
                (agent as f64, solution.agents[agent].x[0])
            );
        }
    }
}

/// One end of the edge (a, b), under these `faults`.
fn one_end(id: &str, faults: &Faults) -> Result<LocalAgent, edgepact::Error> {
    let mut settings = Settings::default();
    (settings.rho, settings.network) = (Some(1.0), Some(faults.clone()));
    let agent = Agent::new(id).cost(Cost::distance([1.0], 1.0));
    LocalAgent::new(1, agent, [Edge::new("a", "b")], &settings)
}

#[test]
fn a_message_from_a_neighbour_that_is_a_round_ahead_waits_its_turn() {
    let new = || one_end("a", &Faults::default()).unwrap();
    let (mut in_turn, mut early, b) = (new(), new(), Id::from("b"));
    let messages = [[1.0, 2.0], [3.0, 4.0]];
    messages.iter().for_each(|message| early.receive(&b, message).unwrap());
    assert!(matches!(early.receive(&b, &[5.0, 6.0]), Err(StepError::TooFarAhead { .. })));
    for message in &messages {
        in_turn.receive(&b, message).unwrap();
        [&mut in_turn, &mut early].into_iter().try_for_each(LocalAgent::step).unwrap();
        assert_eq!(early.x(), in_turn.x());
    }
    assert!(matches!(early.step(), Err(StepError::NotHeard { .. })));
}

/// The rounds in which the agent `id` took no notice of its neighbour's message.
fn unheard_rounds(id: &str, neighbour: &str, faults: &Faults) -> Vec<u32> {
    let mut agent = one_end(id, faults).unwrap();
    let is_unheard = |round: &u32| {
        let before = agent.x()[0];
        agent.receive(&neighbour.into(), &[100.0 * f64::from(round + 1), 0.0]).unwrap();
        agent.step().unwrap();
        (agent.x()[0] - before).abs() < 1e-9
    };
    (0..40).filter(is_unheard).collect()
}

#[test]
fn local_agents_take_their_own_outages_and_draw_their_own_losses() {
    let mut faults = Faults::default();
    faults.outages = vec![Outage::new("b", "a", 3..=5), Outage::new("b", "c", 9..=9)];
    assert_eq!(unheard_rounds("a", "b", &faults), [3, 4, 5]);
    assert!(one_end("b", &faults).unwrap_err().to_string().contains("(b, c), and there is none"));

    (faults.loss, faults.outages) = (0.5, Vec::new());
    let [first, second] = [unheard_rounds("a", "b", &faults), unheard_rounds("b", "a", &faults)];
    assert!(first.len() > 10 && second.len() > 10 && first != second);
}

#[test]
fn advice_is_data_and_names_no_flag() {
    let solution = Solver::new(&paper::problem(paper::STARTS)).max_rounds(3).solve().unwrap();
    assert_eq!(solution.diagnostics.ending.advice[0], Advice::Raise { key: "max_rounds" });
    assert!(
        solution.message.ends_with("raise `max_rounds`, or try `method = newton`"),
        "{}",
        solution.message
    );
}
