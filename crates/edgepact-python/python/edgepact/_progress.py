"""Follows a run for the user."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
        self.is_interrupted = False

    def __call__(self, fields: dict[str, Any]) -> bool:
        """Whether to stop."""
        progress = Progress(**fields)
        if self.is_interrupted:
            return True
        if self._verbose:
            self._print(progress)
        try:
            answer = None if self._callback is None else self._callback(progress)
        except StopIteration:
            return True
        # A comparison of NumPy's gives a True of its own. A count from `write` is no answer.
        return answer is True or (str(getattr(answer, "dtype", "")) == "bool" and bool(answer))

    def _print(self, now: Progress) -> None:
        if self._printed is None:
            heading = f"{'round':>10}{'objective':>18}{'edge residual':>16}{'stationarity':>16}"
            print(heading, file=sys.stderr)
        elif time.monotonic() - self._printed < _SECONDS_BETWEEN_LINES:
            return
        self._printed = time.monotonic()
        residuals = f"{now.edge_residual:>16.2e}{now.stationarity:>16.2e}"
        print(f"{now.round:>10,}{now.objective:>18.9g}{residuals}", file=sys.stderr)


@contextmanager
def observing(
    callback: Callable[[Progress], object] | None, verbose: bool, saves: bool
) -> Iterator[Observer | None]:
    """The observer that a run needs, if any.

    In a run that `saves` itself, the first Ctrl-C stops the run in order, and is raised afterwards.
    Raised at once inside a user's function, it would abandon the run with nothing saved.
    """
    observer = Observer(callback, verbose)
    is_main = threading.current_thread() is threading.main_thread()
    if not (saves and is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield observer if callback is not None or verbose else None
        return

    def defer(*_: object) -> None:
        observer.is_interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, defer)
    try:
        yield observer
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if observer.is_interrupted:
            raise KeyboardInterrupt from None
