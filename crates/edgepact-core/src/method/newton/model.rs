//! What one agent holds, with every edge and constraint as sparse rows.

use std::ops::Range;
use std::sync::Arc;

use crate::agreement::{Agreement, Block, Penalty};
use crate::cost::{Evaluator, Shape};
use crate::measure::Readout;
use crate::problem::Role;
use crate::problem::{AgentData, Link, LocalProblem, Units};
use crate::region::Sense;
use crate::vector::Dynamic;

/// A row's key has its edge's two ends, and so many bits for its place in the edge.
const ROW_BITS: u32 = 16;
const AGENT_BITS: u32 = 24;

pub struct Model {
    pub cost: Evaluator<Dynamic>,
    /// Whether the cost is only the distance from the start, which is no objective.
    pub anchored: bool,
    /// The links' rows, then its own linear constraints and its balls, then the kinks of its 1-norm.
    pub rows: Box<[Row]>,
    /// (variable, coefficient).
    entries: Box<[(u32, f64)]>,
    pub ends: Box<[End]>,
    pub start: Box<[f64]>,
    /// The links' multipliers, if it starts warm.
    pub warm: Option<Box<[f64]>>,
    pub units: Option<Arc<Units>>,
    pub optimum: Option<Box<[f64]>>,
    pub readout: Readout,
    index: u32,
    /// The weights and limits of its links, and then its own balls.
    blocks: Box<[Block]>,
}

/// a'x compared with `target`. For a link, the neighbour's a'x is subtracted first.
pub struct Row {
    entries: Range<u32>,
    pub target: f64,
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

/// This agent's end of a link.
pub struct End {
    pub role: Role,
    /// Whether it is x_i - x_j = b.
    pub is_identity: bool,
    neighbour: u32,
    rows: Range<u32>,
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

/// A model's rows, as they are collected.
struct Table {
    rows: Vec<Row>,
    entries: Vec<(u32, f64)>,
    blocks: Vec<Block>,
}

impl Table {
    fn add(&mut self, entries: impl Iterator<Item = (usize, f64)>, target: f64) -> &mut Row {
        let first = self.entries.len() as u32;
        self.entries.extend(entries.filter(|entry| entry.1 != 0.0).map(|(k, a)| (k as u32, a)));
        self.rows.push_mut(Row {
            entries: first..self.entries.len() as u32,
            target,
            sense: Sense::Equal,
            share: 1.0,
            form: Form::General,
        })
    }

    fn add_link(&mut self, agreement: &Agreement, share: f32) -> Range<u32> {
        let first = self.rows.len();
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
        first as u32..self.rows.len() as u32
    }

    fn add_block(&mut self, rows: Range<usize>, penalty: Penalty) {
        for row in &mut self.rows[rows.clone()] {
            match penalty {
                Penalty::Weight(_) => row.form = Form::Weighted,
                Penalty::Within(_) => row.form = Form::Ball,
                Penalty::AtMost => row.sense = Sense::AtMost,
                Penalty::AtLeast => row.sense = Sense::AtLeast,
            }
        }
        self.blocks.push(Block { rows, penalty });
    }

    fn add_own(&mut self, agent: &AgentData) {
        for own in agent.region.rows() {
            let row = self.add(own.normal.entries(), own.target);
            (row.sense, row.form) =
                (own.sense, if own.is_bound() { Form::Bound } else { Form::General });
        }
        for ball in agent.region.balls() {
            let first = self.rows.len();
            for (normal, &centre) in ball.rows.iter().zip(&ball.centre) {
                self.add(normal.entries(), centre);
            }
            self.add_block(first..self.rows.len(), Penalty::Within(ball.radius));
        }
        for (k, weight) in agent.l1_weights().into_iter().enumerate() {
            let row = self.add([(k, 1.0)].into_iter(), 0.0);
            (row.sense, row.form) = (Sense::Kink(weight), Form::Bound);
        }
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
        let count = agent.region.rows().len()
            + local.links.iter().map(|link| link.offset().len()).sum::<usize>();
        let mut table = Table {
            rows: Vec::with_capacity(count),
            entries: Vec::with_capacity(count),
            blocks: Vec::new(),
        };
        let end = |(at, link): (usize, &Link)| End {
            role: local.roles.get(at).copied().unwrap_or(Role::Chord),
            is_identity: link.agreement.is_identity(),
            neighbour: link.neighbour,
            rows: table
                .add_link(&link.agreement, if local.index < link.neighbour { 0.5 } else { -0.5 }),
        };
        let ends: Box<[_]> = local.links.iter().enumerate().map(end).collect();
        table.add_own(agent);
        let warm = local.warm.as_ref().map(|warm| {
            let links = warm.multipliers.iter().zip(&ends);
            links
                .flat_map(|(known, end)| known.clone().unwrap_or_else(|| vec![0.0; end.rows.len()]))
                .collect()
        });
        Self {
            cost,
            anchored,
            rows: table.rows.into(),
            entries: table.entries.into(),
            blocks: table.blocks.into(),
            readout: Readout::new(local),
            ends,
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

    /// The variable of a bound or a kink.
    pub fn bounded_variable(&self, row: usize) -> Option<usize> {
        let Row { entries, form, .. } = &self.rows[row];
        (*form == Form::Bound).then(|| self.entries[entries.start as usize].0 as usize)
    }

    /// As the problem has them.
    pub fn given_blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// Without the balls that are held at one point.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.blocks.iter().filter(|block| !self.is_held(block))
    }

    pub fn is_held(&self, block: &Block) -> bool {
        matches!(block.penalty, Penalty::Within(_))
            && self.rows[block.rows.start].form != Form::Ball
    }

    /// Makes each ball's rows equalities, or a ball again. `is_held` is given its first row, and whether it is held now.
    pub fn hold_balls(&mut self, mut is_held: impl FnMut(usize, bool) -> bool) {
        for Block { rows, .. } in
            self.blocks.iter().filter(|block| matches!(block.penalty, Penalty::Within(_)))
        {
            let form = if is_held(rows.start, self.rows[rows.start].form != Form::Ball) {
                Form::General
            } else {
                Form::Ball
            };
            self.rows[rows.clone()].iter_mut().for_each(|row| row.form = form);
        }
    }

    /// Each ball's rows and radius.
    pub fn balls(&self) -> impl Iterator<Item = (Range<usize>, f64)> {
        self.blocks().filter_map(|Block { rows, penalty }| match penalty {
            Penalty::Within(radius) => Some((rows.clone(), *radius)),
            _ => None,
        })
    }

    /// Each weighted row, with its curvature.
    pub fn weighted_rows(&self) -> impl Iterator<Item = (usize, f64)> {
        self.blocks.iter().filter_map(|block| Some((block.rows.start, block.penalty.curvature()?)))
    }

    /// Whether any link has a weight or a limit.
    pub fn has_link_blocks(&self) -> bool {
        self.blocks.first().is_some_and(|block| block.rows.start < self.link_rows())
    }

    /// The rows that may have a compliance of their own: its own rows, and the links' if any of those does.
    pub fn compliant_rows(&self, has_cost: bool) -> Range<usize> {
        let own = self.own_rows(has_cost);
        if self.has_link_blocks() { 0..own.end } else { own }
    }

    /// Whether `row` is a link's equality.
    pub fn is_link_equality(&self, row: usize) -> bool {
        row < self.link_rows()
            && (self.rows[row].form, self.rows[row].sense) == (Form::General, Sense::Equal)
    }

    pub fn parent(&self) -> Option<usize> {
        self.ends.iter().position(|end| end.role == Role::Parent)
    }

    pub fn children(&self) -> impl Iterator<Item = (usize, &End)> {
        self.ends.iter().enumerate().filter(|(_, end)| end.role == Role::Child)
    }

    /// The Newton system has each edge as its lower end sees it. This takes its own view of a `row` to that.
    pub fn sign(&self, row: usize) -> f64 {
        f64::from(self.rows[row].share.signum())
    }

    /// Names a `row` of an `end` as the other end does too.
    pub fn key(&self, end: &End, row: usize) -> u64 {
        let [low, high] =
            [self.index.min(end.neighbour), self.index.max(end.neighbour)].map(u64::from);
        ((low << AGENT_BITS | high) << ROW_BITS) | (row - end.rows().start) as u64
    }
}
