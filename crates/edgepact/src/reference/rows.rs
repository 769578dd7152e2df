//! The edges, the agents' constraints and their 1-norms, as sparse rows over all the states stacked.

use edgepact_core::problem::Network;
use edgepact_core::region::{Normal, Sense};

/// What a row asks of its value a'x.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Demand {
    /// It has a multiplier, in the range that the sense gives.
    Hard(Sense),
    /// It adds ½ (a'x - target)² to the objective.
    Soft,
}

pub struct Row {
    /// (variable, coefficient).
    pub entries: Vec<(usize, f64)>,
    /// The agents whose variables it uses. They differ exactly when it is an edge's.
    pub agents: [usize; 2],
    pub target: f64,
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

    /// The least and the greatest force that it can exert.
    pub fn forces(&self) -> (f64, f64) {
        match self.demand {
            Demand::Hard(sense) => sense.multiplier_range(),
            Demand::Soft => Sense::Equal.multiplier_range(),
        }
    }
}

impl Rows {
    /// The edges' rows come first, in the order of the ties. The 1-norms are left out unless `with_l1`.
    pub fn of(network: &Network, with_l1: bool) -> Self {
        let offsets = network.offsets();
        let mut rows = Vec::new();
        for edge in &network.edges {
            let (agents, edge) = ([edge.i as usize, edge.j as usize], &edge.agreement);
            for (row, &target) in edge.offset().iter().enumerate() {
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
                rows.push(Row { entries, agents, target, demand: Demand::Hard(Sense::Equal) });
            }
        }
        for (index, agent) in network.agents.iter().enumerate() {
            for own in agent
                .region
                .rows_with(if with_l1 { agent.cost.l1_weight() } else { 0.0 }, agent.start.len())
            {
                let entries = match own.normal {
                    Normal::Axis(k) => vec![(offsets[index] + k, 1.0)],
                    Normal::Dense(a) => (offsets[index]..).zip(a).collect(),
                };
                rows.push(Row {
                    entries,
                    agents: [index; 2],
                    target: own.target,
                    demand: Demand::Hard(own.sense),
                });
            }
        }
        rows.iter_mut().for_each(|row| row.entries.retain(|&(_, coefficient)| coefficient != 0.0));
        Self(rows)
    }

    fn edges(&mut self) -> impl Iterator<Item = &mut Row> {
        self.0.iter_mut().filter(|row| row.agents[0] != row.agents[1])
    }

    /// The same rows, with the edges to be met in the least-squares sense.
    pub fn softened(mut self) -> Self {
        self.edges().for_each(|row| row.demand = Demand::Soft);
        self
    }

    /// Asks of each edge what `x` achieves.
    pub fn settle_for(&mut self, x: &[f64]) {
        self.edges().for_each(|row| row.target = row.value(x));
    }

    /// Whether every row is an equality or soft, so that none can switch on or off.
    pub fn are_smooth(&self) -> bool {
        self.0.iter().all(|row| row.forces() == Sense::Equal.multiplier_range())
    }
}
