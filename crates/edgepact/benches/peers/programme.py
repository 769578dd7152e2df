"""A problem file with quadratic costs, as the matrices that Clarabel takes."""

import json
import time
from pathlib import Path
from typing import Any

import clarabel
import numpy as np
import tomllib
from numpy.typing import ArrayLike
from scipy import sparse

Table = dict[str, Any]


class Rows:
    """Rows of A x against b, gathered block by block."""

    def __init__(self) -> None:
        self.entries: list[tuple[int, int, float]] = []
        self.b: list[float] = []

    def add(self, blocks: list[tuple[int, ArrayLike]], b: ArrayLike) -> None:
        """Each block comes with its first column. Rows with no limit are left out."""
        for row, limit in enumerate(np.atleast_1d(b)):
            if np.isfinite(limit):
                for first, block in blocks:
                    values = np.asarray(block, dtype=float)[row]
                    at = len(self.b)
                    self.entries += [(at, first + int(k), values[k]) for k in values.nonzero()[0]]
                self.b.append(limit)

    def matrix(self, columns: int) -> sparse.csc_matrix:
        rows, places, values = zip(*self.entries, strict=True) if self.entries else ((), (), ())
        return sparse.csc_matrix((values, (rows, places)), shape=(len(self.b), columns))


class Programme:
    def __init__(self, path: Path) -> None:
        text = path.read_text()
        problem: Table = json.loads(text) if path.suffix == ".json" else tomllib.loads(text)
        self.equal, self.at_most, self.curvature = Rows(), Rows(), Rows()
        self.constant = 0.0
        places: dict[str, tuple[int, int]] = {}
        for agent in problem["agents"]:
            size = agent.get("dimension", problem.get("dimension"))
            places[str(agent["id"])] = (len(self.curvature.b), size)
            self.add_agent(agent, size)
        for edge in problem["edges"]:
            (i, size), (j, _) = places[str(edge["i"])], places[str(edge["j"])]
            a = np.array(edge.get("A", np.eye(size)))
            self.equal.add([(i, a), (j, -np.array(edge.get("C", a)))], edge.get("b", [0] * len(a)))

    def add_agent(self, agent: Table, size: int) -> None:
        first, identity = len(self.curvature.b), np.eye(size)
        no_cost: Table = {"kind": "quadratic", "Q": 0 * identity}
        cost = agent.get("objective", no_cost)
        if not isinstance(cost, dict) or cost["kind"] != "quadratic":
            raise SystemExit(f"agent {agent['id']} needs an objective of kind `quadratic`, or none")
        self.curvature.add([(first, cost["Q"])], cost.get("c", np.zeros(size)))
        self.constant += cost.get("constant", 0)
        for key, sign in [("lower", -1), ("upper", 1)]:
            bounds = np.array(agent.get(key, []), dtype=float)
            self.at_most.add([(first, sign * identity)], sign * bounds)
        for key, rows in [("equal", self.equal), ("at_most", self.at_most)]:
            if key in agent:
                rows.add([(first, agent[key]["A"])], agent[key]["b"])

    def clarabel(self) -> tuple[float, float]:
        """The objective, and the seconds to set up and solve with default settings."""
        q = np.array(self.curvature.b)
        p = sparse.triu(self.curvature.matrix(len(q)), format="csc")
        a = sparse.vstack([self.equal.matrix(len(q)), self.at_most.matrix(len(q))], format="csc")
        b = np.array(self.equal.b + self.at_most.b)
        cones = [
            clarabel.ZeroConeT(len(self.equal.b)),
            clarabel.NonnegativeConeT(len(self.at_most.b)),
        ]
        started, settings = time.perf_counter(), clarabel.DefaultSettings()
        settings.verbose = False
        solution = clarabel.DefaultSolver(p, q, a, b, cones, settings).solve()
        return solution.obj_val + self.constant, time.perf_counter() - started
