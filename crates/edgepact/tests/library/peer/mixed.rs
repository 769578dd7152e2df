//! Random problems with every kind of cost, constraint and edge. Any subset of their agents and edges has one optimum.

use edgepact::{Agent, Cost, Edge};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::simulation::Team;

pub const DIMENSION: usize = 3;
type Vector = [f64; DIMENSION];

/// Makes agents and edges that are all met at one point.
pub struct Maker {
    pub random: ChaCha8Rng,
    point: Vec<Vector>,
    /// Variable k is written as `units[k]` times its plain value, and the costs as `cost_unit` times theirs.
    pub units: Vector,
    pub cost_unit: f64,
    /// Whether it keeps to distances and to edges x_i - x_j = b.
    pub is_plain: bool,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Maker {
    pub fn new(agents: usize, random: ChaCha8Rng) -> Self {
        let mut maker = Self {
            random,
            point: Vec::new(),
            units: [1.0; DIMENSION],
            cost_unit: 1.0,
            is_plain: false,
        };
        maker.point = (0..agents).map(|_| maker.vector(3.0)).collect();
        maker
    }

    fn vector(&mut self, size: f64) -> Vector {
        [(); DIMENSION].map(|()| self.random.random_range(-size..size))
    }

    fn state(&self, plain: Vector) -> Vector {
        std::array::from_fn(|k| plain[k] * self.units[k])
    }

    fn row(&self, plain: Vector) -> Vector {
        std::array::from_fn(|k| plain[k] / self.units[k])
    }

    fn rows(&mut self, count: usize) -> Vec<Vector> {
        let plain: Vec<_> = (0..count).map(|_| self.vector(1.0)).collect();
        plain.into_iter().map(|row| self.row(row)).collect()
    }

    /// The rows that take a state to its plain value.
    fn identity(&self) -> Vec<Vector> {
        (0..DIMENSION).map(|row| self.row(std::array::from_fn(|k| f64::from(row == k)))).collect()
    }

    pub fn agent(&mut self, k: usize) -> Agent {
        let (target, weight) =
            (self.vector(5.0), self.cost_unit * self.random.random_range(0.3..3.0));
        if self.is_plain {
            return Agent::new(k).cost(Cost::distance(target, weight));
        }
        let ([u, v, w], is_even) = (self.units, self.units == [1.0; DIMENSION]);
        let squares = |at: usize| {
            format!("{weight:e} * (x[{at}] / {:e} - ({}))^2", self.units[at], target[at])
        };
        let squares = if is_even {
            Cost::distance(target, weight)
        } else {
            Cost::expression(&[0, 1, 2].map(squares).join(" + ")).unwrap()
        };
        let cost = match self.random.random_range(0..6) {
            0 if is_even => squares + Cost::l1(weight),
            1 => {
                let curved = format!(
                    "{weight:e} * (exp(x[0] / {u:e} / 2) + (x[1] / {v:e} - x[2] / {w:e})^4 / 10)"
                );
                squares + Cost::expression(&curved).unwrap()
            }
            2 => squares + Cost::linear(self.rows(1)[0].map(|slope| 5.0 * weight * slope)),
            _ => squares,
        };
        let (agent, point, rows) = (Agent::new(k).cost(cost), self.point[k], self.rows(1));
        let (value, slack) =
            (dot(&rows[0], &self.state(point)), self.random.random_range(0.2..2.0));
        match self.random.random_range(0..8) {
            0 => agent
                .lower(self.state(point.map(|x| x - slack)))
                .upper(self.state(point.map(|x| x + slack))),
            1 => agent.at_most(rows, [value + slack]),
            2 => agent.within_rows(self.identity(), point, slack),
            3 => agent.equal(rows, [value]),
            _ => agent,
        }
    }

    /// One listing of the pair, of the given `kind`, which is under 8.
    pub fn edge(&mut self, (i, j): (usize, usize), kind: usize) -> Edge {
        let (i, j) = if self.random.random() { (i, j) } else { (j, i) };
        let (xi, xj, edge) =
            (self.state(self.point[i]), self.state(self.point[j]), Edge::new(i, j));
        let count = self.random.random_range(1..DIMENSION);
        let (a, c, slack) =
            (self.rows(count), self.rows(count), self.random.random_range(0.2..2.0));
        let met = |a: &[Vector], c: &[Vector], slack: f64| -> Vec<f64> {
            a.iter().zip(c).map(|(a, c)| dot(a, &xi) - dot(c, &xj) + slack).collect()
        };
        let (identity, weight) = (self.identity(), self.cost_unit * slack);
        match kind {
            0 => edge.b([0, 1, 2].map(|k| xi[k] - xj[k])),
            1 => edge.b(met(&a, &a, 0.0)).a(a),
            2 => edge.b(met(&a, &c, 0.0)).a(a).c(c),
            3 => edge.b(met(&identity, &identity, slack)).a(identity).weight(weight),
            4 => edge.b(met(&a, &c, slack)).a(a).c(c).weight(weight),
            5 => edge.b(met(&a, &a, slack)).a(a).at_most(),
            6 => edge.b(met(&a, &c, slack)).a(a).c(c).at_most(),
            _ => edge.b(met(&identity, &identity, 0.0)).a(identity).within(slack),
        }
    }

    /// One listing of the pair, or sometimes two.
    pub fn listings(&mut self, pair: (usize, usize)) -> Vec<Edge> {
        if self.is_plain {
            return vec![self.edge(pair, 0)];
        }
        let kinds = [self.random.random_range(0..8), self.random.random_range(3..8)];
        let count = if self.random.random_bool(0.2) { 2 } else { 1 };
        kinds[..count].iter().map(|&kind| self.edge(pair, kind)).collect()
    }

    /// A random tree, with a few more pairs.
    pub fn pairs(&mut self) -> Vec<(usize, usize)> {
        let count = self.point.len();
        let mut pairs: Vec<_> = (1..count).map(|k| (self.random.random_range(0..k), k)).collect();
        for k in 2..count {
            let pair = (self.random.random_range(0..k), k);
            if self.random.random_bool(0.4) && !pairs.contains(&pair) {
                pairs.push(pair);
            }
        }
        pairs
    }

    pub fn team(&mut self) -> Team {
        let agents = (0..self.point.len()).map(|k| self.agent(k)).collect();
        let edges = self.pairs().into_iter().flat_map(|pair| self.listings(pair)).collect();
        Team { dimension: DIMENSION, agents, edges }
    }
}
