//! An agent's edges and constraints as sparse rows.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use crate::agreement::{Agreement, Block, Penalty};
use crate::problem::{AgentData, Link, LocalProblem};
use crate::region::Sense;

/// a'x compared with its target. For a link, the neighbour's a'x is subtracted first.
#[derive(Clone)]
pub struct Row {
    pub entries: Range<u32>,
    pub sense: Sense,
    /// What it supplies of the row's own terms, with the sign that the Newton system sees: half for a link, or all.
    pub share: f32,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// It has a multiplier of its own in the Newton system.
    General,
    /// An inequality or a kink in one variable, which only adds to the Hessian's diagonal.
    Bound,
    /// A cost, which is an equality that gives way to its multiplier.
    Weighted,
    /// One row of a ball.
    Ball,
}

/// All of an agent's rows but their targets.
#[derive(Clone, Default)]
pub struct Pattern {
    /// The links' rows, then its own linear constraints and its balls, then the kinks of its 1-norm.
    pub rows: Vec<Row>,
    /// (variable, coefficient).
    pub entries: Vec<(u32, f64)>,
    /// The weights and limits of its links, and then its own balls.
    pub blocks: Vec<Block>,
}

/// The patterns of agents that have only edges x_i - x_j = b, by their dimension and their numbers of lower and of all
/// neighbours. Those say nothing of an agent's data, and a large formation needs only a few.
#[derive(Default)]
pub struct PlainPatterns(Mutex<BTreeMap<[usize; 3], Arc<Pattern>>>);

impl PlainPatterns {
    /// The rows of `local`, and the target of each.
    pub fn rows_of(&self, local: &LocalProblem) -> (Arc<Pattern>, Box<[f64]>) {
        let LocalProblem { index, agent, links, .. } = local;
        let is_plain = |link: &Link| link.agreement.is_identity();
        if !(links.iter().all(is_plain)
            && agent.region.is_everything()
            && agent.cost.l1_weight() == 0.0)
        {
            let Table { pattern, targets } = Table::of(local);
            return (Arc::new(pattern), targets.into());
        }
        let (n, lower) = (agent.start.len(), links.partition_point(|link| link.neighbour < *index));
        let mut targets = Vec::with_capacity(n * links.len());
        links.iter().for_each(|link| targets.extend(link.offset()));
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let pattern = known
            .entry([n, lower, links.len()])
            .or_insert_with(|| Arc::new(Table::of(local).pattern));
        (pattern.clone(), targets.into())
    }
}

/// A model's rows, as they are collected.
struct Table {
    pattern: Pattern,
    targets: Vec<f64>,
}

impl Table {
    fn of(local: &LocalProblem) -> Self {
        let count = local.agent.region.rows().len()
            + local.links.iter().map(|link| link.offset().len()).sum::<usize>();
        let pattern = Pattern {
            rows: Vec::with_capacity(count),
            entries: Vec::with_capacity(count),
            blocks: Vec::new(),
        };
        let mut table = Self { pattern, targets: Vec::with_capacity(count) };
        for link in &local.links {
            table.add_link(&link.agreement, if local.index < link.neighbour { 0.5 } else { -0.5 });
        }
        table.add_own(&local.agent);
        table.pattern.entries.shrink_to_fit();
        table
    }

    fn add(&mut self, entries: impl Iterator<Item = (usize, f64)>, target: f64) -> &mut Row {
        let first = self.pattern.entries.len() as u32;
        self.pattern
            .entries
            .extend(entries.filter(|entry| entry.1 != 0.0).map(|(k, a)| (k as u32, a)));
        self.targets.push(target);
        self.pattern.rows.push_mut(Row {
            entries: first..self.pattern.entries.len() as u32,
            sense: Sense::Equal,
            share: 1.0,
            form: Form::General,
        })
    }

    fn add_link(&mut self, agreement: &Agreement, share: f32) {
        let first = self.pattern.rows.len();
        for (row, &target) in agreement.offset().iter().enumerate() {
            match agreement.own_matrix() {
                Some(u) => self.add(u.row(row).iter().copied().enumerate(), target),
                None => self.add([(row, 1.0)].into_iter(), target),
            }
            .share = share;
        }
        agreement.blocks().for_each(|Block { rows, penalty }| {
            self.add_block(first + rows.start..first + rows.end, penalty)
        });
    }

    fn add_block(&mut self, rows: Range<usize>, penalty: Penalty) {
        for row in &mut self.pattern.rows[rows.clone()] {
            match penalty {
                Penalty::Weight(_) => row.form = Form::Weighted,
                Penalty::Within(_) => row.form = Form::Ball,
                Penalty::AtMost => row.sense = Sense::AtMost,
                Penalty::AtLeast => row.sense = Sense::AtLeast,
            }
        }
        self.pattern.blocks.push(Block { rows, penalty });
    }

    fn add_own(&mut self, agent: &AgentData) {
        for own in agent.region.rows() {
            let row = self.add(own.normal.entries(), own.target);
            (row.sense, row.form) =
                (own.sense, if own.is_bound() { Form::Bound } else { Form::General });
        }
        for ball in agent.region.balls() {
            let first = self.pattern.rows.len();
            for (normal, &centre) in ball.rows.iter().zip(&ball.centre) {
                self.add(normal.entries(), centre);
            }
            self.add_block(first..self.pattern.rows.len(), Penalty::Within(ball.radius));
        }
        for (k, weight) in agent.l1_weights().into_iter().enumerate() {
            let row = self.add([(k, 1.0)].into_iter(), 0.0);
            (row.sense, row.form) = (Sense::Kink(weight), Form::Bound);
        }
    }
}
