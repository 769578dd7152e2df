"""Every key of a problem file, from lists, arrays and sparse matrices."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import edgepact as ep


def close(found, wanted):
    assert_allclose(found, wanted, atol=1e-6)


def saved(problem):
    problem.save("saved.toml")
    return Path("saved.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("keys", "answer"),
    [
        ({"objective": "(x[0] - 1)^2 + cosh(x[1] - 2)"}, [1, 2]),
        ({"objective": {"kind": "distance", "target": (1, 2)}}, [1, 2]),
        ({"objective": ep.quadratic(sparse.diags([2.0, 4.0]), np.array([-2, -2]))}, [1, 0.5]),
        ({"objective": [ep.distance([3, 0.5]), ep.l1(2)]}, [2, 0]),
        ({"objective": sum([ep.distance([3, 3], 0.5), ep.linear([1, 2])]) + "x[0]"}, [1, 1]),
        ({"objective": ep.squared(sparse.csr_array([[1, 0], [1, 1]]), [1, 4])}, [1, 3]),
        ({"objective": ep.logistic([[1, 0]] * 3, [1, 1, -1]) + "x[1]^2"}, [np.log(2), 0]),
        ({"objective": None, "start": [4, 5]}, [4, 5]),
        ({"lower": 4}, [4, 4]),
        ({"upper": [1, np.inf]}, [1, 3]),
        ({"equal": {"A": [[1, -1]], "b": [2]}}, [4, 2]),
        ({"equal": {"A": {"shape": [1, 2], "entries": [[0, 1, 1]]}}}, [3, 0]),
        ({"at_most": (sparse.coo_matrix([[1, 1], [0, 1]]), [2, np.inf])}, [1, 1]),
        ({"at_most": (np.asfortranarray([[1.0, 0.0], [1.0, 1.0]]), [0, 9])}, [0, 3]),
        ({"within": {"centre": [3, 0], "radius": 1}}, [3, 1]),
        ({"within": [{"A": [[2, 0]], "centre": [0], "radius": 1}]}, [0.5, 3]),
    ],
)
def test_an_agents_keys_give_the_answer_and_survive_a_file(keys, answer):
    problem = ep.Problem(dimension=2)
    problem.add_agent("alone", **{"objective": ep.distance([3, 3])} | keys)
    close(problem.solve().x["alone"], answer)
    for name in ["problem.toml", "problem.json"]:
        problem.save(name)
        assert_array_equal(ep.load(name).solve().states, problem.solve().states)


@pytest.mark.parametrize(
    ("keys", "a"),
    [
        ({}, [2, 2]),
        ({"b": [2, 0]}, [3, 2]),
        ({"A": sparse.csc_matrix([[0, 2]]), "b": 4}, [0, 3]),
        ({"A": [[1, 0]], "C": np.array([[0, 1]])}, [2, 0]),
        ({"weight": 1}, [4 / 3, 4 / 3]),
        ({"weight": [1, 0.5]}, [4 / 3, 1]),
        ({"weight": np.diag([0.5, 1])}, [1, 4 / 3]),
        ({"b": [-6, np.inf], "sense": "at_most"}, [-1, 0]),
        ({"within": 8**0.5}, [1, 1]),
    ],
)
def test_an_edges_keys_give_the_answer_and_survive_a_file(keys, a):
    problem = ep.Problem(dimension=2)
    problem.add_agents(["a", "b"], objective=ep.distance([[0, 0], [4, 4]]))
    problem.add_edge("a", "b", **keys)
    close(problem.solve().x["a"], a)
    problem.save("problem.json")
    assert_array_equal(ep.load("problem.json").solve().states, problem.solve().states)


def test_many_at_once_are_the_same_as_one_by_one():
    draw = np.random.default_rng(2).uniform
    targets, weights, upper = draw(-1, 1, (4, 3)), draw(1, 2, 4), draw(1, 2, (4, 3))
    rows, sides, diagonals = draw(-1, 1, (4, 2, 3)), draw(1, 2, (4, 2)), draw(1, 2, (4, 2))
    pairs = np.array([[0, 1], [1, 2], [2, 3], [1, 0]])

    many, single = ep.Problem(3), ep.Problem(3)
    objective = ep.distance(targets, weights) + ep.l1()
    many.add_agents(np.arange(4), objective=objective, upper=upper, lower=-9, at_most=(rows, sides))
    many.add_edges(pairs, A=rows, b=[1, 2], weight=diagonals)
    many.add_edges(pairs, within=weights)
    for k in range(4):
        objective = ep.distance(targets[k], weights[k]) + ep.l1()
        single.add_agent(
            k, objective=objective, upper=upper[k], lower=[-9] * 3, at_most=(rows[k], sides[k])
        )
    for k, (i, j) in enumerate(pairs):
        single.add_edge(i, j, A=rows[k], b=[1, 2], weight=diagonals[k])
    for k, (i, j) in enumerate(pairs):
        single.add_edge(i, j, within=weights[k])
    assert saved(many) == saved(single)
    assert [type(id) for id in many.ids] == [int] * 4


def test_in_one_dimension_a_vector_has_a_number_for_each():
    problem = ep.Problem(1)
    problem.add_agents(3, objective=ep.distance([0, 3, 9]))
    problem.add_edges([(1, 0), (2, 1)], b=[1, 1])
    close(problem.solve().states, [[3], [4], [5]])


def test_ids_come_back_as_they_were_given():
    ids = [
        1,
        "1",
        "1 #1",
        (0, 1),
        "(0, 1)",
        frozenset("a"),
        object(),
        2.5,
        "",
        "x" * 5000,
        "\ud800",
        None,
    ]
    problem = ep.Problem(1)
    problem.add_agents(ids[:6], objective=ep.distance(np.arange(6)))
    for k, id in enumerate(ids[6:], 6):
        problem.add_agent(id, objective=ep.distance([k]))
    result = problem.solve(quiet=True)
    assert result.ids == problem.ids == ids
    close([result.x[id][0] for id in ids], range(len(ids)))


def test_a_files_tables_can_be_keywords():
    Path("offsets.csv").write_text("i,j,dx\n2,1,3\n")
    problem = ep.Problem(
        measurements={"file": Path("offsets.csv")},
        agents=[{"id": 1, "objective": ep.distance(np.ones(1)), "lower": [-np.inf]}],
        solver={"method": "admm"},
    )
    result = problem.solve()
    assert (result.method, sorted(result.ids)) == ("admm", [1, 2])
    close(result.x["2"], [4])

    def ring(seed):
        tables = {"graph": {"kind": "ring", "agents": 5}, "targets": {"random": [-1, 1]}}
        return saved(ep.Problem(2, solver={"seed": seed}, **tables)).split("[[agents]]", 1)[1]

    assert ring(1) == ring(1) != ring(2)


def test_every_example_survives_being_saved(checkout):
    for path in (checkout / "configs").glob("*.toml"):
        problem = ep.load(path)
        problem.save("again.toml")
        results = [
            own.solve(max_rounds=400, quiet=True) for own in [problem, ep.load("again.toml")]
        ]
        assert results[0].ids == results[1].ids
        assert_array_equal(results[0].states, results[1].states, err_msg=path.name)


def test_settings_survive_a_file(pair):
    outages = [{"i": "scout", "j": "carrier", "rounds": (2, 5)}]
    pair.settings = {
        "gain": "auto",
        "seed": 3,
        "network": {"loss": 0.1, "delay": (0, 2), "outages": outages},
    }
    pair.save("problem.toml")
    assert ep.load("problem.toml").settings == pair.settings


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))]
)
def test_a_copy_changes_on_its_own(pair, duplicate):
    other = duplicate(pair)
    other.remove_agent("carrier")
    close(other.solve().x["scout"], [0, 0])
    close(pair.solve().x["scout"], [2, 1])
