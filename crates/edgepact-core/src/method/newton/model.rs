//! What one agent holds, with every edge and constraint as sparse rows.

use std::ops::Range;
use std::sync::Arc;

use crate::cost::{Evaluator, Shape};
use crate::dense::Matrix;
use crate::problem::Role;
use crate::problem::{LocalProblem, Units};
use crate::region::{Normal, Sense};
use crate::vector::Dynamic;

/// A row's key has its edge's two ends, and so many bits for its place in the edge.
const ROW_BITS: u32 = 16;
const AGENT_BITS: u32 = 24;

pub struct Model {
    pub cost: Evaluator<Dynamic>,
    /// Whether the cost is only the distance from the start, which is no objective.
    pub anchored: bool,
    /// The links' rows, then its own constraints, then the kinks of its 1-norm.
    pub rows: Box<[Row]>,
    /// (variable, coefficient).
    entries: Box<[(u32, f64)]>,
    pub ends: Box<[End]>,
    pub start: Box<[f64]>,
    /// The links' multipliers, if it starts warm.
    pub warm: Option<Box<[f64]>>,
    pub units: Option<Arc<Units>>,
    pub optimum: Option<Box<[f64]>>,
    index: u32,
}

/// a'x compared with `target`. For a link, the neighbour's a'x is subtracted first.
pub struct Row {
    entries: Range<u32>,
    pub target: f64,
    pub sense: Sense,
    is_bound: bool,
}

/// This agent's end of a link.
pub struct End {
    pub role: Role,
    /// Whether it is x_i - x_j = b.
    pub is_identity: bool,
    neighbour: u32,
    rows: Range<u32>,
    /// Maps its residual to the one in the rows as written.
    pub as_written: Option<Arc<Matrix>>,
}

impl End {
    pub fn rows(&self) -> Range<usize> {
        self.rows.start as usize..self.rows.end as usize
    }

    /// Whether the child's variables are replaced by the parent's, so that its rows need no unknowns.
    pub fn is_substituted(&self) -> bool {
        self.is_identity && matches!(self.role, Role::Parent | Role::Child)
    }

    /// Whether its multipliers are unknowns of the Newton system.
    pub fn has_unknowns(&self) -> bool {
        !self.is_substituted() && self.role != Role::Redundant
    }
}

impl Model {
    pub fn new(local: &LocalProblem, anchored: bool) -> Self {
        let agent = &local.agent;
        let mut cost = agent.evaluator(&agent.start, anchored);
        let mut start =
            local.warm.as_ref().map_or_else(|| agent.start.to_vec(), |warm| warm.x.clone());
        if cost.shape() == Shape::General {
            start = local.first_state();
            cost = agent.evaluator(&start, anchored);
        }
        let own = agent.region.rows_with(&agent.l1_weights());
        let count = own.len() + local.links.iter().map(|link| link.offset().len()).sum::<usize>();
        let (mut rows, mut entries) = (Vec::with_capacity(count), Vec::with_capacity(count));
        // A row is dense, or else one variable.
        let mut add = |dense: Result<&[f64], usize>, target, sense| {
            let first = entries.len() as u32;
            match dense {
                Ok(a) => entries.extend((0..).zip(a.iter().copied()).filter(|(_, a)| *a != 0.0)),
                Err(k) => entries.push((k as u32, 1.0)),
            }
            let is_bound = dense.is_err() && sense != Sense::Equal;
            rows.push(Row { entries: first..entries.len() as u32, target, sense, is_bound });
        };
        let (mut ends, mut first) = (Vec::with_capacity(local.links.len()), 0);
        for (at, link) in local.links.iter().enumerate() {
            for (row, &target) in link.offset().iter().enumerate() {
                add(
                    link.agreement.own_matrix().map(|u| u.row(row)).ok_or(row),
                    target,
                    Sense::Equal,
                );
            }
            let last = first + link.offset().len() as u32;
            ends.push(End {
                role: local.roles.get(at).copied().unwrap_or(Role::Chord),
                is_identity: link.agreement.is_identity(),
                neighbour: link.neighbour,
                rows: std::mem::replace(&mut first, last)..last,
                as_written: link.agreement.as_written.clone(),
            });
        }
        for row in &own {
            add(
                match &row.normal {
                    Normal::Dense(a) => Ok(a),
                    Normal::Axis(k) => Err(*k),
                },
                row.target,
                row.sense,
            );
        }
        let warm = local.warm.as_ref().map(|warm| {
            let links = warm.multipliers.iter().zip(&ends);
            links
                .flat_map(|(known, end)| known.clone().unwrap_or_else(|| vec![0.0; end.rows.len()]))
                .collect()
        });
        Self {
            cost,
            anchored,
            rows: rows.into(),
            entries: entries.into(),
            ends: ends.into(),
            start: start.into(),
            warm,
            units: agent.units.clone(),
            optimum: local.optimum.clone(),
            index: local.index,
        }
    }

    pub fn dimension(&self) -> usize {
        self.start.len()
    }

    pub fn is_curved(&self) -> bool {
        self.cost.shape() == Shape::General
    }

    /// The number of rows that are links'.
    pub fn link_rows(&self) -> usize {
        self.ends.last().map_or(0, |end| end.rows().end)
    }

    /// Its own rows. The kinks belong to the cost, and go with it.
    pub fn own_rows(&self, has_cost: bool) -> Range<usize> {
        let is_left_out = |row: &&Row| !has_cost && matches!(row.sense, Sense::Kink(_));
        self.link_rows()..self.rows.len() - self.rows.iter().rev().take_while(is_left_out).count()
    }

    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let Range { start, end } = self.rows[row].entries;
        self.entries[start as usize..end as usize].iter().map(|&(k, a)| (k as usize, a))
    }

    /// a'x.
    pub fn value(&self, row: usize, x: &[f64]) -> f64 {
        self.entries(row).map(|(k, a)| a * x[k]).sum()
    }

    /// The variable of a bound or a kink. Such a row only adds to the Hessian's diagonal.
    pub fn bounded_variable(&self, row: usize) -> Option<usize> {
        let Row { entries, is_bound, .. } = &self.rows[row];
        is_bound.then(|| self.entries[entries.start as usize].0 as usize)
    }

    pub fn parent(&self) -> Option<usize> {
        self.ends.iter().position(|end| end.role == Role::Parent)
    }

    pub fn children(&self) -> impl Iterator<Item = (usize, &End)> {
        self.ends.iter().enumerate().filter(|(_, end)| end.role == Role::Child)
    }

    /// The Newton system has each edge as its lower end sees it. This takes an `end`'s view to that.
    pub fn sign(&self, end: &End) -> f64 {
        if self.index < end.neighbour { 1.0 } else { -1.0 }
    }

    /// Names a `row` of an `end` as the other end does too.
    pub fn key(&self, end: &End, row: usize) -> u64 {
        let [low, high] =
            [self.index.min(end.neighbour), self.index.max(end.neighbour)].map(u64::from);
        ((low << AGENT_BITS | high) << ROW_BITS) | (row - end.rows().start) as u64
    }
}
