//! What a round costs on a 32 × 32 grid in the plane, against the obvious design.
//!
//! The baseline has one task per agent and one tokio `mpsc` channel of `Vec<f64>` per directed edge.
//! It steps the same agents, and is checked to reach the same bits. Only the rounds are timed.
#![expect(missing_docs, reason = "criterion's macros make public functions")]

mod common;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use edgepact::{Id, LocalAgent, Problem, Solver, Transport};
use tokio::sync::mpsc;

const SIDE: usize = 32;
const ROUNDS: u64 = 2000;

fn solver(problem: &Problem) -> Solver<'static> {
    Solver::new(problem).method(edgepact::Method::Flow).max_rounds(ROUNDS)
}

type Timed = (Duration, Vec<Vec<f64>>);

fn edgepact(problem: &Problem, transport: Transport, threads: usize) -> Timed {
    let solution = solver(problem).transport(transport).threads(threads).solve().unwrap();
    assert_eq!(solution.last.round, ROUNDS);
    (
        Duration::from_secs_f64(solution.seconds.solve),
        solution.agents.into_iter().map(|agent| agent.x).collect(),
    )
}

async fn baseline_agent(
    mut agent: LocalAgent,
    to: Vec<mpsc::Sender<Vec<f64>>>,
    mut from: Vec<(Id, mpsc::Receiver<Vec<f64>>)>,
) -> Vec<f64> {
    for _ in 0..ROUNDS {
        for (link, (_, message)) in to.iter().zip(agent.outgoing()) {
            link.try_send(message.to_vec()).unwrap();
        }
        for (neighbour, link) in &mut from {
            agent.receive(neighbour, &link.recv().await.unwrap()).unwrap();
        }
        agent.step().unwrap();
    }
    agent.x().to_vec()
}

fn baseline(problem: &Problem, threads: usize) -> Timed {
    let agents = solver(problem).into_agents().unwrap();
    let mut receivers: HashMap<Id, Vec<_>> = HashMap::new();
    let mut connect = |agent: &LocalAgent, neighbour: &Id| {
        let (sender, receiver) = mpsc::channel(2);
        receivers.entry(neighbour.clone()).or_default().push((agent.id().clone(), receiver));
        sender
    };
    let senders: Vec<Vec<_>> = agents
        .iter()
        .map(|agent| agent.outgoing().map(|(neighbour, _)| connect(agent, neighbour)).collect())
        .collect();
    let runtime = match threads {
        1 => tokio::runtime::Builder::new_current_thread().build(),
        _ => tokio::runtime::Builder::new_multi_thread().worker_threads(threads).build(),
    };
    runtime.unwrap().block_on(async {
        let started = Instant::now();
        let spawn = |(agent, to): (LocalAgent, _)| {
            let from = receivers.remove(agent.id()).unwrap();
            tokio::spawn(baseline_agent(agent, to, from))
        };
        let mut states = Vec::new();
        for task in agents.into_iter().zip(senders).map(spawn).collect::<Vec<_>>() {
            states.push(task.await.unwrap());
        }
        (started.elapsed(), states)
    })
}

fn rounds(criterion: &mut Criterion) {
    let problem = common::grid(SIDE);
    let (_, expected) = edgepact(&problem, Transport::Direct, 1);
    let mut group = criterion.benchmark_group("grid-32x32");
    // One element is one agent's round.
    group.sample_size(10).throughput(Throughput::Elements((SIDE * SIDE) as u64 * ROUNDS));
    let mut measure = |name: String, run: &dyn Fn() -> Timed| {
        let once = |_| {
            let (time, states) = run();
            assert!(states == expected);
            time
        };
        group.bench_function(name, |bencher| bencher.iter_custom(|runs| (0..runs).map(once).sum()));
    };
    measure("direct".to_owned(), &|| edgepact(&problem, Transport::Direct, 1));
    for threads in [1, 2] {
        measure(format!("channel/{threads}-threads"), &|| {
            edgepact(&problem, Transport::Channel, threads)
        });
        measure(format!("mpsc-per-edge/{threads}-threads"), &|| baseline(&problem, threads));
    }
    group.finish();
}

criterion_group!(benches, rounds);
criterion_main!(benches);
