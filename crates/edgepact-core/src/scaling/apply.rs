//! Writes a problem in its scaled variables.

use super::factors::Scaling;
use crate::agreement::Listing;
use crate::id::Id;
use crate::problem::{Agent, Edge, IndexedEdge, LinkUnits, Network, Problem, Units};
use crate::sparse::SparseMatrix;

impl Scaling {
    /// `network` in the scaled variables, with the way back in each agent. It is `None` if that fails the
    /// builder's checks, as when a number overflows.
    pub fn apply(&self, network: &Network) -> Option<Problem> {
        let offsets = network.offsets();
        let factors: Vec<Vec<_>> = offsets
            .windows(2)
            .map(|range| (range[0]..range[1]).map(|at| self.factor(at)).collect())
            .collect();
        let agents = network.agents.iter().zip(&factors).map(|(agent, factors)| {
            let start: Vec<_> =
                agent.start.iter().zip(factors).map(|(x, factor)| x / factor).collect();
            let constraints = agent.region.written().map(|own| own.scaled(factors));
            Agent::new(&agent.id)
                .dimension(start.len())
                .start(start)
                .cost(agent.cost.clone())
                .constraints(constraints)
        });
        let edges = network.edges.iter().enumerate().flat_map(|(index, edge)| {
            let ends = [edge.i, edge.j]
                .map(|end| (&network.agents[end as usize].id, &factors[end as usize][..]));
            let is_plain = network.is_plain(index);
            network
                .listings(index)
                .into_iter()
                .map(move |listing| scaled_edge(&listing, ends, is_plain))
        });
        let scaled = Problem::builder(0).agents(agents).edges(edges).build().ok()?;
        let mut pairs = network.edges.iter().zip(&scaled.network().edges);
        pairs
            .all(|(user, scaled)| {
                user.agreement.lengths().len() == scaled.agreement.lengths().len()
            })
            .then_some(())?;

        let maps = |(index, (user, scaled)): (usize, (&IndexedEdge, &IndexedEdge))| {
            let factors = [user.i, user.j].map(|end| &factors[end as usize][..]);
            (!network.is_plain(index))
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
        return edge.b(ends[0]
            .1
            .iter()
            .enumerate()
            .map(|(row, factor)| listing.right_side(row) / factor)
            .collect::<Vec<_>>());
    }
    let scaled = |rows: Option<&SparseMatrix>, factors: &[f64]| {
        rows.map_or_else(|| SparseMatrix::diagonal(factors), |rows| rows.scale_columns(factors))
    };
    let edge = edge
        .a(scaled(listing.a, ends[0].1))
        .c(scaled(listing.c, ends[1].1))
        .kind(listing.kind.clone());
    listing.b.into_iter().fold(edge, Edge::b)
}
