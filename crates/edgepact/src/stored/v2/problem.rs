//! One agent's share of a problem, and what the results call things.

use serde::{Deserialize, Serialize};

use crate::stored::v1::{self, Matrix, Reception, Row, Warm};

/// `None` is no limit, since JSON has no infinity.
pub type Limit = Option<f64>;

/// With `units`, all but the cost and the optimum is in scaled variables.
#[derive(Serialize, Deserialize)]
pub struct Share {
    pub index: u32,
    pub id: String,
    pub start: Vec<f64>,
    pub terms: Vec<Term>,
    pub region: Region,
    pub units: Option<Units>,
    pub links: Vec<Link>,
    pub optimum: Option<Vec<f64>>,
    pub warm: Option<Warm>,
    pub reception: Option<Reception>,
    pub roles: Vec<Role>,
}

#[derive(Serialize, Deserialize)]
pub enum Term {
    OfFormat1(v1::Term),
    Linear(Vec<f64>),
    Quadratic { q: WrittenMatrix, c: Vec<f64> },
}

#[derive(Serialize, Deserialize)]
pub enum WrittenMatrix {
    Rows(Vec<Vec<f64>>),
    Entries { rows: usize, columns: usize, entries: Vec<(usize, usize, f64)> },
}

#[derive(Serialize, Deserialize)]
pub enum Region {
    /// All that format 1 kept.
    Normalised(Vec<Row>),
    Written(Box<Constraints>),
}

#[derive(Serialize, Deserialize)]
pub struct Constraints {
    pub lower: Option<Vec<Limit>>,
    pub upper: Option<Vec<Limit>>,
    pub equal: Option<(WrittenMatrix, Vec<f64>)>,
    pub at_most: Option<(WrittenMatrix, Vec<Limit>)>,
    /// (A, centre, radius).
    pub within: Vec<(WrittenMatrix, Vec<f64>, Limit)>,
}

#[derive(Serialize, Deserialize)]
pub struct Link {
    pub rows: v1::Link,
    pub composition: Option<Composition>,
    /// Format 1 did not say.
    pub is_reversed: Option<bool>,
}

#[derive(Serialize, Deserialize)]
pub struct Composition {
    /// (first row, end, penalty).
    pub blocks: Vec<(usize, usize, Penalty)>,
    pub lengths: Vec<f64>,
    pub constant: f64,
    pub shifts: Vec<f64>,
    pub terms: Vec<(usize, usize, f64)>,
}

#[derive(Serialize, Deserialize)]
pub enum Penalty {
    Weight(f64),
    AtMost,
    AtLeast,
    Within(f64),
}

#[derive(Serialize, Deserialize)]
pub struct Units {
    pub factors: Vec<f64>,
    pub links: Vec<Option<LinkUnits>>,
}

#[derive(Serialize, Deserialize)]
pub struct LinkUnits {
    pub residual: Matrix,
    pub multiplier: Matrix,
}

#[derive(Serialize, Deserialize)]
pub enum Role {
    Parent,
    Child,
    Chord,
    Redundant,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Labels {
    pub shared: Option<Vec<String>>,
    pub own: Vec<(usize, Vec<String>)>,
    /// The generators and the branches.
    pub grid: Option<(Vec<Terminal>, Vec<Line>)>,
    pub kinds: KindCounts,
}

#[derive(Default, Serialize, Deserialize)]
pub struct KindCounts {
    pub weighted: u64,
    pub inequalities: u64,
    pub ranges: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Terminal {
    pub bus: usize,
    pub variable: Option<usize>,
}

#[derive(Serialize, Deserialize)]
pub struct Line {
    pub from: Terminal,
    pub to: usize,
    pub rating: Option<f64>,
    pub range: (Limit, Limit),
}
