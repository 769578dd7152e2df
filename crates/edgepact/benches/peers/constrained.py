"""Generated problems with constraints, as the tables of a problem file."""

import numpy as np

from formation import Formation
from programme import Table


def platoon(cars: int, steps: int) -> Table:
    """Each car plans its positions, speeds and accelerations, and keeps 10 m behind the one ahead."""
    rng, dt = np.random.default_rng(2024), 0.5
    one, none, before = np.eye(steps), np.zeros((steps, steps)), np.eye(steps, k=-1)
    dynamics = np.block([[one - before, -dt * one, none], [none, one - before, -dt * one]])
    agents = []
    for car in range(cars):
        start, wanted = np.zeros(2 * steps), rng.uniform(18, 26)
        start[[0, steps]] = -14.0 * car, rng.uniform(19, 21)
        # The last variables are the slack in the gap to the car ahead.
        weights = np.repeat([0.0, 1.0, 1.0, 0.0], steps)
        slopes = np.repeat([0.0, -wanted, 0.0, 0.0], steps)
        agents.append(
            {
                "id": car,
                "objective": {"kind": "quadratic", "Q": np.diag(weights), "c": slopes},
                "lower": [None] * (2 * steps) + [-3] * steps + [0] * steps,
                "upper": [None] * (2 * steps) + [2] * steps + [None] * steps,
                "equal": {"A": np.pad(dynamics, [(0, 0), (0, steps)]), "b": start},
            }
        )
    own, ahead = np.hstack([one, none, none, one]), np.hstack([one, none, none, none])
    edges = [
        {"i": car, "j": car - 1, "A": own, "C": ahead, "b": [-10] * steps} for car in range(1, cars)
    ]
    return {"dimension": 4 * steps, "agents": agents, "edges": edges}


def power_flow(side: int) -> Table:
    """DC power flow in MW on a square lattice. A bus has its angle, its output and its lines' flows."""
    rng, lines = np.random.default_rng(2024), Formation.grid(side).edges
    ends: list[list[int]] = [[] for _ in range(side * side)]
    for line, pair in enumerate(lines):
        for bus in pair:
            ends[bus].append(line)
    agents = []
    for bus, own in enumerate(ends):
        size, angle = 2 + len(own), None if bus else 0
        price = rng.uniform(10, 40) * np.eye(size)[1]
        agents.append(
            {
                "id": bus,
                "dimension": size,
                "objective": {"kind": "quadratic", "Q": np.diag(price) / 1000, "c": price},
                "lower": [angle, 0] + [-120] * len(own),
                "upper": [angle, 400 * (bus % 3 == 0)] + [120] * len(own),
                "equal": {"A": [[0, 1] + [-1] * len(own)], "b": [rng.uniform(20, 80)]},
            }
        )
    edges = []
    for line, (i, j) in enumerate(lines):
        a, c = np.zeros((2, 2 + len(ends[i]))), np.zeros((2, 2 + len(ends[j])))
        a[:, 2 + ends[i].index(line)], c[0, 2 + ends[j].index(line)] = [1, -1], -1
        a[1, 0] = c[1, 0] = rng.uniform(500, 2000)
        edges.append({"i": i, "j": j, "A": a, "C": c})
    return {"agents": agents, "edges": edges}
