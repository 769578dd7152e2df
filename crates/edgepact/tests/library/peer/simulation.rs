//! A team of peers on a simulated network, with a seed and a clock of its own.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use edgepact::peer::{self, Event, Peer, PeerOptions};
use edgepact::{Agent, Edge, Id, Problem, Solver, Status};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// What the network does to each message.
#[derive(Clone, Copy, Debug)]
pub struct Links {
    /// Its delay is even between these, in milliseconds.
    pub delay: (f64, f64),
    /// The chances that it is lost, that a copy comes up to 5 s late, and that a damaged copy comes.
    pub loss: f64,
    pub repeats: f64,
    pub damage: f64,
}

impl Links {
    pub const FAST: Self = Self { delay: (0.1, 0.5), loss: 0.0, repeats: 0.0, damage: 0.0 };
    pub const BAD: Self = Self { delay: (1.0, 30.0), loss: 0.15, repeats: 0.05, damage: 0.02 };
}

/// Agent k has the id k.
#[derive(Clone)]
pub struct Team {
    pub dimension: usize,
    pub agents: Vec<Agent>,
    pub edges: Vec<Edge>,
}

pub fn index(id: &Id) -> usize {
    id.as_str().parse().unwrap()
}

pub fn ends(edge: &Edge) -> (usize, usize) {
    (index(edge.ends().0), index(edge.ends().1))
}

impl Team {
    pub fn whole(&self) -> Problem {
        let builder = Problem::builder(self.dimension).agents(self.agents.clone());
        builder.edges(self.edges.clone()).build().unwrap()
    }

    /// What agent `k` knows.
    pub fn part(&self, k: usize) -> Problem {
        let own = self.edges.iter().filter(|edge| ends(edge).0 == k || ends(edge).1 == k);
        peer::problem(self.dimension, self.agents[k].clone(), own.cloned()).unwrap()
    }
}

/// What happens to an agent: a message from another, or else its deadline.
type Happening = Option<(usize, Vec<u8>, bool)>;

pub struct Simulation {
    pub team: Team,
    pub links: Links,
    pub options: PeerOptions,
    pub random: ChaCha8Rng,
    pub now: Duration,
    pub peers: Vec<Option<Peer>>,
    /// Nothing gets from the first agent of one of these pairs to the second.
    pub cut: Vec<(usize, usize)>,
    pub events: Vec<(usize, Event)>,
    pub messages: u64,
    pub bytes: u64,
    /// The messages that wait for each frozen agent.
    frozen: Vec<Option<Vec<Happening>>>,
    deadlines: Vec<Duration>,
    ids: Vec<Id>,
    queue: BinaryHeap<Reverse<(Duration, usize, Happening)>>,
}

impl Simulation {
    /// Nobody has started yet.
    pub fn new(team: Team, links: Links, seed: u64) -> Self {
        let count = team.agents.len();
        Self {
            team,
            links,
            options: PeerOptions::default(),
            random: ChaCha8Rng::seed_from_u64(seed),
            now: Duration::ZERO,
            peers: (0..count).map(|_| None).collect(),
            cut: Vec::new(),
            events: Vec::new(),
            messages: 0,
            bytes: 0,
            frozen: vec![None; count],
            deadlines: vec![Duration::MAX; count],
            ids: (0..count).map(Id::from).collect(),
            queue: BinaryHeap::new(),
        }
    }

    /// Everyone starts within a few milliseconds.
    pub fn started(team: Team, links: Links, seed: u64) -> Self {
        let mut simulation = Self::new(team, links, seed);
        simulation.start_all();
        simulation
    }

    pub fn start_all(&mut self) {
        for k in 0..self.peers.len() {
            self.start(k);
            self.run(0.005 / self.peers.len() as f64);
        }
    }

    /// Starts agent `k` in a new life.
    pub fn start(&mut self, k: usize) {
        self.start_with(k, &self.team.part(k));
    }

    pub fn start_with(&mut self, k: usize, problem: &Problem) {
        self.options.life = Some(self.random.random());
        self.peers[k] = Some(Peer::new(problem, &self.ids[k], &self.options, self.now).unwrap());
        (self.frozen[k], self.deadlines[k]) = (None, Duration::MAX);
        self.collect(k);
    }

    pub fn crash(&mut self, k: usize) {
        (self.peers[k], self.frozen[k]) = (None, None);
    }

    pub fn freeze(&mut self, k: usize) {
        self.frozen[k].get_or_insert_default();
    }

    /// The messages that have come for the frozen agent `k`.
    pub fn waiting_for(&self, k: usize) -> usize {
        self.frozen[k].as_ref().map_or(0, Vec::len)
    }

    pub fn thaw(&mut self, k: usize) {
        for happening in self.frozen[k].take().into_iter().flatten() {
            self.queue.push(Reverse((self.now, k, happening)));
        }
        self.deadlines[k] = Duration::MAX;
        self.collect(k);
    }

    /// Gives agent `k` its part of the team's problem as that now stands.
    pub fn update(&mut self, k: usize) {
        self.update_with(k, &self.team.part(k));
    }

    pub fn update_with(&mut self, k: usize, problem: &Problem) {
        self.peers[k].iter_mut().for_each(|peer| peer.update(problem, self.now).unwrap());
        self.collect(k);
    }

    pub fn peer(&self, k: usize) -> &Peer {
        self.peers[k].as_ref().unwrap()
    }

    pub fn is_awake(&self, k: usize) -> bool {
        self.peers[k].is_some() && self.frozen[k].is_none()
    }

    pub fn awake(&self) -> impl Iterator<Item = usize> {
        (0..self.peers.len()).filter(|&k| self.is_awake(k))
    }

    /// Sends what agent `k` has written, and notes its events and its deadline.
    fn collect(&mut self, k: usize) {
        let Some(peer) = self.peers[k].as_mut().filter(|_| self.frozen[k].is_none()) else {
            return;
        };
        let Links { delay, loss, repeats, damage } = self.links;
        while let Some((to, mut bytes)) = peer.poll_transmit() {
            assert!(bytes.len() <= peer.max_message_len());
            (self.messages, self.bytes) = (self.messages + 1, self.bytes + bytes.len() as u64);
            let (to, random) = (index(&to), &mut self.random);
            if self.cut.contains(&(k, to)) || random.random_bool(loss) {
                continue;
            }
            let mut deliver = |ms: f64, bytes, is_whole| {
                let at = self.now + Duration::from_secs_f64(ms / 1e3);
                self.queue.push(Reverse((at, to, Some((k, bytes, is_whole)))));
            };
            if random.random_bool(repeats) {
                deliver(random.random_range(0.0..5e3), bytes.clone(), true);
            }
            if random.random_bool(damage) {
                let (mut copy, at) = (bytes.clone(), random.random_range(0..bytes.len()));
                copy[at] ^= random.random_range(1..=u8::MAX);
                copy.truncate(if random.random() { at } else { usize::MAX });
                deliver(delay.0, copy, false);
            }
            deliver(random.random_range(delay.0..=delay.1), std::mem::take(&mut bytes), true);
        }
        self.events.extend(std::iter::from_fn(|| peer.poll_event()).map(|event| (k, event)));
        let deadline = peer.next_deadline().max(self.now);
        if deadline < self.deadlines[k] {
            self.deadlines[k] = deadline;
            self.queue.push(Reverse((deadline, k, None)));
        }
    }

    /// Runs for at most so many `seconds`, and says whether `stop` ended it. That is told which agent has just acted.
    pub fn run_until(&mut self, seconds: f64, mut stop: impl FnMut(&Self, usize) -> bool) -> bool {
        let end = self.now + Duration::from_secs_f64(seconds);
        while self.queue.peek().is_some_and(|Reverse(next)| next.0 <= end) {
            let Reverse((at, k, happening)) = self.queue.pop().unwrap();
            self.now = at;
            match (&mut self.peers[k], &mut self.frozen[k], happening) {
                (Some(_), Some(waiting), message @ Some(_)) => waiting.push(message),
                (Some(peer), None, Some((from, bytes, is_whole))) => {
                    assert_eq!(peer.receive(&self.ids[from], &bytes, at).is_ok(), is_whole);
                }
                (Some(peer), None, None) if self.deadlines[k] == at => {
                    self.deadlines[k] = Duration::MAX;
                    peer.advance(at);
                    assert!(peer.next_deadline() > at, "agent {k} would spin");
                }
                _ => continue,
            }
            self.collect(k);
            if self.is_awake(k) && stop(self, k) {
                return true;
            }
        }
        self.now = end;
        false
    }

    pub fn run(&mut self, seconds: f64) {
        self.run_until(seconds, |_, _| false);
    }

    pub fn is_settled(&self) -> bool {
        self.awake().all(|k| self.peer(k).is_settled())
    }

    /// Runs until everyone is settled, and gives the seconds that it took.
    pub fn settle(&mut self, seconds: f64) -> Option<f64> {
        let began = self.now;
        self.run_until(seconds, |own, k| own.peer(k).is_settled() && own.is_settled())
            .then(|| (self.now - began).as_secs_f64())
    }

    /// Whether agents `i` and `j` are awake, and can hear each other.
    pub fn are_linked(&self, (i, j): (usize, usize)) -> bool {
        self.is_awake(i)
            && self.is_awake(j)
            && !self.cut.contains(&(i, j))
            && !self.cut.contains(&(j, i))
    }

    /// The central solve of each group of agents that can reach each other. It is empty for an agent that is not awake.
    pub fn optimum(&self) -> Vec<Vec<f64>> {
        let edges: Vec<_> =
            self.team.edges.iter().filter(|edge| self.are_linked(ends(edge))).collect();
        let mut optimum = vec![Vec::new(); self.peers.len()];
        for first in self.awake() {
            if !optimum[first].is_empty() {
                continue;
            }
            let mut group = vec![first];
            while let Some((i, j)) = edges
                .iter()
                .map(|edge| ends(edge))
                .find(|(i, j)| group.contains(i) != group.contains(j))
            {
                group.push(if group.contains(&i) { j } else { i });
            }
            let problem = Problem::builder(self.team.dimension)
                .agents(group.iter().map(|&k| self.team.agents[k].clone()))
                .edges(edges.iter().filter(|edge| group.contains(&ends(edge).0)).copied().cloned());
            let solution = Solver::new(&problem.build().unwrap()).solve_centrally().unwrap();
            assert_eq!(solution.status, Status::Converged, "{}", solution.message);
            group.into_iter().zip(solution.agents).for_each(|(k, own)| optimum[k] = own.x.to_vec());
        }
        optimum
    }

    pub fn error_of(&self, k: usize, optimum: &[Vec<f64>]) -> f64 {
        assert!(self.peer(k).x().iter().all(|x| x.is_finite()));
        self.peer(k)
            .x()
            .iter()
            .zip(&optimum[k])
            .map(|(x, best)| (x - best).abs())
            .fold(0.0, f64::max)
    }

    pub fn error(&self, optimum: &[Vec<f64>]) -> f64 {
        self.awake().map(|k| self.error_of(k, optimum)).fold(0.0, f64::max)
    }

    /// Runs until everyone is settled, and checks that each was within 1e-6 of the `optimum` when it came to say so.
    #[track_caller]
    pub fn settle_at(&mut self, optimum: &[Vec<f64>]) {
        let mut was: Vec<_> =
            self.peers.iter().map(|own| own.as_ref().is_some_and(Peer::is_settled)).collect();
        let has_settled = self.run_until(600.0, |own, k| {
            let is = own.peer(k).is_settled();
            if !std::mem::replace(&mut was[k], is) && is {
                let error = own.error_of(k, optimum);
                assert!(error < 1e-6, "agent {k} settled {error:e} from the optimum");
            }
            is && own.is_settled()
        });
        let error = self.error(optimum);
        assert!(has_settled && error < 1e-6, "settled: {has_settled}, off by {error:e}");
    }

    /// The same for the central solve.
    #[track_caller]
    pub fn settle_at_optimum(&mut self) {
        self.settle_at(&self.optimum());
    }

    /// The events that keep the team from settling, as each agent's index and sentence.
    pub fn problems(&self) -> Vec<(usize, String)> {
        let problems = self.events.iter().filter(|(_, event)| event.is_problem());
        let mut problems: Vec<_> = problems.map(|(k, event)| (*k, event.to_string())).collect();
        problems.sort();
        problems
    }

    /// The messages in each direction of each edge per second, over the next 5. Heartbeats alone make that 4.
    pub fn traffic(&mut self) -> f64 {
        let before = self.messages;
        self.run(5.0);
        (self.messages - before) as f64 / (10 * self.team.whole().edges().len()) as f64
    }
}
