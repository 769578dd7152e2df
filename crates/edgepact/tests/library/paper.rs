//! The paper's second simulation.

use edgepact::{Agent, Cost, Edge, Problem};

pub const STARTS: [[f64; 2]; 4] = [[4.0, -6.0], [-7.0, 2.0], [0.5, 8.0], [1.0, -3.0]];
/// Each agent's place relative to agent 1.
const SHAPE: [[f64; 2]; 4] = [[0.0, 0.0], [0.0, -3.0], [2.6, -1.5], [5.6, -1.5]];

pub fn problem(starts: [[f64; 2]; 4]) -> Problem {
    with_gap(starts, 0.0)
}

/// The triangle fails to close by `gap`.
pub fn with_gap(starts: [[f64; 2]; 4], gap: f64) -> Problem {
    let costs = [
        "x[0]^2 + x[1]^2",
        "(x[0] - 2)^2 + (x[1] - 2)^2",
        "(x[0] + 3)^2 + (x[1] + 3)^2",
        "exp(x[0]) + exp(x[1])",
    ];
    Problem::builder(2)
        .agents(
            (0..4).map(|k| {
                Agent::new(k + 1).start(starts[k]).cost(Cost::expression(costs[k]).unwrap())
            }),
        )
        .edge(Edge::new(1, 2).b([0.0, 3.0]))
        .edge(Edge::new(2, 3).b([-2.6, -1.5]))
        .edge(Edge::new(3, 1).b([2.6 + gap, -1.5]))
        .edge(Edge::new(3, 4).b([-3.0, 0.0]))
        .build()
        .unwrap()
}

/// The formation is rigid, so each coordinate of agent 1 is the root of one increasing function.
pub fn optimum() -> Vec<f64> {
    let first = [0, 1].map(|axis| {
        let slope = |t: f64| {
            let x = SHAPE.map(|place| t + place[axis]);
            2.0 * x[0] + 2.0 * (x[1] - 2.0) + 2.0 * (x[2] + 3.0) + x[3].exp()
        };
        let halve = |(low, high): (f64, f64), _| {
            let middle = 0.5 * (low + high);
            if slope(middle) > 0.0 { (low, middle) } else { (middle, high) }
        };
        (0..100).fold((-10.0, 10.0), halve).0
    });
    SHAPE.iter().flat_map(|place| [first[0] + place[0], first[1] + place[1]]).collect()
}
