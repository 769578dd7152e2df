//! The constraints as sparse rows over all the states stacked.

use edgepact_core::problem::Network;

/// What a row asks of its value v = a'x.
#[derive(Clone, Copy, Debug)]
pub enum Demand {
    /// v = c.
    Equal(f64),
    /// Adds ½ (v - c)² to the objective.
    Near(f64),
}

pub struct Row {
    /// (variable, coefficient).
    pub entries: Vec<(usize, f64)>,
    /// The agents whose variables it uses.
    pub agents: [usize; 2],
    pub demand: Demand,
}

pub struct Rows(pub Vec<Row>);

impl Row {
    pub fn value(&self, x: &[f64]) -> f64 {
        self.entries.iter().map(|&(variable, coefficient)| coefficient * x[variable]).sum()
    }

    /// `out` += `amount` × a.
    pub fn spread(&self, amount: f64, out: &mut [f64]) {
        for &(variable, coefficient) in &self.entries {
            out[variable] += amount * coefficient;
        }
    }
}

impl Rows {
    pub fn of(network: &Network) -> Self {
        let offsets = network.offsets();
        let mut rows = Vec::new();
        for tie in &network.ties {
            let (agents, edge) = ([tie.i as usize, tie.j as usize], &tie.agreement);
            for (row, &offset) in edge.offset().iter().enumerate() {
                let mut entries = Vec::new();
                for (agent, matrix, sign) in
                    [(agents[0], edge.own_matrix(), 1.0), (agents[1], edge.other_matrix(), -1.0)]
                {
                    match matrix {
                        None => entries.push((offsets[agent] + row, sign)),
                        Some(u) => entries.extend(
                            (offsets[agent]..).zip(u.row(row).iter().map(|entry| sign * entry)),
                        ),
                    }
                }
                entries.retain(|&(_, coefficient)| coefficient != 0.0);
                rows.push(Row { entries, agents, demand: Demand::Equal(offset) });
            }
        }
        Self(rows)
    }

    /// The same rows, with the edges to be met in the least-squares sense.
    pub fn softened(mut self) -> Self {
        for row in &mut self.0 {
            if let Demand::Equal(offset) = row.demand {
                row.demand = Demand::Near(offset);
            }
        }
        self
    }

    /// Asks of each edge what `x` achieves.
    pub fn settle_for(&mut self, x: &[f64]) {
        for row in &mut self.0 {
            row.demand = Demand::Equal(row.value(x));
        }
    }
}
