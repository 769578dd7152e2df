from pathlib import Path

import numpy as np
import pytest

import edgepact as ep


@pytest.fixture
def checkout():
    return Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pair():
    """The answer has the scout at (2, 1)."""
    problem = ep.Problem(dimension=2)
    problem.add_agent("scout", objective=ep.distance([0, 0]))
    problem.add_agent("carrier", objective=ep.distance([6, 2]))
    problem.add_edge("carrier", "scout", b=[2, 0])
    return problem


@pytest.fixture
def targets():
    return np.random.default_rng(1).uniform(-10, 10, (12, 2))


@pytest.fixture
def ring(targets):
    """The answer has every agent at the mean of the targets."""
    problem = ep.Problem(dimension=2)
    problem.add_agents(12, objective=ep.distance(targets))
    problem.add_edges([(k, (k + 1) % 12) for k in range(12)])
    return problem
