"""Several methods' runs on one problem."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from edgepact._notebook import framed
from edgepact._result import Result

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from edgepact import _native
    from edgepact._types import Path


class Comparison:
    """What `Problem.compare` finds. In a notebook, it shows error against rounds, bytes and time.

    `comparison["admm"]` is the `Result` of the method that ran under that name.
    `pandas.DataFrame` takes `table` and `trace`.
    """

    results: list[Result]
    """The runs, in the order of the methods."""
    notes: list[str]
    """The methods that could not take the problem, and anything else that is missing."""

    def __init__(
        self, comparison: _native.Comparison, ids: dict[str, Hashable], pairs: _native.Pairs
    ) -> None:
        runs = comparison.runs()
        self._comparison, self._seconds = comparison, [seconds for _, seconds in runs]
        self.results = [Result(solution, ids, pairs) for solution, _ in runs]
        self.notes = comparison.notes()

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, method: str) -> Result:
        for result in self.results:
            if result.method == method:
                return result
        raise KeyError(method)

    @cached_property
    def table(self) -> list[dict[str, Any]]:
        """A row for each method's ending."""
        return [
            {
                "method": result.method,
                "status": result.status,
                "error": result.error,
                "rounds": result.rounds,
                "messages": result.traffic["messages"],
                "payload_bytes": result.traffic["payload_bytes"],
                "seconds": result.seconds["setup"] + result.seconds["solve"],
            }
            for result in self.results
        ]

    @cached_property
    def trace(self) -> dict[str, NDArray[Any]]:
        """Every method's `Result.trace`, one after the other, with `method` and `seconds`."""
        import numpy as np

        traces = [
            {"method": np.full(len(seconds), result.method), **result.trace, "seconds": seconds}
            for result, seconds in zip(self.results, self._seconds, strict=True)
        ]
        return {key: np.concatenate([trace[key] for trace in traces]) for key in traces[0]}

    def to_html(self) -> str:
        """The report, as a page that needs no other file."""
        return self._comparison.page()

    def save(self, folder: Path) -> None:
        """Writes `compare.csv`, `compare.json`, `report.html` and its figures into `folder`."""
        self._comparison.save(folder)

    def _repr_html_(self) -> str:
        return framed(self.to_html())

    def __repr__(self) -> str:
        width = max(len("method"), *(len(result.method) for result in self.results))
        line = "{:<{width}}  {:<12}{:>10}{:>12}{:>16}{:>10}".format
        lines = [
            line("method", "status", "error", "rounds", "payload bytes", "seconds", width=width)
        ]
        for row in self.table:
            error = "not known" if row["error"] is None else f"{row['error']:.1e}"
            figures = f"{row['rounds']:,}", f"{row['payload_bytes']:,}", f"{row['seconds']:.3g}"
            lines.append(line(row["method"], row["status"], error, *figures, width=width))
        return "\n".join(lines + self.notes)
