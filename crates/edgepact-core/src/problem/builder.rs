//! Checks described agents and edges, and makes a [`Problem`] of them.

use std::collections::HashMap;

use super::network::Written;
use super::{Agent, AgentData, Edge, Id, IndexedEdge, Problem};
use crate::agreement::{Agreement, Contradiction, EdgeKind};
use crate::error::{Cause, Expected, Place, ProblemError, check_finite, check_radius};
use crate::grid::Grid;
use crate::labels::{Labels, Names};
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
    labels: Labels,
}

/// A cause, and the key of the agent or edge that it concerns.
type Keyed = (&'static str, Cause);

impl Problem {
    /// Starts a problem whose agents have this dimension unless they state their own.
    pub fn builder(dimension: usize) -> ProblemBuilder {
        ProblemBuilder {
            dimension,
            agents: Vec::new(),
            edges: Vec::new(),
            labels: Labels::default(),
        }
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

    /// Adds an edge. A pair may be listed many times, from either end, and every listing counts.
    pub fn edge(self, edge: Edge) -> Self {
        self.edges([edge])
    }

    /// Adds many edges.
    pub fn edges(mut self, edges: impl IntoIterator<Item = Edge>) -> Self {
        self.edges.extend(edges);
        self
    }

    /// Names the variables of every agent that has the problem's dimension and no names of its own.
    pub fn names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.labels.shared = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Says where a power grid's quantities are among the agents' variables.
    #[doc(hidden)]
    pub fn grid(mut self, grid: Grid) -> Self {
        self.labels.grid = Some(grid);
        self
    }

    /// The problem, or the first mistake in it.
    pub fn build(mut self) -> Result<Problem, ProblemError> {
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

        if let Some(names) = &self.labels.shared {
            let dimension =
                if dimensions.contains(&names.len()) { names.len() } else { dimensions[0] };
            check_names(names, dimension)
                .map_err(|cause| cause.at(Place::Setting { key: "names" }))?;
        }

        self.edges.iter().for_each(|edge| self.labels.kinds.count(edge.listing(false).kind));
        let mut written = Written::default();
        let edges = self.merge_listings(&ends, &dimensions, &mut written)?;
        drop((indices, self.edges));
        let mut agents = Vec::with_capacity(self.agents.len());
        for (index, (agent, dimension)) in self.agents.into_iter().zip(dimensions).enumerate() {
            let Agent { id, start, cost, constraints, names, .. } = agent;
            self.labels.own.extend(names.map(|names| (index, names)));
            let region = constraints.map(|own| own.region(dimension)).transpose();
            let region = region
                .map_err(|(key, cause)| cause.at(Place::Agent { index, id: id.clone(), key }))?;

            let start = start.unwrap_or_else(|| vec![0.0; dimension])[..].into();
            agents.push(AgentData {
                id,
                start,
                cost,
                region: region.unwrap_or_default(),
                units: None,
            });
        }
        Ok(Problem::new(agents, edges, written, self.labels))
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
        let sent = ends.iter().zip(&self.edges).map(|(&(i, j), edge)| {
            let rows = edge.a.as_ref().or(edge.c.as_ref()).map_or(1, |matrix| matrix.rows());
            (dimensions[i] + dimensions[j]) * rows.max(1)
        });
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
            listings.extend(
                (0..pair.len()).map(|at| self.edges[index(at)].listing(ends[index(at)].0 != i)),
            );
            let agreement = Agreement::new(&listings, (dimensions[i], dimensions[j]));
            let agreement = agreement.map_err(|contradiction| match contradiction {
                Contradiction::Within(at) => self.at_edge(index(at), ("b", Cause::RowsContradict)),
                Contradiction::With(at) => {
                    let first =
                        index(listings.iter().position(|own| own.is_equality()).unwrap_or(0));
                    self.at_edge(index(at), ("b", Cause::ListingsContradict { first }))
                }
            })?;
            if agreement.has_blocks() {
                limits::ROWS
                    .check(agreement.offset().len() as u64)
                    .map_err(|cause| self.at_edge(index(pair.len() - 1), ("b", cause)))?;
            }
            if !matches!(listings[..], [only] if only.is_plain()) {
                written.insert(
                    edges.len(),
                    (0..pair.len()).map(|at| (index(at), self.edges[index(at)].clone())).collect(),
                );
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
    agent
        .names
        .iter()
        .try_for_each(|names| check_names(names, dimension))
        .map_err(under("names"))?;
    agent.cost.check(dimension).map_err(under("objective"))
}

fn check_names(names: &Names, dimension: usize) -> Result<(), Cause> {
    Expected("the dimension", dimension).length("`names`", names.len())?;
    names.iter().try_for_each(|name| limits::NAME_BYTES.check(name.len() as u64))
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
        Some(a) => Expected("the number of rows in A", a.rows()),
        None => Expected("the dimension", ni),
    };
    let sides = [
        ("A", "a row of A", &edge.a, Expected("the dimension of agent i", ni)),
        ("C", "a row of C", &edge.c, Expected("the dimension of agent j", nj)),
    ];
    for (key, what, matrix, width) in sides {
        if let Some(matrix) = matrix {
            limits::ROWS.check(matrix.rows() as u64).map_err(under(key))?;
            limits::DENSE_DIMENSION.check(ni.max(nj) as u64).map_err(under(key))?;
            rows.length("a column of C", matrix.rows()).map_err(under(key))?;
            matrix.check(what, width).map_err(under(key))?;
        }
    }
    let kind = edge.listing(false).kind;
    if let Some(b) = &edge.b {
        rows.length("b", b.len()).map_err(under("b"))?;
        let mut limited =
            b.iter().filter(|&&b| !(matches!(kind, EdgeKind::AtMost) && b == f64::INFINITY));
        limited.try_for_each(|&b| check_finite("b", &[b])).map_err(under("b"))?;
    }
    let is_small = || limits::DENSE_DIMENSION.check(ni.max(nj) as u64);
    match kind {
        EdgeKind::Equal => {}
        EdgeKind::Weighted(weight) => {
            is_small().and_then(|()| weight.check(rows)).map_err(under("weight"))?
        }
        EdgeKind::AtMost => is_small().map_err(under("sense"))?,
        EdgeKind::Within(radius) => {
            is_small().and(check_radius("`within`", *radius)).map_err(under("within"))?
        }
    }
    Ok((i, j))
}
