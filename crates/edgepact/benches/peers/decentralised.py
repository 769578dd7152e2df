"""tvopt. It solves consensus problems, so it is given the formation in y_i = x_i - shape_i."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from tvopt import costs, distributed_solvers, networks

from formation import ACCURACY, Formation, Points

STEP = 0.25
RELAXATION = 0.9
# With a fixed step `dpgm` stops short of the optimum. The others reach it.
EXACT = ["pg_extra", "nids", "prox_ed", "aug_dgm"]
INEXACT = ["dpgm"]


class Reached(Exception):
    """Ends a run from inside, since tvopt has no stopping rule."""


class Tvopt:
    def __init__(self, problem: Formation) -> None:
        self.problem = problem
        adjacency = np.zeros((problem.agents, problem.agents))
        for i, j in problem.edges:
            adjacency[i, j] = adjacency[j, i] = 1
        self.network = networks.Network(adjacency)

    def cost(self) -> Any:  # noqa: ANN401 - tvopt has no types
        wanted = self.problem.targets - self.problem.shape
        return costs.SeparableCost([costs.Quadratic(2 * np.eye(2), -2 * y) for y in wanted])

    def timed(self, solve: Callable[[dict[str, object]], Points]) -> tuple[Points, float]:
        given = {"f": self.cost(), "network": self.network}
        started = time.perf_counter()
        y = solve(given)
        return y[:, 0, :].T + self.problem.shape, time.perf_counter() - started

    def gradient_method(self, name: str, rounds: int) -> tuple[Points, float]:
        method = getattr(distributed_solvers, name)
        return self.timed(lambda given: method(given, STEP, num_iter=rounds))

    def admm(self, rho: float, rounds: int) -> tuple[Points, float]:
        method = distributed_solvers.admm
        return self.timed(lambda given: method(given, rho, RELAXATION, num_iter=rounds)[0])

    def admm_rounds(self, rho: float, most: int) -> int:
        """The first round within ACCURACY of the optimum, or `most`."""
        cost, x, rounds = self.cost(), self.problem.shape.copy(), 0
        proximal = cost.proximal

        def watched(point: Points, penalty: float, i: int) -> Points:
            nonlocal rounds
            y: Points = proximal(point, penalty=penalty, i=i)
            x[i] = y[:, 0] + self.problem.shape[i]
            if i == self.problem.agents - 1:
                rounds += 1
                if self.problem.error(x) < ACCURACY:
                    raise Reached
            return y

        cost.proximal = watched
        try:
            given = {"f": cost, "network": self.network}
            distributed_solvers.admm(given, rho, RELAXATION, num_iter=most)
        except Reached:
            return rounds
        return most

    def best_rho(self) -> tuple[int, float]:
        """The fewest rounds, and their ρ: a coarse search, and then a fine one around its best."""
        best = (1000, 16.0)
        for factor in (2.0, 1.1):
            for rho in [best[1] * factor**power for power in (0, 1, -1, 2, -2, 3, -3, 4, -4)]:
                rounds = self.admm_rounds(rho, best[0])
                best = (rounds, rho) if rounds < best[0] else best
        return best
