//! One agent's share of a problem, with its rows normalised.

use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
pub struct Share {
    pub index: u32,
    pub member: Member,
    pub links: Vec<Link>,
    pub optimum: Option<Vec<f64>>,
    pub warm: Option<Warm>,
    pub reception: Option<Reception>,
}

#[derive(Serialize, Deserialize)]
pub struct Member {
    pub id: String,
    pub start: Vec<f64>,
    pub cost: Cost,
    pub region: Region,
}

#[derive(Serialize, Deserialize)]
pub struct Cost {
    pub terms: Vec<Term>,
}

#[derive(Serialize, Deserialize)]
pub enum Term {
    Distance { target: Vec<f64>, weight: f64 },
    Quadratic { q: Vec<Vec<f64>>, c: Vec<f64> },
    Constant(f64),
    Expression(String),
    L1(f64),
    Loss { kind: LossKind, rows: Vec<Vec<f64>>, labels: Vec<f64> },
}

#[derive(Serialize, Deserialize)]
pub enum LossKind {
    Logistic,
    Squared,
}

#[derive(Serialize, Deserialize)]
pub struct Region {
    pub rows: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    pub normal: Normal,
    pub target: f64,
    pub sense: Sense,
}

#[derive(Serialize, Deserialize)]
pub enum Normal {
    Axis(usize),
    Dense(Vec<f64>),
}

#[derive(Serialize, Deserialize)]
pub enum Sense {
    Equal,
    AtMost,
    AtLeast,
}

#[derive(Serialize, Deserialize)]
pub struct Link {
    pub neighbour: u32,
    pub agreement: Agreement,
}

#[derive(Serialize, Deserialize)]
pub struct Agreement {
    pub rows: Rows,
    pub offset: Vec<f64>,
    pub as_written: Option<Matrix>,
}

#[derive(Serialize, Deserialize)]
pub enum Rows {
    Identity,
    Shared(Matrix),
    TwoSided { own: Matrix, other: Matrix },
}

/// Row by row.
#[derive(Serialize, Deserialize)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    pub values: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Warm {
    pub x: Vec<f64>,
    pub lambda: Option<Vec<f64>>,
    pub multipliers: Vec<Option<Vec<f64>>>,
}

/// The simulated faults on an agent's incoming messages.
#[derive(Serialize, Deserialize)]
pub struct Reception {
    pub seed: u64,
    pub loss: f64,
    pub delay: (u64, u64),
    /// (neighbour, first round, last round).
    pub outages: Vec<(u32, u64, u64)>,
}
