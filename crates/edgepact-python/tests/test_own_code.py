"""Costs and methods that are written in Python, and agents in the user's own loop."""

import json
import signal
import threading
import traceback
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import edgepact as ep


def catenary(lowest, with_hessian=False):
    hessian = (lambda x: np.diag(np.cosh(x - lowest))) if with_hessian else None
    return ep.function(lambda x: np.cosh(x - lowest).sum(), lambda x: np.sinh(x - lowest), hessian)


@pytest.mark.parametrize("with_hessian", [False, True])
@pytest.mark.parametrize("method", ["newton", "admm", "flow", "reference"])
def test_a_function_is_minimised(pair, method, with_hessian):
    pair.update_agent("scout", objective=catenary([0, 0], with_hessian))
    pair.update_agent("carrier", objective=catenary([6, 2], with_hessian))
    result = pair.reference() if method == "reference" else pair.solve(method)
    assert result.status == "converged"
    assert_allclose(result.x["scout"], [2, 1], atol=1e-6)


class Broken(BaseException):
    pass


@pytest.mark.parametrize("run", ["newton", "admm", "flow", "reference", "compare", "check"])
@pytest.mark.parametrize("calls_before", [0, 2, 9, 20])
def test_an_exception_in_a_function_reaches_the_caller_with_its_traceback(
    pair, run, calls_before, capfd
):
    threads = []

    def failing_gradient(x):
        threads.append(threading.get_ident())
        if len(threads) > (0 if run == "check" else calls_before):
            raise Broken
        return np.sinh(x)

    pair.update_agent("scout", objective=ep.function(lambda x: np.cosh(x).sum(), failing_gradient))
    with pytest.raises(Broken) as raised:
        getattr(pair, run)() if hasattr(pair, run) else pair.solve(run, threads=2)
    assert traceback.extract_tb(raised.tb)[-1].name == "failing_gradient"
    assert set(threads) == {threading.get_ident()} and capfd.readouterr().err == ""
    pair.update_agent("scout", objective=None)
    assert pair.solve().success


@pytest.mark.parametrize(
    ("parts", "complaint"),
    [
        ((lambda x: None, np.sinh), r"objective.value\(x\)`: expected numbers, not None"),
        ((np.cosh, np.sinh), r"objective.value\(x\)`: expected one number, not the shape \(2,\)"),
        ((np.sum, np.sum), r"objective.gradient\(x\)`: expected \(2,\)"),
        ((np.sum, np.sinh, np.cosh), r"objective.hessian\(x\)`: expected a matrix"),
    ],
)
def test_a_function_that_returns_the_wrong_thing_is_named(pair, parts, complaint):
    pair.update_agent("scout", objective=ep.function(*parts))
    with pytest.raises(ep.InputError, match=complaint):
        pair.solve()


def test_a_gradient_that_does_not_belong_to_its_value_gets_a_warning(pair):
    pair.update_agent("scout", objective=ep.function(lambda x: x @ x, lambda x: x))
    assert "the gradient of agent scout does not match" in pair.check().warnings[0]
    sharp = ep.function(lambda x: np.cosh(1e3 * x).sum(), lambda x: 1e3 * np.sinh(1e3 * x))
    pair.update_agent("scout", objective=sharp)
    assert not any("gradient" in warning for warning in pair.check().warnings)


@pytest.mark.parametrize("method", ["newton", "admm"])
def test_one_nan_says_that_a_state_is_outside_the_domain(pair, method):
    def inside(function):
        return lambda x: function(x) if (x > 0).all() else np.nan

    barrier = ep.function(inside(lambda x: -np.log(x).sum()), inside(lambda x: -1 / x))
    pair.update_agent("scout", objective=barrier, start=1)
    pair.update_agent("carrier", objective=ep.linear([50, 50]))
    assert_allclose(pair.solve(method).x["scout"], 0.02, atol=1e-6)


def test_ctrl_c_inside_a_function_still_saves_the_run(pair):
    calls = []

    def gradient(x):
        calls.append(x)
        if len(calls) == 200:
            signal.raise_signal(signal.SIGINT)
        return 2 * x

    pair.update_agent("scout", objective=ep.function(lambda x: x @ x, gradient))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        pair.solve(until=1e4, out="out", quiet=True)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    saved = json.loads(Path("out/result.json").read_text())
    assert saved["status"] == "interrupted" and saved["rounds"] > 0


def test_a_function_stays_in_this_process(pair):
    pair.update_agent("scout", objective=catenary([0, 0]))
    for call in [lambda: pair.solve(processes=2), lambda: pair.save("problem.toml")]:
        with pytest.raises(ep.InputError, match="code of your own"):
            call()


def test_a_function_may_solve_another_problem(pair, ring, targets):
    def middle():
        return ring.solve().x[0]

    ring.update_agent(
        0,
        objective=ep.function(
            lambda x: ((x - targets[0]) ** 2).sum(), lambda x: 2 * (x - targets[0])
        ),
    )
    pair.remove_agent("carrier")
    pair.update_agent(
        "scout",
        objective=ep.function(lambda x: ((x - middle()) ** 2).sum(), lambda x: 2 * (x - middle())),
    )
    assert_allclose(pair.solve().x["scout"], targets.mean(axis=0), atol=1e-6)

    ring.update_agent(0, objective=ep.function(np.sum, lambda x: 1 / 0))
    with pytest.raises(ZeroDivisionError):
        pair.solve()


class Tracking(ep.Algorithm):
    def __init__(self, rate):
        self.rate, self.name = rate, f"tracking {rate}"

    def message_length(self, dimension, rows):
        return 2 * dimension

    def start(self, agent):
        self.agent, self.x = agent, agent.start
        self.y = self.gradient = agent.gradient(self.x)

    def send(self):
        return np.concatenate([self.x, self.y])

    def step(self, inbox):
        xs, ys = np.hsplit(inbox, 2)
        self.x = self.x - 0.3 * self.agent.disagreement(self.x, xs) - self.rate * self.y
        old, self.gradient = self.gradient, self.agent.gradient(self.x)
        self.y = self.y - 0.3 * (self.y - ys).sum(axis=0) + self.gradient - old


def test_a_method_of_your_own_is_counted_judged_and_drawn(pair):
    result = pair.solve(Tracking(0.1))
    assert (result.status, result.method) == ("converged", "tracking 0.1")
    assert_allclose(result.x["scout"], [2, 1], atol=1e-6)
    assert result.traffic["payload_bytes"] == result.rounds * 2 * 4 * 8

    # A lost message spoils the sum that y tracks, so it comes to rest at a wrong point.
    lossy = pair.solve(Tracking(0.1), network={"loss": 0.3}, max_rounds=500)
    assert lossy.status == "round_limit" and lossy.traffic["messages_lost"] > 0

    comparison = pair.compare([Tracking(0.1), "admm", Tracking(5)])
    endings = [(own.method, own.status) for own in comparison.results]
    assert endings == [
        ("tracking 0.1", "converged"),
        ("admm", "converged"),
        ("tracking 5", "diverged"),
    ]
    assert "tracking 0.1" in comparison.to_html()


def test_each_neighbour_may_get_its_own_message_and_a_lost_one_be_replaced():
    heard = {}

    class Names(ep.Algorithm):
        def start(self, agent):
            self.agent, self.x = agent, agent.start

        def send(self):
            return [
                [10 * self.agent.id + other] * self.agent.dimension
                for other in self.agent.neighbours
            ]

        def step(self, inbox):
            heard[self.agent.id] = [list(message) for message in inbox]

        def replace_missing(self, link, last):
            return -np.abs(last)

    problem = ep.Problem(1)
    problem.add_agents([3, 1], objective=ep.distance([1]))
    problem.add_agent(2, dimension=2, objective=ep.distance([1, 1]))
    problem.add_edge(1, 3)
    problem.add_edge(1, 2, C=[[1, 0]])
    problem.solve(Names(), max_rounds=5, network={"outages": [{"i": 1, "j": 3, "rounds": [2, 9]}]})
    assert heard == {1: [[-31], [21, 21]], 2: [[12]], 3: [[-13]]}


def test_mistakes_in_a_method_reach_the_caller(pair):
    class Raising(Tracking):
        def step(self, inbox):
            raise Broken

    class Short(Tracking):
        def send(self):
            return self.x

    class Endless(Tracking):
        def message_length(self, dimension, rows):
            return 2**63

    with pytest.raises(Broken):
        pair.solve(Raising(0.1))
    with pytest.raises(ep.InputError, match=r"method.send\(\)`: expected \(4,\)"):
        pair.solve(Short(0.1))
    with pytest.raises(ep.InputError, match="past the limit"):
        pair.solve(Endless(0.1))
    with pytest.raises(ep.InputError, match="an instance of"):
        pair.solve(Tracking)


def take_rounds(team, rounds):
    for _ in range(rounds):
        for id, agent in team.items():
            for neighbour, message in agent.outgoing().items():
                team[neighbour].receive(id, message)
        for agent in team.values():
            agent.step()


def test_agents_step_in_your_own_loop(pair):
    team = pair.local_agents()
    take_rounds(team, 100)
    assert_allclose(team["scout"].x, [2, 1], atol=1e-6)

    edge = {"i": (1, 1), "j": (0, 0), "b": [1]}
    team = {
        id: ep.LocalAgent(id, dimension=1, objective=ep.distance([home]), edges=[edge], rho=1)
        for id, home in [((0, 0), 0), ((1, 1), 5)]
    }
    with pytest.raises(ep.InputError, match="has not heard"):
        team[0, 0].step()
    with pytest.raises(ep.InputError, match="finite numbers"):
        team[0, 0].receive((1, 1), [np.nan])
    take_rounds(team, 100)
    assert_allclose(team[1, 1].x, [3], atol=1e-6)
