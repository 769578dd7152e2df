//! Seeded random quadratic problems, and the paper's compact matrix form of each.
//!
//! Everything here is dense algebra on the matrices as written, and shares no code with the product.

use edgepact::{Agent, Cost, Edge, Problem};
use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub struct Model {
    pub dimension: usize,
    pub starts: DVector<f64>,
    /// Block diagonal: Σ f_i = ½ x'Qx + c'x.
    pub q: DMatrix<f64>,
    pub c: DVector<f64>,
    /// (i, j, A, b).
    pub edges: Vec<(usize, usize, DMatrix<f64>, DVector<f64>)>,
}

pub fn rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// The pseudo-inverse of a symmetric matrix.
pub fn pseudo_inverse(matrix: DMatrix<f64>) -> DMatrix<f64> {
    let mut eigen = matrix.symmetric_eigen();
    let cutoff = 1e-11 * eigen.eigenvalues.amax();
    eigen.eigenvalues.apply(|value| *value = if value.abs() > cutoff { 1.0 / *value } else { 0.0 });
    eigen.recompose()
}

impl Model {
    /// A connected graph with cycles, whose edges are full, partial or redundant, and can all be met.
    pub fn random(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (agents, n) = (random.random_range(2..=7), random.random_range(1..=4));
        let mut pairs: Vec<_> = (1..agents).map(|j| (random.random_range(0..j), j)).collect();
        for (i, j) in (0..agents).flat_map(|j| (0..j).map(move |i| (i, j))) {
            if !pairs.contains(&(i, j)) && random.random_bool(0.25) {
                pairs.push((j, i));
            }
        }
        let mut matrix = |rows, columns| {
            DMatrix::from_fn(rows, columns, |_, _| f64::from(random.random_range(-3..=3)))
        };
        let [starts, shape, c] =
            [(); 3].map(|()| DVector::from_column_slice(matrix(agents * n, 1).as_slice()) * 2.3);
        let mut q = DMatrix::identity(agents * n, agents * n);
        for agent in 0..agents {
            let root = matrix(n, n) / 3.0;
            let mut block = q.view_mut((agent * n, agent * n), (n, n));
            block += root.transpose() * root;
        }
        let edge = |(index, (i, j)): (usize, (usize, usize))| {
            let a = if index % 2 == 0 {
                DMatrix::identity(n, n)
            } else {
                matrix(1 + (index / 2 + agents) % (n + 1), n)
            };
            let b = &a * (shape.rows(i * n, n) - shape.rows(j * n, n));
            (i, j, a, b)
        };
        Self {
            dimension: n,
            starts,
            q,
            c,
            edges: pairs.into_iter().enumerate().map(edge).collect(),
        }
    }

    pub fn agents(&self) -> impl Iterator<Item = Agent> {
        let n = self.dimension;
        (0..self.starts.len() / n).map(move |agent| {
            let q = self.q.view((agent * n, agent * n), (n, n)).into_owned();
            let cost = Cost::quadratic(rows(&q), &self.c.as_slice()[agent * n..][..n]);
            Agent::new(agent).start(&self.starts.as_slice()[agent * n..][..n]).cost(cost)
        })
    }

    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        self.edges.iter().map(|(i, j, a, b)| Edge::new(*i, *j).a(rows(a)).b(b.as_slice()))
    }

    pub fn problem(&self) -> Problem {
        Problem::builder(self.dimension).agents(self.agents()).edges(self.edges()).build().unwrap()
    }

    /// H̄'P̄H̄ and H̄'P̄b̄, with H̄ = H ⊗ I.
    pub fn coupling(&self) -> (DMatrix<f64>, DVector<f64>) {
        let (n, count) = (self.dimension, self.edges.len());
        let mut h = DMatrix::zeros(count, self.starts.len() / n);
        let (mut p, mut b_bar) = (DMatrix::zeros(count * n, count * n), DVector::zeros(count * n));
        for (edge, (i, j, a, b)) in self.edges.iter().enumerate() {
            (h[(edge, *i)], h[(edge, *j)]) = (1.0, -1.0);
            let inverse = a.transpose() * pseudo_inverse(a * a.transpose());
            p.view_mut((edge * n, edge * n), (n, n)).copy_from(&(&inverse * a));
            b_bar.rows_mut(edge * n, n).copy_from(&(inverse * b));
        }
        let h = h.kronecker(&DMatrix::identity(n, n));
        (h.transpose() * &p * &h, h.transpose() * p * b_bar)
    }

    /// The minimum of ½ x'Qx + c'x among the least-squares solutions of the edges.
    pub fn minimum_of(&self, q: &DMatrix<f64>, c: &DVector<f64>) -> Vec<f64> {
        let (l, pull) = self.coupling();
        let inverse = pseudo_inverse(l.clone());
        let (particular, free) =
            (&inverse * pull, DMatrix::identity(c.len(), c.len()) - inverse * l);
        let along = -pseudo_inverse(&free * q * &free) * (&free * (q * &particular + c));
        (particular + free * along).as_slice().to_vec()
    }

    pub fn optimum(&self) -> Vec<f64> {
        self.minimum_of(&self.q, &self.c)
    }

    /// The flow as d/dt (x, λ, 1) = M (x, λ, 1).
    pub fn flow(&self, gain: f64) -> DMatrix<f64> {
        let size = self.starts.len();
        let (l, pull) = self.coupling();
        let (l, pull) = (l * gain, pull * gain);
        let mut m = DMatrix::zeros(2 * size + 1, 2 * size + 1);
        m.view_mut((0, 0), (size, size)).copy_from(&(-&self.q - &l));
        m.view_mut((0, size), (size, size)).copy_from(&-&l);
        m.view_mut((size, 0), (size, size)).copy_from(&l);
        m.view_mut((0, 2 * size), (size, 1)).copy_from(&(&pull - &self.c));
        m.view_mut((size, 2 * size), (size, 1)).copy_from(&-pull);
        m
    }

    /// x after applying `map` to (x, λ, 1) so many `times`, from the start.
    pub fn iterate(&self, map: &DMatrix<f64>, times: usize) -> Vec<f64> {
        let size = self.starts.len();
        let start = self.starts.clone().resize_vertically(2 * size, 0.0).push(1.0);
        (0..times).fold(start, |state, _| map * state).as_slice()[..size].to_vec()
    }
}
