//! `[[agents]]` and `[[edges]]`.

use std::collections::HashMap;

use edgepact_core::cost::Cost;
use edgepact_core::limits;
use edgepact_core::problem::{Edge, Id};

use super::{keys, objective};
use crate::document::{Entry, Section};
use crate::error::FileError;

/// One entry of `[[agents]]`. What it leaves out comes from the bulk tables.
pub struct ListedAgent {
    pub id: Id,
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
            id: agent.required("id")?.id()?,
            dimension: agent.optional("dimension", |entry| entry.count(limits::DIMENSION))?,
            start: agent.optional("start", Entry::vector)?,
            cost: agent.optional("objective", objective::read)?,
        })
    };
    let mut agents = Vec::new();
    for entry in entries(top, "agents")? {
        let agent = read(entry)?;
        let id = entry.get("id").unwrap_or(entry);
        if let Some(first) = seen.insert(agent.id.clone(), id) {
            let error = id.error(format!("agent {} is listed twice", agent.id));
            return Err(error.with_related(first.error("it is first listed here")));
        }
        agents.push(agent);
    }
    Ok(agents)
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
