//! A method of your own: gradient tracking, beside ADMM on the same problem and the same bad links.
//!
//! Each agent mixes its state with its neighbours', and steps along y, which tracks the mean of all the gradients:
//!
//! ```text
//! x' = x - w Σ_j (x - x_j - b_j) - α y
//! y' = y - w Σ_j (y - y_j) + ∇f(x') - ∇f(x)          from y = ∇f(x)
//! ```

use edgepact::{
    Algorithm, Faults, Link, LocalCost, LocalProblem, MessageShape, ProblemFile, Settings, Solver,
    Update,
};

#[derive(Clone, Copy)]
struct GradientTracking {
    /// α.
    step: f64,
    /// w. It must be under one over the largest degree.
    mixing: f64,
}

struct Tracker {
    method: GradientTracking,
    cost: LocalCost,
    links: Vec<Link>,
    x: Vec<f64>,
    y: Vec<f64>,
    gradient: Vec<f64>,
}

impl Algorithm for GradientTracking {
    type Agent = Tracker;

    fn name(&self) -> &'static str {
        "gradient tracking"
    }

    fn message_length(&self, shape: MessageShape) -> usize {
        2 * shape.dimension
    }

    fn agent(&self, local: &LocalProblem) -> Tracker {
        let (mut cost, x) = (local.cost(), local.first_state());
        let mut gradient = vec![0.0; x.len()];
        cost.evaluate(&x, &mut gradient);
        Tracker {
            method: *self,
            cost,
            links: local.links().to_vec(),
            x,
            y: gradient.clone(),
            gradient,
        }
    }
}

impl Update for Tracker {
    fn x(&self) -> &[f64] {
        &self.x
    }

    fn send(&self, _link: usize, message: &mut [f64]) {
        let (x, y) = message.split_at_mut(self.x.len());
        x.copy_from_slice(&self.x);
        y.copy_from_slice(&self.y);
    }

    fn step(&mut self, inbox: &[f64]) {
        let (GradientTracking { step, mixing }, n) = (self.method, self.x.len());
        let mut x: Vec<_> = (0..n).map(|k| self.x[k] - step * self.y[k]).collect();
        let mut y: Vec<_> = (0..n).map(|k| self.y[k] - self.gradient[k]).collect();
        for (link, message) in self.links.iter().zip(inbox.chunks(2 * n)) {
            let (other_x, other_y) = message.split_at(n);
            link.add_disagreement(-mixing, &self.x, other_x, &mut x);
            (0..n).for_each(|k| y[k] -= mixing * (self.y[k] - other_y[k]));
        }
        self.cost.evaluate(&x, &mut self.gradient);
        (0..n).for_each(|k| y[k] += self.gradient[k]);
        (self.x, self.y) = (x, y);
    }
}

#[expect(clippy::print_stdout, reason = "an example shows its result")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text =
        "dimension = 2\ngraph = { kind = 'ring', agents = 12 }\ntargets = { random = [-10, 10] }";
    let problem = ProblemFile::parse(text, "ring.toml", &Settings::default())?.problem;
    let tracking = GradientTracking { step: 0.03, mixing: 0.3 };

    println!(
        "{:<18} {:>4} {:>12} {:>7} {:>9} {:>8}",
        "method", "loss", "status", "rounds", "bytes", "error"
    );
    for loss in [0.0, 0.2] {
        let mut faults = Faults::default();
        faults.loss = loss;
        let solver =
            || Solver::new(&problem).network(faults.clone(), 0).reference(true).max_rounds(5000);
        // A lost message spoils the sum that y tracks, so under loss it settles on a wrong point, and the status says so.
        for run in [solver().algorithm(tracking).solve()?, solver().solve()?] {
            let (name, error) =
                (run.method_name, run.last.w.map_or(f64::NAN, |w| (2.0 * w).sqrt()));
            let (rounds, bytes) = (run.last.round, run.traffic.payload_bytes);
            println!(
                "{name:<18} {loss:>4} {:>12} {rounds:>7} {bytes:>9} {error:>8.0e}",
                run.status
            );
            if loss == 0.0 && !run.status.is_success() {
                return Err(run.message.into());
            }
        }
    }
    Ok(())
}
