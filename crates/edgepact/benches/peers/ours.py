"""edgepact, through its command."""

import json
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from formation import ACCURACY, Formation, Points

PROBLEM = """\
dimension = 2
graph.file = "edges.txt"
formation.file = "shape.csv"
targets.file = "targets.csv"
"""
ROUND_LIMIT = 3


@dataclass(frozen=True)
class Run:
    x: Points
    rounds: int
    setup: float
    solve: float
    command: float
    """Seconds from starting the process to its exit, with reading the files and printing."""


def solve_file(binary: Path, path: Path, *words: str) -> tuple[float, float]:
    """The objective, and the seconds to set up and solve."""
    command = [str(binary), *words, str(path), "--json"]
    done = subprocess.run(command, capture_output=True, timeout=600, check=False)
    if done.returncode != 0:
        raise SystemExit(done.stderr.decode())
    result = json.loads(done.stdout)
    return result["objective"], result["seconds"]["setup"] + result["seconds"]["solve"]


class Edgepact:
    def __init__(self, binary: Path, problem: Formation, folder: Path) -> None:
        self.problem, self.binary, self.path = problem, binary, folder / "problem.toml"
        self.command = [str(binary), "run", str(self.path), "--json", "--quiet"]
        self.path.write_text(PROBLEM)
        (folder / "edges.txt").write_text("".join(f"{i} {j}\n" for i, j in problem.edges))
        for name, points in [("shape", problem.shape), ("targets", problem.targets)]:
            rows = (f"{k},{x!r},{y!r}\n" for k, (x, y) in enumerate(points.tolist()))
            (folder / f"{name}.csv").write_text("id,x,y\n" + "".join(rows))

    def run(self, *flags: str) -> Run:
        started = time.perf_counter()
        done = subprocess.run(
            [*self.command, *flags], capture_output=True, timeout=600, check=False
        )
        seconds = time.perf_counter() - started
        if done.returncode not in (0, ROUND_LIMIT):
            raise SystemExit(done.stderr.decode())
        result = json.loads(done.stdout)
        agents = sorted(result["agents"], key=lambda agent: int(agent["id"]))
        x = np.array([agent["x"] for agent in agents])
        spent = result["seconds"]
        return Run(x, result["rounds"], spent["setup"], spent["solve"], seconds)

    def solve(self, *flags: str) -> Run:
        run = self.run(*flags)
        self.problem.require_solved(run.x, "edgepact")
        return run

    def rounds_to_accuracy(self) -> int:
        return next(
            rounds
            for rounds in range(self.solve().rounds + 1)
            if self.problem.error(self.run("--max-rounds", str(rounds)).x) < ACCURACY
        )
