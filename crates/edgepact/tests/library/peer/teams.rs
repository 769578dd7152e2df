//! Formations on graphs, and the messages that a coordinated run of them takes.

use edgepact::{Agent, Cost, Edge, Method, Solver, Status, Transport};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::simulation::Team;

pub type Pairs = Vec<(usize, usize)>;

pub fn path(agents: usize) -> Pairs {
    (1..agents).map(|k| (k - 1, k)).collect()
}

pub fn ring(agents: usize) -> Pairs {
    (0..agents).map(|k| (k, (k + 1) % agents)).collect()
}

pub fn grid(side: usize) -> Pairs {
    let across = (0..side * side).filter(|k| k % side > 0).map(|k| (k - 1, k));
    across.chain((side..side * side).map(|k| (k - side, k))).collect()
}

/// The pairs of these `points` that are within `range` of each other.
pub fn in_range(points: &[[f64; 2]], range: f64) -> Pairs {
    let is_near = |&(i, j): &(usize, usize)| {
        (points[i][0] - points[j][0]).hypot(points[i][1] - points[j][1]) <= range
    };
    (0..points.len()).flat_map(|j| (0..j).map(move |i| (i, j))).filter(is_near).collect()
}

/// A formation in the plane, whose agents are each drawn to a target within 50 of the origin. Their weights are spread
/// evenly in their logarithm over a factor of `spread`.
pub fn formation(pairs: &[(usize, usize)], spread: f64, seed: u64) -> Team {
    let count = 1 + pairs.iter().map(|&(i, j)| i.max(j)).max().unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut point = || [(); 2].map(|()| random.random_range(-50.0..50.0_f64));
    let shape: Vec<_> = (0..count).map(|_| point()).collect();
    let agent = |k| Agent::new(k).cost(Cost::distance(point(), spread.powf(point()[0] / 100.0)));
    let edge =
        |&(i, j): &(usize, usize)| Edge::new(i, j).b([0, 1].map(|k| shape[i][k] - shape[j][k]));
    Team {
        dimension: 2,
        agents: (0..count).map(agent).collect(),
        edges: pairs.iter().map(edge).collect(),
    }
}

/// The messages between neighbours in a coordinated run of ADMM, if it converges. Those of the coordinator do not count.
pub fn coordinated_messages(team: &Team) -> Option<u64> {
    let problem = team.whole();
    let solution =
        Solver::new(&problem).method(Method::Admm).transport(Transport::Direct).solve().unwrap();
    (solution.status == Status::Converged)
        .then(|| 2 * problem.edges().len() as u64 * (solution.last.round + 1))
}
