"""Bad input is refused with its argument's name, changes nothing, and never ends the interpreter."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import edgepact as ep

ENDLESS_LIST = []
ENDLESS_LIST.append(ENDLESS_LIST)
ODD_VALUES = [
    *[
        None,
        True,
        -1,
        0,
        1e300,
        np.nan,
        np.inf,
        10**400,
        1j,
        "",
        "text",
        "\ud800",
        b"bytes",
        object(),
        len,
    ],
    *[
        [],
        [[]],
        [None],
        [1, [2]],
        ["1", "2"],
        [np.nan, 1],
        [1e308, -1e308],
        ENDLESS_LIST,
        {},
        {1: 2},
        {2, 3},
    ],
    *[
        range(10**12),
        np.zeros((0, 2)),
        np.zeros((2, 0)),
        np.ones((2, 2, 2)),
        np.broadcast_to(1.0, (10**6, 10**6)),
    ],
    *[
        np.zeros((10**12, 0)),
        sparse.coo_matrix((10**9, 10**9)),
        sparse.eye(2) * 1j,
        {"shape": [-1, 2], "entries": []},
    ],
]


@pytest.mark.parametrize(
    ("call", "argument", "complaint"),
    [
        (lambda own: own.add_agent("scout"), "id", "already an agent 'scout'"),
        (lambda own: own.add_agent([]), "id", "hashable"),
        (lambda own: own.add_agent(1, uper=[1, 1]), "uper", "`upper`"),
        (lambda own: own.add_agent(1, upper=[1, 2, 3]), "upper", "3 entries"),
        (lambda own: own.add_agent(1, lower=2, upper=1), "lower", "empty"),
        (
            lambda own: own.add_agent(1, equal={"A": [1, 2]}),
            "equal",
            r'equal\["A"\]`: expected a matrix',
        ),
        (lambda own: own.add_agent(1, objective="x[0] + y"), "objective", "at character 8"),
        (lambda own: own.add_agent(1, objective=np.sum), "objective", "needs its gradient"),
        (
            lambda own: own.add_agent(1, objective=ep.quadratic(-np.eye(2))),
            "objective",
            "not convex",
        ),
        (
            lambda own: own.add_agents(3, start=np.ones((4, 2))),
            "start",
            r"3 along the first axis, not the shape \(4, 2\)",
        ),
        (lambda own: own.add_agents(3, objective=[ep.l1()]), "objective", "each of the 3 agents"),
        (lambda own: own.add_agent(1, upper=np.ma.array([1, 0], mask=[0, 1])), "upper", "masked"),
        (lambda own: own.remove_agents(np.array([True, False])), "ids", "True and False"),
        (lambda own: own.update_edges(own.edges * 2, weight=1), "pairs", "twice"),
        (lambda own: own.add_agents(10**30), "ids", "limit of 4,000,000"),
        (lambda own: own.update_agent("scuot"), "id", "no agent 'scuot'"),
        (lambda own: own.add_edge("scout", 9), "j", "no agent 9"),
        (lambda own: own.add_edge("scout", "carrier", b=[2, 0]), "b", "contradicts"),
        (lambda own: own.add_edge("scout", "carrier", weight=1, within=1), "within", "not both"),
        (lambda own: own.add_edges([1, 2]), "pairs", "two columns"),
        (lambda own: own.solve("newtn"), "method", "`newton`"),
        (lambda own: own.solve(max_rounds=1.5), "max_rounds", "whole number"),
        (lambda own: own.solve(tolerance=-1), "tolerance", "0 or more"),
        (lambda own: own.solve(network={"loss": 2}), "network", "loss"),
        (lambda own: own.solve(transport="direct", processes=2), "processes", "tcp"),
        (lambda own: own.solve(warm_start=3), "warm_start", "a result"),
        (lambda own: ep.Problem(0), "dimension", "1 or more"),
        (lambda own: ep.Problem(1, graph={"kind": "rnig", "agents": 3}), "graph", "`ring`"),
        (lambda own: ep.Problem(1, grahp={}), "grahp", "`graph`"),
    ],
)
def test_a_mistake_names_its_argument_and_changes_nothing(pair, call, argument, complaint):
    pair.save("before.toml")
    with pytest.raises(ep.InputError, match=complaint) as raised:
        call(pair)
    assert isinstance(raised.value, ValueError)
    assert raised.value.argument == argument and str(raised.value).startswith(f"`{argument}")
    pair.save("after.toml")
    assert Path("after.toml").read_text() == Path("before.toml").read_text()
    assert pair.ids == ["scout", "carrier"]


def test_a_mistake_in_a_file_has_its_line():
    Path("wrong.toml").write_text("dimension = 2\n[[agents]]\nid = 1\nstart = [1]\n")
    with pytest.raises(ep.InputError, match="wrong.toml:4:9"):
        ep.load("wrong.toml")
    with pytest.raises(FileNotFoundError) as raised:
        ep.load("absent.toml")
    assert isinstance(raised.value, ep.InputError)


def calls(value):
    """Each way to give `value` to a problem."""
    terms = [ep.distance, ep.quadratic, ep.linear, ep.l1, lambda own: ep.logistic(own, own)]
    agent = [{"objective": term(value)} for term in terms]
    agent += [
        {key: value}
        for key in ["objective", "start", "dimension", "names", "lower", "equal", "within"]
    ]
    agent += [{"at_most": (value, value)}, {"within": {"centre": value, "radius": value}}]
    for keys in agent:
        yield lambda own, keys=keys: own.update_agent("scout", **keys)
        yield lambda own, keys=keys: own.add_agents(2, **keys)
    for key in ["A", "C", "b", "weight", "sense", "within"]:
        yield lambda own, key=key: own.update_edge("scout", "carrier", **{key: value})
        yield lambda own, key=key: own.add_edges([("scout", "carrier")] * 2, **{key: value})
    for key in [
        "method",
        "rho",
        "gain",
        "step",
        "seed",
        "network",
        "threads",
        "transport",
        "warm_start",
        "callback",
        "reference",
        "timeout",
    ]:
        yield lambda own, key=key: own.solve(**{key: value}, max_rounds=20, quiet=True)
    for key in ["dimension", "names", "graph", "agents", "solver"]:
        yield lambda own, key=key: ep.Problem(**{key: value})
    for name in [
        "add_agents",
        "remove_agents",
        "add_edges",
        "remove_edges",
        "remove_agent",
        "compare",
        "from_networkx",
    ]:
        yield lambda own, name=name: getattr(own, name)(value)


@pytest.mark.parametrize("value", ODD_VALUES, ids=range(len(ODD_VALUES)))
def test_any_value_anywhere_is_taken_or_refused(pair, value):
    refused = 0
    for call in calls(value):
        problem = pair.copy()
        try:
            call(problem)
        except ep.InputError:
            refused += 1
        with contextlib.suppress(ep.InputError):
            assert problem.solve(max_rounds=20, quiet=True).ids == problem.ids
    assert refused > 0
