//! The problem that the benchmarks share: a square grid in the plane, whose agents each want to be at a
//! target and must keep one unit from their neighbours.

use edgepact::{Agent, Cost, Edge, Problem};

/// Agent k minimises its squared distance from this.
pub fn target(k: usize) -> [f64; 2] {
    [(k * 37 % 21) as f64, (k * 53 % 17) as f64]
}

/// The edges as (i, j, x_i - x_j).
pub fn edges(side: usize) -> impl Iterator<Item = (usize, usize, [f64; 2])> {
    let across = (0..side * side).filter(move |k| k % side > 0).map(|k| (k, k - 1, [1.0, 0.0]));
    across.chain((side..side * side).map(move |k| (k, k - side, [0.0, 1.0])))
}

pub fn grid(side: usize) -> Problem {
    let agents = (0..side * side).map(|k| Agent::new(k).cost(Cost::distance(target(k), 1.0)));
    let edges = edges(side).map(|(i, j, b)| Edge::new(i, j).b(b));
    Problem::builder(2).agents(agents).edges(edges).build().unwrap()
}

#[allow(dead_code, reason = "the criterion benchmark has its own statistics")]
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
