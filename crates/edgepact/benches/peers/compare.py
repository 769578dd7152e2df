"""Times edgepact beside its peers on the same problems, and checks that all reach the optimum."""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from central import Central, loosest
from constrained import platoon, power_flow
from decentralised import EXACT, INEXACT, Tvopt
from formation import Formation
from ours import Edgepact, Run, solve_file
from programme import Programme
from timing import in_turn, show

TIMED_ROUNDS = 100
ROUNDS_TO_CONVERGE = 15_000
OBJECTIVES_AGREE = 1e-6


def time_of_a_round(ours: Edgepact, tvopt: Tvopt) -> None:
    def per_round(run: Run) -> float:
        return run.solve / run.rounds

    def method(name: str) -> Callable[[], float]:
        return lambda: tvopt.gradient_method(name, TIMED_ROUNDS)[1] / TIMED_ROUNDS

    seconds = in_turn(
        {
            "edgepact flow": lambda: per_round(ours.solve("--gain", "auto")),
            "edgepact admm": lambda: per_round(ours.solve()),
            **{f"tvopt {name}": method(name) for name in INEXACT + EXACT},
            "tvopt admm": lambda: tvopt.admm(1.0, TIMED_ROUNDS)[1] / TIMED_ROUNDS,
        }
    )
    fastest = min(EXACT, key=lambda name: seconds[f"tvopt {name}"])
    x, _ = tvopt.gradient_method(fastest, ROUNDS_TO_CONVERGE)
    ours.problem.require_solved(x, f"tvopt {fastest}")
    show("Ring of 100, ns per agent and round", seconds, 1e-9 * ours.problem.agents)


def time_to_accuracy(ours: Edgepact, tvopt: Tvopt) -> None:
    (their_rounds, rho), our_rounds = tvopt.best_rho(), ours.rounds_to_accuracy()

    def edgepact(*flags: str) -> float:
        run = ours.solve(*flags)
        return run.setup + run.solve

    def theirs() -> float:
        x, seconds = tvopt.admm(rho, their_rounds)
        ours.problem.require_solved(x, "tvopt admm")
        return seconds

    timers = {
        f"edgepact, untuned, {our_rounds} rounds": lambda: edgepact(
            "--max-rounds", str(our_rounds)
        ),
        "edgepact, on to its own stop at 1e-9": edgepact,
        f"tvopt admm, ρ = {rho:.3g}, {their_rounds} rounds": theirs,
    }
    show("Ring of 100, ms to an error of 1e-6", in_turn(timers), 1e-3)


def whole_solve(ours: Edgepact, central: Central) -> None:
    def edgepact(tolerance: float) -> tuple[float, float]:
        run = ours.run("--tolerance", str(tolerance))
        return ours.problem.error(run.x), run.setup + run.solve

    timers = {
        "edgepact newton, the whole command": lambda: ours.solve("--method", "newton").command,
        "edgepact admm": loosest("edgepact", edgepact),
        "edgepact reference": lambda: solve_file(ours.binary, ours.path, "reference")[1],
        "OSQP": loosest("OSQP", central.osqp),
        "Clarabel": loosest("Clarabel", central.clarabel),
    }
    show("100 × 100 grid, ms to solve", in_turn(timers), 1e-3)


def with_constraints(binary: Path, path: Path) -> None:
    programme = Programme(path)
    optimum, _ = programme.clarabel()

    def edgepact(*words: str) -> float:
        objective, seconds = solve_file(binary, path, *words)
        if not abs(objective - optimum) <= OBJECTIVES_AGREE * abs(optimum):
            raise SystemExit(f"{path.name}: {words} found {objective}, and Clarabel {optimum}")
        return seconds

    timers = {
        "Clarabel": lambda: programme.clarabel()[1],
        "edgepact reference": lambda: edgepact("reference"),
        "edgepact newton": lambda: edgepact("run", "--method", "newton"),
    }
    show(f"{path.stem}, ms to solve", in_turn(timers), 1e-3)


def main(binary: Path, files: list[Path]) -> None:
    """With `files`, it times those alone."""
    for path in files:
        with_constraints(binary, path)
    if files:
        return
    with tempfile.TemporaryDirectory() as folder:
        ring = Formation.ring(100)
        ours, tvopt = Edgepact(binary, ring, Path(folder)), Tvopt(ring)
        time_of_a_round(ours, tvopt)
        time_to_accuracy(ours, tvopt)
        grid = Formation.grid(100)
        whole_solve(Edgepact(binary, grid, Path(folder)), Central(grid))
        for name, problem in [("platoon", platoon(10, 20)), ("power-flow", power_flow(18))]:
            path = Path(folder) / f"{name}.json"
            path.write_text(json.dumps(problem, default=lambda array: array.tolist()))
            with_constraints(binary, path)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), [Path(path) for path in sys.argv[2:]])
