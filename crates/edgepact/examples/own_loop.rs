//! Drives single agents from your own loop, as a robot would: no runtime and no coordinator.
//!
//! Each robot is a thread that knows only its own home and its own edges. The "radio" here is a
//! channel; on a real robot it would be whatever link you have.

use std::collections::HashMap;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;
use std::time::Duration;

use edgepact::{Agent, Cost, Edge, Id, LocalAgent, Method, Settings};

type Failure = Box<dyn std::error::Error + Send + Sync>;

const ROUNDS: usize = 300;
const RADIO_TIMEOUT: Duration = Duration::from_secs(10);

/// One robot's links, by the neighbour at the other end.
#[derive(Default)]
struct Radio {
    to: HashMap<Id, SyncSender<Vec<f64>>>,
    from: Vec<(Id, Receiver<Vec<f64>>)>,
}

/// What runs on each robot.
fn control_loop(mut agent: LocalAgent, radio: &Radio) -> Result<LocalAgent, Failure> {
    for _ in 0..ROUNDS {
        for (neighbour, message) in agent.outgoing() {
            radio.to[neighbour].send(message.to_vec())?;
        }
        for (neighbour, link) in &radio.from {
            agent.receive(neighbour, &link.recv_timeout(RADIO_TIMEOUT)?)?;
        }
        agent.step()?;
        // A real robot would now steer towards agent.x().
    }
    Ok(agent)
}

#[expect(clippy::print_stdout, reason = "an example shows its result")]
fn main() -> Result<(), Failure> {
    let homes = [("scout", [0.0, 0.0]), ("carrier", [9.0, 3.0]), ("relay", [3.0, 9.0])];
    let edges =
        [Edge::new("carrier", "scout").b([2.0, 0.0]), Edge::new("relay", "scout").b([0.0, 2.0])];
    // Every robot must use the same settings. `edgepact check` prints a stable step for a network.
    let mut settings = Settings::default();
    settings.method = Some(Method::Flow);
    settings.step = Some(0.3);

    let mut radios: HashMap<Id, Radio> = HashMap::new();
    for (sender, receiver) in edges.iter().map(Edge::ends).flat_map(|(i, j)| [(i, j), (j, i)]) {
        // A neighbour is never more than one round ahead.
        let (transmit, listen) = sync_channel(2);
        radios.entry(sender.clone()).or_default().to.insert(receiver.clone(), transmit);
        radios.entry(receiver.clone()).or_default().from.push((sender.clone(), listen));
    }

    let mut robots = Vec::new();
    for (name, home) in homes {
        let id = Id::from(name);
        let own_edges = edges.iter().filter(|edge| edge.ends().0 == &id || edge.ends().1 == &id);
        let described = Agent::new(&id).start(home).cost(Cost::distance(home, 1.0));
        let agent = LocalAgent::new(2, described, own_edges.cloned(), &settings)?;
        let radio = radios.remove(&id).unwrap_or_default();
        robots.push(thread::spawn(move || control_loop(agent, &radio)));
    }
    for robot in robots {
        let agent = robot.join().map_err(|_| "a robot panicked")??;
        println!("{:>8} ends at {:.4?}", agent.id(), agent.x());
    }
    Ok(())
}
