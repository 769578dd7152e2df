//! Agents and edges as users describe them, before any check.

use super::Id;
use crate::cost::Cost;
use crate::region::{Constraints, Rows};
use crate::vector::Coordinates;

/// One agent of a problem. Unless told otherwise it starts at 0 and has no cost.
///
/// ```
/// use edgepact::{Agent, Cost, Problem, Solver};
///
/// // It wants to be at (3, 3), but must keep x[0] ≥ 0 and x[0] + x[1] ≤ 2.
/// let rover = Agent::new("rover")
///     .cost(Cost::distance([3.0, 3.0], 1.0))
///     .lower([0.0, f64::NEG_INFINITY])
///     .at_most([[1.0, 1.0]], [2.0]);
/// let solution = Solver::new(&Problem::builder(2).agent(rover).build()?).solve()?;
/// assert!(solution.agents[0].x.iter().all(|x| (x - 1.0).abs() < 1e-6));
/// # Ok::<(), edgepact::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Agent {
    pub(super) id: Id,
    pub(super) dimension: Option<usize>,
    pub(super) start: Option<Vec<f64>>,
    pub(super) cost: Cost,
    pub(super) constraints: Option<Box<Constraints>>,
}

impl Agent {
    /// An agent with this name.
    pub fn new(id: impl Into<Id>) -> Self {
        Self {
            id: id.into(),
            dimension: None,
            start: None,
            cost: Cost::default(),
            constraints: None,
        }
    }

    /// Its name.
    pub fn id(&self) -> &Id {
        &self.id
    }

    /// Gives it a dimension other than the problem's.
    pub fn dimension(mut self, dimension: usize) -> Self {
        self.dimension = Some(dimension);
        self
    }

    /// Sets its first state.
    pub fn start(mut self, x: impl Into<Vec<f64>>) -> Self {
        self.start = Some(x.into());
        self
    }

    /// Sets its private cost.
    pub fn cost(mut self, cost: Cost) -> Self {
        self.cost = cost;
        self
    }

    /// Keeps x at or above `bounds`, in which `f64::NEG_INFINITY` is no bound. Like every constraint
    /// of an agent's own, it needs [`Method::Admm`](crate::settings::Method::Admm).
    pub fn lower(mut self, bounds: impl Into<Vec<f64>>) -> Self {
        self.constraints.get_or_insert_default().lower = Some(bounds.into());
        self
    }

    /// Keeps x at or below `bounds`, in which `f64::INFINITY` is no bound.
    pub fn upper(mut self, bounds: impl Into<Vec<f64>>) -> Self {
        self.constraints.get_or_insert_default().upper = Some(bounds.into());
        self
    }

    pub(crate) fn constraints(self, constraints: Option<Constraints>) -> Self {
        Self { constraints: constraints.map(Box::new), ..self }
    }

    /// Adds the constraints A x = b, with A given by its rows.
    pub fn equal<Row: Into<Vec<f64>>>(
        mut self,
        a: impl IntoIterator<Item = Row>,
        b: impl Into<Vec<f64>>,
    ) -> Self {
        append(&mut self.constraints.get_or_insert_default().equal, a, b.into());
        self
    }

    /// Adds the constraints A x ≤ b, with A given by its rows. In b, `f64::INFINITY` is no limit.
    pub fn at_most<Row: Into<Vec<f64>>>(
        mut self,
        a: impl IntoIterator<Item = Row>,
        b: impl Into<Vec<f64>>,
    ) -> Self {
        append(&mut self.constraints.get_or_insert_default().at_most, a, b.into());
        self
    }
}

fn append<Row: Into<Vec<f64>>>(
    rows: &mut Option<Rows>,
    a: impl IntoIterator<Item = Row>,
    b: Vec<f64>,
) {
    let rows = rows.get_or_insert_default();
    rows.0.extend(a.into_iter().map(Into::into));
    rows.1.extend(b);
}

/// The agreement A x_i - C x_j = b between two agents. Unless told otherwise it reads x_i = x_j.
///
/// ```
/// use edgepact::{Agent, Edge, Problem, Solver};
///
/// // The drone stays 5 above the rover, wherever each is along the ground.
/// let problem = Problem::builder(2)
///     .agents([Agent::new("drone").start([7.0, 5.0]), Agent::new("rover").start([0.0, 2.0])])
///     .edge(Edge::new("drone", "rover").a([[0.0, 1.0]]).b([5.0]))
///     .build()?;
/// let solution = Solver::new(&problem).solve()?;
/// let drone = solution.x("drone").unwrap();
/// assert!((drone[0] - 7.0).abs() < 1e-6 && (drone[1] - 6.0).abs() < 1e-6);
/// # Ok::<(), edgepact::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Edge {
    pub(super) i: Id,
    pub(super) j: Id,
    pub(super) a: Option<Box<[Vec<f64>]>>,
    pub(super) c: Option<Box<[Vec<f64>]>>,
    pub(super) b: Option<Coordinates>,
}

impl Edge {
    /// An edge from agent `i` to agent `j`.
    pub fn new(i: impl Into<Id>, j: impl Into<Id>) -> Self {
        Self { i: i.into(), j: j.into(), a: None, c: None, b: None }
    }

    /// The names of i and j.
    pub fn ends(&self) -> (&Id, &Id) {
        (&self.i, &self.j)
    }

    /// The end that is not `own`, and its dimension if the matrices show it.
    #[doc(hidden)]
    pub fn far_end(&self, own: &Id) -> Option<(&Id, Option<usize>)> {
        let width = |matrix: &Option<Box<[Vec<f64>]>>| matrix.as_ref()?.first().map(Vec::len);
        match (self.i == *own, self.j == *own) {
            (true, false) => Some((&self.j, width(&self.c))),
            (false, true) => Some((&self.i, width(&self.a))),
            _ => None,
        }
    }

    /// Sets A by its rows, which may be redundant and of any scale. The default is the identity.
    pub fn a<Row: Into<Vec<f64>>>(mut self, rows: impl IntoIterator<Item = Row>) -> Self {
        self.a = Some(rows.into_iter().map(Into::into).collect());
        self
    }

    /// Sets C by its rows. The default is A, which gives A (x_i - x_j) = b.
    pub fn c<Row: Into<Vec<f64>>>(mut self, rows: impl IntoIterator<Item = Row>) -> Self {
        self.c = Some(rows.into_iter().map(Into::into).collect());
        self
    }

    /// Sets b. The default is 0.
    pub fn b(mut self, b: impl Into<Vec<f64>>) -> Self {
        self.b = Some(b.into()[..].into());
        self
    }
}
