//! The solver's settings, and the figures that a run is planned from.

use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
pub struct Settings {
    pub method: Option<Method>,
    pub integrator: Option<Integrator>,
    pub step: Option<f64>,
    pub gain: Option<Gain>,
    pub until: Option<f64>,
    pub rho: Option<f64>,
    pub tolerance: Option<f64>,
    pub max_rounds: Option<u64>,
    pub time_limit: Option<f64>,
    pub least_squares: Option<bool>,
    pub seed: Option<u64>,
    pub network: Option<Faults>,
}

#[derive(Serialize, Deserialize)]
pub enum Method {
    Flow,
    Agreement,
    Admm,
}

#[derive(Serialize, Deserialize)]
pub enum Integrator {
    Implicit,
    Euler,
    Rk4,
}

#[derive(Serialize, Deserialize)]
pub enum Gain {
    Fixed(f64),
    Auto,
}

#[derive(Serialize, Deserialize)]
pub struct Faults {
    pub loss: f64,
    pub delay: (u64, u64),
    pub outages: Vec<Outage>,
}

#[derive(Serialize, Deserialize)]
pub struct Outage {
    pub i: String,
    pub j: String,
    pub rounds: (u64, u64),
}

#[derive(Deserialize)]
pub struct Survey {
    pub method: Method,
    pub coupling: Coupling,
    pub scale: Scale,
    pub mean_curvature: f64,
    pub has_objective: bool,
    pub has_constraints: bool,
    pub leverage: f64,
    pub warm_rho: Option<f64>,
    pub warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Coupling {
    pub components: usize,
    pub is_laplacian: bool,
    pub bound: f64,
    pub mean_degree: f64,
    pub common_degree: f64,
    pub gap: f64,
    pub gap_floor: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Scale {
    pub typical: f64,
    pub mean: f64,
    pub stiffest: f64,
}
