//! Seeded random problems with local constraints, 1-norms and two-sided edges.
//!
//! Answers are compared with the central solve, and certificates are verified from the data as written.

use edgepact::{
    Agent, Cause, Cost, Edge, Error, Gain, Method, Problem, Solution, Solver, Status, Transport,
};
use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::model::{pseudo_inverse, rows};
use crate::{assert_converged_to, stacked};

/// An agent's region as G x ≤ h. The first `n` rows are upper bounds and the next `n` lower ones,
/// and the last two, if `flat`, are an equality.
struct Member {
    g: DMatrix<f64>,
    h: DVector<f64>,
    flat: bool,
    cost: Cost,
}

/// (i, j, A, C, b).
type Tie = (usize, usize, DMatrix<f64>, DMatrix<f64>, DVector<f64>);

struct Case {
    members: Vec<Member>,
    edges: Vec<Tie>,
}

#[derive(Clone, Copy, PartialEq)]
enum Costs {
    /// Strictly convex, so that the answer is unique.
    Curved,
    /// Linear, or none.
    Flat,
}

impl Case {
    /// Every row and edge holds at some hidden point, but for `gap` added to the first edge.
    fn random(seed: u64, costs: Costs, gap: f64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let dimensions: Vec<usize> =
            (0..random.random_range(2..=6)).map(|_| random.random_range(1..=4)).collect();
        let mut matrix = |rows, columns| {
            DMatrix::from_fn(rows, columns, |_, _| random.random_range(-2.0..2.0_f64))
        };
        let hidden: Vec<DVector<f64>> =
            dimensions.iter().map(|&n| matrix(n, 1).column(0).into()).collect();
        let mut members = Vec::new();
        for (agent, (&n, x)) in dimensions.iter().zip(&hidden).enumerate() {
            let (choice, unit) = (seed as usize + agent, DMatrix::identity(n, n));
            let (slanted, level, flat) =
                (matrix(choice % 3, n), matrix(1, n), n > 1 && choice % 4 == 0);
            let mut all: Vec<_> =
                [&unit, &-&unit, &slanted].iter().flat_map(|block| rows(block)).collect();
            let mut slack: Vec<_> =
                matrix(all.len(), 1).iter().map(|entry| entry.abs() + 0.1).collect();
            if flat {
                all.extend([rows(&level), rows(&-&level)].concat());
                slack.extend([0.0; 2]);
            }
            let g = DMatrix::from_row_slice(all.len(), n, &all.concat());
            let (root, c) = (matrix(n, n), matrix(n, 1) * 4.0);
            let curved =
                Cost::quadratic(rows(&(root.transpose() * &root + &unit * 0.3)), c.as_slice());
            let cost = match (costs, choice % 5) {
                (Costs::Flat, 0) => Cost::default(),
                (Costs::Flat, 1) => Cost::l1(1.5),
                (Costs::Flat, _) => Cost::quadratic(rows(&(&unit * 0.0)), c.as_slice()),
                (_, 0) => Cost::distance(c.as_slice(), 0.7) + Cost::l1(2.0),
                (_, 1) => curved + Cost::l1(3.0),
                (_, 2) => {
                    curved + Cost::expression(&format!("exp(2 * x[0] - x[{}])", n - 1)).unwrap()
                }
                (_, 3) => Cost::distance(c.as_slice(), 2.0),
                _ => curved,
            };
            members.push(Member { h: &g * x + DVector::from(slack), g, flat, cost });
        }
        let agents = dimensions.len();
        let pairs = (1..agents).map(|j| (j, j / 2)).chain((agents > 3).then_some((0, agents - 1)));
        let edge = |(i, j): (usize, usize)| {
            let (ni, nj) = (dimensions[i], dimensions[j]);
            let count = 1 + (i + seed as usize) % ni.min(nj);
            let (a, c) = if ni == nj && i % 2 == 1 {
                (DMatrix::identity(ni, ni), DMatrix::identity(ni, ni))
            } else {
                (matrix(count, ni), matrix(count, nj))
            };
            let b = &a * &hidden[i] - &c * &hidden[j];
            (i, j, a, c, b)
        };
        let mut edges: Vec<_> = pairs.map(edge).collect();
        edges[0].4[0] += gap;
        Self { members, edges }
    }

    fn problem(&self) -> Problem {
        let agent = |(id, Member { g, h, flat, cost }): (usize, &Member)| {
            let (n, h, g) = (g.ncols(), h.as_slice(), rows(g));
            let end = g.len() - if *flat { 2 } else { 0 };
            let lower: Vec<_> = h[n..2 * n].iter().map(|bound| -bound).collect();
            let agent = Agent::new(id).dimension(n).cost(cost.clone()).upper(&h[..n]).lower(lower);
            agent
                .at_most(g[2 * n..end].to_vec(), &h[2 * n..end])
                .equal(g[end..].iter().take(1).cloned(), &h[end..][..usize::from(*flat)])
        };
        let edges = self
            .edges
            .iter()
            .map(|(i, j, a, c, b)| Edge::new(*i, *j).a(rows(a)).c(rows(c)).b(b.as_slice()));
        Problem::builder(0)
            .agents(self.members.iter().enumerate().map(agent))
            .edges(edges)
            .build()
            .unwrap()
    }

    fn states(&self, solution: &Solution) -> Vec<DVector<f64>> {
        let x: Vec<_> =
            solution.agents.iter().map(|agent| DVector::from(agent.x.clone())).collect();
        assert!(
            self.members.iter().zip(&x).all(|(member, x)| (&member.g * x - &member.h).max() < 1e-8)
        );
        x
    }

    /// With y = 2 (AA' + CC')⁻¹ (A x_i - C x_j - b) on each edge, Σ y'(A x_i - C x_j - b) is 0 wherever the
    /// edges are met. The certificate holds if it is positive all over the agents' regions.
    fn verify_certificate(&self, solution: &Solution) {
        let x = self.states(solution);
        let mut slopes: Vec<_> = x.iter().map(|x| x * 0.0).collect();
        let (mut least, mut named) = (0.0, 0);
        for (i, j, a, c, b) in &self.edges {
            let missed = a * &x[*i] - c * &x[*j] - b;
            let y = pseudo_inverse(a * a.transpose() + c * c.transpose()) * &missed * 2.0;
            slopes[*i] += a.transpose() * &y;
            slopes[*j] -= c.transpose() * &y;
            least -= y.dot(b);
            let ends = (i.min(j).to_string(), i.max(j).to_string());
            let listed = solution
                .conflict
                .iter()
                .find(|edge| (edge.i.to_string(), edge.j.to_string()) == ends);
            assert!(
                (listed.map_or(0.0, |edge| edge.residual) - y.dot(&missed).sqrt()).abs() < 1e-4
            );
            named += usize::from(listed.is_some());
        }
        least += self
            .members
            .iter()
            .zip(&slopes)
            .map(|(member, slope)| member.least(slope))
            .sum::<f64>();
        assert!(
            named > 0 && named == solution.conflict.len() && least > 0.0,
            "the bound is {least}"
        );
    }
}

impl Member {
    /// The least of slope'x over the region, by trying every vertex.
    fn least(&self, slope: &DVector<f64>) -> f64 {
        let choices = (0..1_u32 << self.g.nrows())
            .filter(|choice| choice.count_ones() as usize == self.g.ncols());
        let vertices = choices.filter_map(|choice| {
            let chosen: Vec<_> = (0..self.g.nrows()).filter(|row| choice >> row & 1 == 1).collect();
            self.g.select_rows(&chosen).lu().solve(&self.h.select_rows(&chosen))
        });
        vertices
            .filter(|x| (&self.g * x - &self.h).max() < 1e-9)
            .map(|x| slope.dot(&x))
            .fold(f64::INFINITY, f64::min)
    }
}

fn solver(problem: &Problem) -> Solver<'static> {
    Solver::new(problem).transport(Transport::Direct).max_rounds(200_000)
}

#[track_caller]
fn central(solver: Solver<'_>, seed: u64) -> Solution {
    let solution = solver.solve_centrally().unwrap();
    assert_eq!(solution.status, Status::Converged, "seed {seed}: {}", solution.message);
    solution
}

pub fn sample(seed: u64) -> Problem {
    Case::random(seed, Costs::Curved, 0.0).problem()
}

const SEEDS: u64 = 150;

#[test]
fn admm_finds_the_central_solves_optimum() {
    for seed in 0..SEEDS {
        let case = Case::random(seed, Costs::Curved, 0.0);
        let (solution, central) =
            (solver(&case.problem()).solve().unwrap(), central(solver(&case.problem()), seed));
        assert_converged_to(&solution, &stacked(&central), 1e-6);
        assert!((solution.last.objective - central.last.objective).abs() < 1e-5);
        case.states(&solution);
    }
}

#[test]
fn linear_programmes_reach_the_central_solves_cost() {
    for seed in 0..SEEDS {
        let case = Case::random(seed, Costs::Flat, 0.0);
        let solution = solver(&case.problem()).solve().unwrap();
        assert_eq!(solution.status, Status::Converged, "seed {seed}: {}", solution.message);
        assert!(
            (solution.last.objective - central(solver(&case.problem()), seed).last.objective).abs()
                < 1e-5,
            "seed {seed}"
        );
        case.states(&solution);
    }
}

#[test]
fn every_claim_of_infeasibility_has_a_certificate() {
    let mut infeasible = 0;
    for seed in 0..SEEDS {
        let case = Case::random(seed, Costs::Curved, [2.0, 6.0, 40.0][seed as usize % 3]);
        let problem = case.problem();
        let (solution, reference) =
            (solver(&problem).solve().unwrap(), solver(&problem).solve_centrally().unwrap());
        assert_eq!(solution.status, reference.status, "seed {seed}: {}", solution.message);
        if solution.status == Status::Infeasible {
            infeasible += 1;
            case.verify_certificate(&solution);
            case.verify_certificate(&reference);
        }
        let compromise = central(solver(&problem).least_squares(true), seed);
        assert_converged_to(
            &solver(&problem).least_squares(true).solve().unwrap(),
            &stacked(&compromise),
            1e-5,
        );
    }
    assert!((50..SEEDS - 10).contains(&infeasible), "{infeasible} were infeasible");
}

#[test]
fn the_flows_take_two_sided_edges_between_dimensions() {
    for seed in 0..30 {
        let case = Case::random(seed, Costs::Curved, 0.0);
        let agent = |(id, member): (usize, &Member)| {
            Agent::new(id)
                .dimension(member.g.ncols())
                .cost(Cost::distance(&member.h.as_slice()[..member.g.ncols()], 1.0))
        };
        let edges = case
            .edges
            .iter()
            .map(|(i, j, a, c, b)| Edge::new(*i, *j).a(rows(a)).c(rows(c)).b(b.as_slice()));
        let problem = Problem::builder(0)
            .agents(case.members.iter().enumerate().map(agent))
            .edges(edges)
            .build()
            .unwrap();
        for method in [Method::Flow, Method::Agreement] {
            let solver = || {
                Solver::new(&problem).transport(Transport::Direct).method(method).gain(Gain::Auto)
            };
            assert_converged_to(
                &solver().solve().unwrap(),
                &stacked(&central(solver(), seed)),
                1e-6,
            );
        }
    }
}

#[test]
fn small_cases_have_the_answers_worked_by_hand() {
    let cost = |text| Cost::expression(text).unwrap();
    let free = || Agent::new(2);
    for (first, second, optimum) in [
        // The 1-norm shrinks the mean of (3, 0.5) and (1, -0.3) by 1/4, and not past 0.
        (
            Agent::new(1).cost(Cost::distance([3.0, 0.5], 1.0) + Cost::l1(1.0)),
            free().cost(Cost::distance([1.0, -0.3], 1.0)),
            [1.75, 0.0],
        ),
        // Entropy on the simplex, and a barrier whose bound is the edge of its domain.
        (
            Agent::new(1)
                .cost(cost("x[0] * log(x[0]) + x[1] * log(x[1])"))
                .lower([0.0; 2])
                .equal([[1.0, 1.0]], [1.0]),
            free(),
            [0.5, 0.5],
        ),
        (
            Agent::new(1).cost(cost("-log(x[0]) - 3 * log(x[1])")).lower([0.0; 2]),
            free().at_most([[1.0, 1.0]], [8.0]),
            [2.0, 6.0],
        ),
        // A vertex at which three rows meet, one of them twice.
        (
            Agent::new(1)
                .cost(cost("-x[0] - x[1]"))
                .upper([1.0; 2])
                .at_most([[1.0, 1.0], [2.0, 2.0]], [2.0, 4.0]),
            free(),
            [1.0, 1.0],
        ),
        // No objective: the feasible point nearest to the starts.
        (
            Agent::new(1).start([9.0, 1.0]).upper([2.0, f64::INFINITY]),
            free().start([1.0, 4.0]),
            [2.0, 2.5],
        ),
    ] {
        let problem =
            Problem::builder(2).agents([first, second]).edge(Edge::new(1, 2)).build().unwrap();
        assert_converged_to(&solver(&problem).solve().unwrap(), &[optimum, optimum].concat(), 1e-7);
        assert_converged_to(&central(solver(&problem), 0), &[optimum, optimum].concat(), 1e-9);
    }
}

#[test]
fn empty_constraints_are_an_input_error() {
    let cause = |agent: Agent| Problem::builder(2).agent(agent).build().unwrap_err().cause;
    let boxed = || Agent::new(1).lower([0.0; 2]).upper([1.0; 2]);
    assert!(matches!(cause(boxed().lower([0.0, 2.0])), Cause::CrossedBounds { index: 1, .. }));
    assert_eq!(cause(boxed().equal([[1.0, 1.0]], [2.000_001])), Cause::EmptyRegion);
    assert_eq!(
        cause(Agent::new(1).at_most([[1.0, 2.0], [-1e6, -2e6]], [1.0, -2e6])),
        Cause::EmptyRegion
    );
    assert_eq!(
        cause(Agent::new(1).equal([[1.0, 2.0], [2.0, 4.0]], [1.0, 3.0])),
        Cause::RowsContradict
    );
    assert!(Problem::builder(2).agent(boxed().equal([[1.0, 1.0]], [2.0])).build().is_ok());
}

#[test]
fn a_flow_says_what_only_admm_can_do() {
    for agent in [Agent::new(1).lower([0.0]), Agent::new(1).cost(Cost::l1(1.0))] {
        let error = Solver::new(&Problem::builder(1).agent(agent).build().unwrap())
            .step(0.1)
            .solve()
            .unwrap_err();
        assert!(
            matches!(&error, Error::Problem(error) if matches!(error.cause, Cause::NeedsAdmm { .. })),
            "{error}"
        );
    }
}
