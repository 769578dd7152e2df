//! Builds a problem in code, with a cost of your own, and watches it converge.
//!
//! Three rovers drive in a column. Two have places they would like to be, and the last is drawn
//! to a radio beacon by a cost that stops growing steeper with distance.

use edgepact::{Agent, Cost, Edge, Objective, Problem, Progress, Solver};

/// √(1 + |x - beacon|²).
struct Beacon([f64; 2]);

impl Objective for Beacon {
    fn value(&self, x: &[f64]) -> f64 {
        (1.0 + (x[0] - self.0[0]).powi(2) + (x[1] - self.0[1]).powi(2)).sqrt()
    }

    fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        for k in 0..2 {
            gradient[k] = (x[k] - self.0[k]) / self.value(x);
        }
    }
}

#[expect(clippy::print_stdout, reason = "an example shows its result")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let problem = Problem::builder(2)
        .agent(Agent::new("front").cost(Cost::distance([10.0, 0.0], 1.0)))
        .agent(Agent::new("middle").cost(Cost::expression("(x[0] - 6)^2 + x[1]^2")?))
        .agent(Agent::new("back").cost(Cost::custom(Beacon([0.0, 8.0]))))
        .edge(Edge::new("front", "middle").b([2.0, 0.0]))
        .edge(Edge::new("middle", "back").b([2.0, 0.0]))
        .build()?;

    let solution = Solver::new(&problem)
        .observer(|progress: &Progress| {
            if progress.round.is_multiple_of(10) {
                println!(
                    "round {:>4}: edges off by {:.1e}",
                    progress.round, progress.edge_residual
                );
            }
        })
        .solve()?;
    if !solution.status.is_success() {
        return Err(solution.message.into());
    }
    for agent in &solution.agents {
        println!("{:>6} ends at {:.4?}", agent.id, agent.x);
    }
    Ok(())
}
