//! Writes a problem in its scaled variables.

use super::factors::Scaling;
use crate::agreement::Listing;
use crate::id::Id;
use crate::problem::{Agent, Edge, IndexedEdge, LinkUnits, Network, Problem, Units};
use crate::vector::scale_columns;

impl Scaling {
    /// `network` in the scaled variables, with the way back in each agent. It is `None` if that fails the
    /// builder's checks, as when a number overflows.
    pub fn apply(&self, network: &Network) -> Option<Problem> {
        let offsets = network.offsets();
        let factors: Vec<Vec<_>> = offsets
            .windows(2)
            .map(|range| (range[0]..range[1]).map(|at| self.factor(at)).collect())
            .collect();
        let agents =
            network.agents.iter().zip(&factors).enumerate().map(|(index, (agent, factors))| {
                let start: Vec<_> =
                    agent.start.iter().zip(factors).map(|(x, factor)| x / factor).collect();
                let constraints =
                    network.written.constraints.get(&index).map(|own| own.scaled(factors));
                Agent::new(&agent.id)
                    .dimension(start.len())
                    .start(start)
                    .cost(agent.cost.clone())
                    .constraints(constraints)
            });
        let edges = network.edges.iter().enumerate().flat_map(|(index, edge)| {
            let ends = [edge.i, edge.j]
                .map(|end| (&network.agents[end as usize].id, &factors[end as usize][..]));
            let is_plain = network.written.is_plain(index);
            network
                .listings(index)
                .into_iter()
                .map(move |listing| scaled_edge(&listing, ends, is_plain))
        });
        let scaled = Problem::builder(0).agents(agents).edges(edges).build().ok()?;

        let maps = |(index, (user, scaled)): (usize, (&IndexedEdge, &IndexedEdge))| {
            let factors = [user.i, user.j].map(|end| &factors[end as usize][..]);
            (!network.written.is_plain(index))
                .then(|| LinkUnits::new(&user.agreement, &scaled.agreement, factors))
        };
        let maps: Vec<_> =
            network.edges.iter().zip(&scaled.network().edges).enumerate().map(maps).collect();
        let units = |(agent, factors)| {
            let links =
                network.adjacent(agent).iter().map(|&(_, edge)| maps[edge as usize].clone());
            Units { factors, links: links.collect() }
        };
        scaled.with_units(factors.into_iter().enumerate().map(units).collect())
    }
}

/// A plain edge stays plain, since its ends have the same factors. Any other keeps its residual as written.
fn scaled_edge(listing: &Listing<'_>, mut ends: [(&Id, &[f64]); 2], is_plain: bool) -> Edge {
    ends.rotate_left(usize::from(listing.reversed));
    let edge = Edge::new(ends[0].0, ends[1].0);
    if is_plain {
        let b = listing.b.into_iter().flatten().zip(ends[0].1);
        return edge.b(b.map(|(b, factor)| b / factor).collect::<Vec<_>>());
    }
    let scaled = |rows: Option<&[Vec<f64>]>, factors: &[f64]| {
        let unit = |row| (0..factors.len()).map(|k| f64::from(k == row)).collect();
        scale_columns(
            &rows.map_or_else(|| (0..factors.len()).map(unit).collect(), Vec::from),
            factors,
        )
    };
    listing
        .b
        .into_iter()
        .fold(edge.a(scaled(listing.a, ends[0].1)).c(scaled(listing.c, ends[1].1)), Edge::b)
}
