"""The problems: planar formations whose agents each want to be at a target."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

ACCURACY = 1e-6


@dataclass(frozen=True)
class Formation:
    """Minimise Σ |x_i - targets_i|², with x_i - x_j = shape_i - shape_j on every edge."""

    edges: list[tuple[int, int]]
    shape: Points
    targets: Points

    @classmethod
    def on(cls, agents: int, edges: list[tuple[int, int]]) -> "Formation":
        shape, targets = np.random.default_rng(2024).uniform(-10, 10, (2, agents, 2))
        return cls(edges, shape, targets)

    @classmethod
    def ring(cls, agents: int) -> "Formation":
        return cls.on(agents, [(k, (k + 1) % agents) for k in range(agents)])

    @classmethod
    def grid(cls, side: int) -> "Formation":
        across = [(k - 1, k) for k in range(side * side) if k % side > 0]
        return cls.on(side * side, across + [(k - side, k) for k in range(side, side * side)])

    @property
    def agents(self) -> int:
        return len(self.shape)

    def error(self, x: Points) -> float:
        """On a connected graph the shape moves as one, to the mean of what its agents want."""
        optimum = self.shape + (self.targets - self.shape).mean(axis=0)
        return float(np.abs(x - optimum).max())

    def require_solved(self, x: Points, solver: str) -> None:
        if not self.error(x) < ACCURACY:
            raise SystemExit(f"{solver} is {self.error(x):.1e} from the optimum")
