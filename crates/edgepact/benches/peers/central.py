"""OSQP and Clarabel, on minimise ½ x'Px + q'x subject to Ax = b."""

import time
from collections.abc import Callable

import clarabel
import numpy as np
import osqp
from scipy import sparse

from formation import ACCURACY, Formation

# The loosest of these that gives an answer within ACCURACY is the one that is timed.
TOLERANCES = [10.0**-power for power in range(3, 11)]


def loosest(name: str, solve: Callable[[float], tuple[float, float]]) -> Callable[[], float]:
    tolerance = next((each for each in TOLERANCES if solve(each)[0] < ACCURACY), None)
    if tolerance is None:
        raise SystemExit(f"{name} does not reach the optimum")
    return lambda: solve(tolerance)[1]


class Central:
    def __init__(self, problem: Formation) -> None:
        self.problem = problem
        self.build(np.array(problem.edges))

    def build(self, ends: np.ndarray) -> float:
        """Makes the matrices, and gives the seconds that this took."""
        started, problem = time.perf_counter(), self.problem
        rows = np.repeat(np.arange(len(ends)), 2)
        incidence = sparse.csc_matrix((np.tile([1.0, -1.0], len(ends)), (rows, ends.ravel())))
        self.a = sparse.kron(incidence, sparse.identity(2), format="csc")
        self.b = self.a @ problem.shape.ravel()
        self.p = 2 * sparse.identity(2 * problem.agents, format="csc")
        self.q = -2 * problem.targets.ravel()
        return time.perf_counter() - started

    def osqp(self, tolerance: float) -> tuple[float, float]:
        """The error, and the seconds to set up and solve."""
        started, solver = time.perf_counter(), osqp.OSQP()
        settings = {"eps_abs": tolerance, "eps_rel": tolerance, "verbose": False}
        solver.setup(self.p, self.q, self.a, self.b, self.b, **settings)
        return self.outcome(solver.solve().x, started)

    def clarabel(self, tolerance: float) -> tuple[float, float]:
        """The error, and the seconds to set up and solve."""
        started, settings = time.perf_counter(), clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        cones = [clarabel.ZeroConeT(len(self.b))]
        solver = clarabel.DefaultSolver(self.p, self.q, self.a, self.b, cones, settings)
        return self.outcome(solver.solve().x, started)

    def outcome(self, x: list[float], started: float) -> tuple[float, float]:
        seconds = time.perf_counter() - started
        return self.problem.error(np.reshape(x, (-1, 2))), seconds
