//! Checks described agents and edges, and makes a [`Problem`] of them.

use std::collections::HashMap;

use super::written::{OwnedListing, Written};
use super::{Agent, AgentData, Edge, Id, IndexedEdge, Problem};
use crate::agreement::{Agreement, Contradiction, Listing};
use crate::error::{Cause, Expected, Place, ProblemError};
use crate::limits;

/// Collects agents and edges, in any order. [`build`](Self::build) checks them all.
///
/// ```
/// use edgepact::{Agent, Cause, Edge, Problem};
///
/// let agents = Problem::builder(2).agents((0..5).map(Agent::new));
/// let ring = agents.clone().edges((0..5).map(|k| Edge::new(k, (k + 1) % 5))).build()?;
/// assert_eq!(ring.edges().len(), 5);
///
/// let error = agents.edge(Edge::new(0, 9)).build().unwrap_err();
/// assert_eq!(error.cause, Cause::UnknownAgent(9.into()));
/// assert_eq!(error.to_string(), "edge (0, 9): there is no agent 9");
/// # Ok::<(), edgepact::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ProblemBuilder {
    dimension: usize,
    agents: Vec<Agent>,
    edges: Vec<Edge>,
}

/// A cause, and the key of the agent or edge that it concerns.
type Keyed = (&'static str, Cause);

impl Problem {
    /// Starts a problem whose agents have this dimension unless they state their own.
    pub fn builder(dimension: usize) -> ProblemBuilder {
        ProblemBuilder { dimension, agents: Vec::new(), edges: Vec::new() }
    }
}

impl ProblemBuilder {
    /// Adds an agent.
    pub fn agent(self, agent: Agent) -> Self {
        self.agents([agent])
    }

    /// Adds many agents.
    pub fn agents(mut self, agents: impl IntoIterator<Item = Agent>) -> Self {
        self.agents.extend(agents);
        self
    }

    /// Adds an edge. A pair that is listed twice, from either end, must meet both listings.
    pub fn edge(self, edge: Edge) -> Self {
        self.edges([edge])
    }

    /// Adds many edges.
    pub fn edges(mut self, edges: impl IntoIterator<Item = Edge>) -> Self {
        self.edges.extend(edges);
        self
    }

    /// The problem, or the first mistake in it.
    pub fn build(self) -> Result<Problem, ProblemError> {
        let whole = |cause: Cause| cause.at(Place::Problem);
        if self.agents.is_empty() {
            return Err(whole(Cause::NoAgents));
        }
        limits::AGENTS.check(self.agents.len() as u64).map_err(whole)?;
        limits::EDGES.check(self.edges.len() as u64).map_err(whole)?;

        let mut indices = HashMap::with_capacity(self.agents.len());
        let mut dimensions = Vec::with_capacity(self.agents.len());
        for (index, agent) in self.agents.iter().enumerate() {
            let dimension = agent.dimension.unwrap_or(self.dimension);
            match indices.insert(&agent.id, index) {
                Some(first) => Err(("id", Cause::RepeatedAgent { first })),
                None => check_agent(agent, dimension),
            }
            .map_err(|(key, cause)| cause.at(Place::Agent { index, id: agent.id.clone(), key }))
            .map_err(|error| match error.cause {
                Cause::NotConvex => error.with_eigenvalue(agent.cost.negative_eigenvalue()),
                _ => error,
            })?;
            dimensions.push(dimension);
        }
        let ends = (self.edges.iter().enumerate())
            .map(|(index, edge)| {
                check_edge(edge, &indices, &dimensions)
                    .map_err(|mistake| self.at_edge(index, mistake))
            })
            .collect::<Result<Vec<_>, _>>()?;
        limits::NUMBERS.check(self.numbers(&dimensions, &ends)).map_err(whole)?;

        let mut written = Written::default();
        let edges = self.merge_listings(&ends, &dimensions, &mut written)?;
        drop((indices, self.edges));
        let mut agents = Vec::with_capacity(self.agents.len());
        for (index, (agent, dimension)) in self.agents.into_iter().zip(dimensions).enumerate() {
            let Agent { id, start, cost, constraints, .. } = agent;
            let region = constraints.as_ref().map(|own| own.region(dimension)).transpose();
            let region = region
                .map_err(|(key, cause)| cause.at(Place::Agent { index, id: id.clone(), key }))?;
            written.constraints.extend(constraints.map(|own| (index, *own)));
            let start = start.unwrap_or_else(|| vec![0.0; dimension])[..].into();
            agents.push(AgentData {
                id,
                start,
                cost,
                region: region.unwrap_or_default(),
                units: None,
            });
        }
        Ok(Problem::new(agents, edges, written))
    }

    fn numbers(&self, dimensions: &[usize], ends: &[(usize, usize)]) -> u64 {
        let held = self.agents.iter().zip(dimensions).map(|(agent, &n)| {
            let (rows, general) =
                agent.constraints.as_ref().map_or((0, false), |written| written.size());
            if agent.cost.is_dense() || general {
                (n + rows).saturating_pow(2).min(1 << 31)
            } else {
                n
            }
        });
        let sent = ends.iter().map(|&(i, j)| dimensions[i] + dimensions[j]);
        held.chain(sent).map(|count| count as u64).sum()
    }

    /// One edge for each pair, in the order and direction of its first listing.
    fn merge_listings(
        &self,
        ends: &[(usize, usize)],
        dimensions: &[usize],
        written: &mut Written,
    ) -> Result<Vec<IndexedEdge>, ProblemError> {
        let mut by_pair: Vec<_> = (ends.iter().enumerate())
            .map(|(index, &(i, j))| ((i.min(j) as u32, i.max(j) as u32), index as u32))
            .collect();
        by_pair.sort_unstable();
        let mut pairs: Vec<_> = by_pair.chunk_by(|a, b| a.0 == b.0).collect();
        pairs.sort_unstable_by_key(|pair| pair[0].1);

        let mut edges = Vec::with_capacity(pairs.len());
        let mut listings = Vec::new();
        for pair in pairs {
            let index = |at: usize| pair[at].1 as usize;
            let (i, j) = ends[index(0)];
            listings.clear();
            listings.extend((0..pair.len()).map(|at| Listing {
                reversed: ends[index(at)].0 != i,
                ..listing(&self.edges[index(at)])
            }));
            let agreement = Agreement::new(&listings, (dimensions[i], dimensions[j]));
            let agreement = agreement.map_err(|contradiction| match contradiction {
                Contradiction::Within(at) => self.at_edge(index(at), ("b", Cause::RowsContradict)),
                Contradiction::With(at) => {
                    self.at_edge(index(at), ("b", Cause::ListingsContradict { first: index(0) }))
                }
            })?;
            if listings.iter().any(|listing| listing.a.is_some() || listing.c.is_some()) {
                written.edges.insert(edges.len(), listings.iter().map(OwnedListing::new).collect());
            }
            edges.push(IndexedEdge { i: i as u32, j: j as u32, agreement });
        }
        Ok(edges)
    }

    fn at_edge(&self, index: usize, (key, cause): Keyed) -> ProblemError {
        let Edge { i, j, .. } = &self.edges[index];
        cause.at(Place::Edge { index, i: i.clone(), j: j.clone(), key })
    }
}

fn listing(edge: &Edge) -> Listing<'_> {
    let a = edge.a.as_deref();
    Listing { a, c: edge.c.as_deref().or(a), b: edge.b.as_deref(), reversed: false }
}

fn under(key: &'static str) -> impl Fn(Cause) -> Keyed {
    move |cause| (key, cause)
}

fn check_agent(agent: &Agent, dimension: usize) -> Result<(), Keyed> {
    if agent.id.as_str().is_empty() {
        return Err(("id", Cause::EmptyId));
    }
    limits::ID_BYTES.check(agent.id.as_str().len() as u64).map_err(under("id"))?;
    if dimension == 0 {
        return Err(("dimension", Cause::NoDimension));
    }
    limits::DIMENSION.check(dimension as u64).map_err(under("dimension"))?;
    if let Some(start) = &agent.start {
        Expected("the dimension", dimension).vector("the start", start).map_err(under("start"))?;
    }
    agent.cost.check(dimension).map_err(under("objective"))
}

/// Checks an edge's sizes and returns the indices of its ends.
fn check_edge(
    edge: &Edge,
    indices: &HashMap<&Id, usize>,
    dimensions: &[usize],
) -> Result<(usize, usize), Keyed> {
    let find = |key, id: &Id| {
        indices.get(id).copied().ok_or_else(|| (key, Cause::UnknownAgent(id.clone())))
    };
    let (i, j) = (find("i", &edge.i)?, find("j", &edge.j)?);
    if i == j {
        return Err(("j", Cause::SelfLoop));
    }
    let (ni, nj) = (dimensions[i], dimensions[j]);
    if ni != nj && edge.c.is_none() {
        return Err(("j", Cause::UnequalEnds(ni, nj)));
    }
    let rows = match &edge.a {
        Some(a) => Expected("the number of rows in A", a.len()),
        None => Expected("the dimension", ni),
    };
    let sides = [
        ("A", "a row of A", &edge.a, Expected("the dimension of agent i", ni)),
        ("C", "a row of C", &edge.c, Expected("the dimension of agent j", nj)),
    ];
    for (key, what, matrix, width) in sides {
        if let Some(matrix) = matrix {
            limits::ROWS.check(matrix.len() as u64).map_err(under(key))?;
            limits::DENSE_DIMENSION.check(ni.max(nj) as u64).map_err(under(key))?;
            rows.length("a column of C", matrix.len()).map_err(under(key))?;
            matrix.iter().try_for_each(|row| width.vector(what, row)).map_err(under(key))?;
        }
    }
    if let Some(b) = &edge.b {
        rows.vector("b", b).map_err(under("b"))?;
    }
    Ok((i, j))
}
