"""Follows a run for the user."""

import sys
import time
from collections.abc import Callable
from typing import Any

from edgepact._errors import in_argument
from edgepact._records import Progress

_SECONDS_BETWEEN_LINES = 0.5


class Observer:
    """Calls the user's callback, and prints a table of progress if the run is verbose."""

    def __init__(self, callback: Callable[[Progress], object] | None, verbose: bool) -> None:
        if callback is not None and not callable(callback):
            raise in_argument("callback", f"expected a function, not {callback!r:.40}")
        self._callback, self._verbose = callback, verbose
        self._printed: float | None = None

    def __call__(self, fields: dict[str, Any]) -> bool:
        """Whether to stop."""
        progress = Progress(**fields)
        if self._verbose:
            self._print(progress)
        try:
            return self._callback is not None and bool(self._callback(progress))
        except StopIteration:
            return True

    def _print(self, now: Progress) -> None:
        if self._printed is None:
            heading = f"{'round':>10}{'objective':>18}{'edge residual':>16}{'stationarity':>16}"
            print(heading, file=sys.stderr)
        elif time.monotonic() - self._printed < _SECONDS_BETWEEN_LINES:
            return
        self._printed = time.monotonic()
        residuals = f"{now.edge_residual:>16.2e}{now.stationarity:>16.2e}"
        print(f"{now.round:>10,}{now.objective:>18.9g}{residuals}", file=sys.stderr)
