//! `[[agents]]` and `[[edges]]`.

use std::collections::HashMap;

use edgepact_core::cost::Cost;
use edgepact_core::limits;
use edgepact_core::problem::{Agent, Edge};

use super::{keys, objective};
use crate::document::{Entry, Section};
use crate::error::FileError;

/// One entry of `[[agents]]`. What it leaves out comes from the bulk tables.
pub struct ListedAgent {
    /// With its id and constraints.
    pub agent: Agent,
    pub dimension: Option<usize>,
    pub start: Option<Vec<f64>>,
    pub cost: Option<Cost>,
}

fn entries<'a>(top: Section<'a>, key: &str) -> Result<Vec<Entry<'a>>, FileError> {
    let list = top.optional(key, |list| list.list(&format!("tables, each headed [[{key}]],")))?;
    Ok(list.into_iter().flatten().collect())
}

pub fn agents(top: Section<'_>) -> Result<Vec<ListedAgent>, FileError> {
    let mut seen = HashMap::new();
    let read = |entry: Entry<'_>| {
        let agent = entry.section(keys::AGENT)?;
        Ok(ListedAgent {
            agent: constrain(Agent::new(agent.required("id")?.id()?), agent)?,
            dimension: agent.optional("dimension", |entry| entry.count(limits::DIMENSION))?,
            start: agent.optional("start", Entry::vector)?,
            cost: agent.optional("objective", objective::read)?,
        })
    };
    let mut agents = Vec::new();
    for entry in entries(top, "agents")? {
        let agent = read(entry)?;
        let id = entry.get("id").unwrap_or(entry);
        if let Some(first) = seen.insert(agent.agent.id().clone(), id) {
            let error = id.error(format!("agent {} is listed twice", agent.agent.id()));
            return Err(error.with_related(first.error("it is first listed here")));
        }
        agents.push(agent);
    }
    Ok(agents)
}

fn constrain(mut agent: Agent, fields: Section<'_>) -> Result<Agent, FileError> {
    // JSON has no infinity, so there `null` is no bound.
    let bounds = |entry: Entry<'_>, none: f64| {
        entry
            .list("numbers")?
            .map(|bound| if bound.is_null() { Ok(none) } else { bound.number() })
            .collect::<Result<Vec<_>, _>>()
    };
    let rows = |entry: Entry<'_>, is_limit: bool| {
        let fields = entry.section(keys::CONSTRAINT)?;
        let a = fields.required("A")?.matrix()?;
        let b = fields
            .optional("b", |b| if is_limit { bounds(b, f64::INFINITY) } else { b.vector() })?
            .unwrap_or_else(|| vec![0.0; a.len()]);
        Ok((a, b))
    };
    if let Some(lower) = fields.optional("lower", |entry| bounds(entry, f64::NEG_INFINITY))? {
        agent = agent.lower(lower);
    }
    if let Some(upper) = fields.optional("upper", |entry| bounds(entry, f64::INFINITY))? {
        agent = agent.upper(upper);
    }
    if let Some((a, b)) = fields.optional("equal", |entry| rows(entry, false))? {
        agent = agent.equal(a, b);
    }
    if let Some((a, b)) = fields.optional("at_most", |entry| rows(entry, true))? {
        agent = agent.at_most(a, b);
    }
    Ok(agent)
}

pub fn edges(top: Section<'_>) -> Result<Vec<Edge>, FileError> {
    let read = |entry: Entry<'_>| {
        let fields = entry.section(keys::EDGE)?;
        let mut edge = Edge::new(fields.required("i")?.id()?, fields.required("j")?.id()?);
        if let Some(a) = fields.optional("A", Entry::matrix)? {
            edge = edge.a(a);
        }
        if let Some(c) = fields.optional("C", Entry::matrix)? {
            edge = edge.c(c);
        }
        if let Some(b) = fields.optional("b", Entry::vector)? {
            edge = edge.b(b);
        }
        Ok(edge)
    };
    entries(top, "edges")?.into_iter().map(read).collect()
}
