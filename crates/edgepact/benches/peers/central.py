"""OSQP and Clarabel, on minimise ½ x'Px + q'x subject to Ax = b. Building the matrices is not timed."""

import time

import clarabel
import numpy as np
import osqp
from scipy import sparse

from formation import Formation

# The loosest of these that gives an answer within ACCURACY is the one that is timed.
TOLERANCES = [10.0**-power for power in range(3, 11)]


class Central:
    def __init__(self, problem: Formation) -> None:
        self.problem = problem
        ends = np.array(problem.edges)
        rows = np.repeat(np.arange(len(ends)), 2)
        incidence = sparse.csc_matrix((np.tile([1.0, -1.0], len(ends)), (rows, ends.ravel())))
        self.a = sparse.kron(incidence, sparse.identity(2), format="csc")
        self.b = self.a @ problem.shape.ravel()
        self.p = 2 * sparse.identity(2 * problem.agents, format="csc")
        self.q = -2 * problem.targets.ravel()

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
