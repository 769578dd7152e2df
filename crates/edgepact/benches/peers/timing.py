"""Times rivals side by side."""

from collections.abc import Callable
from statistics import median

REPEATS = 7


def in_turn(timers: dict[str, Callable[[], float]]) -> dict[str, float]:
    """Each timer's median. Taking turns spreads a slow spell of the machine over all of them."""
    turns = [{name: timer() for name, timer in timers.items()} for _ in range(REPEATS)]
    return {name: median(turn[name] for turn in turns) for name in timers}


def show(title: str, seconds: dict[str, float], unit: float) -> None:
    """Prints a table. The others are compared with the first row."""
    print(f"\n| {title} | Time | Ratio |\n|---|---|---|")
    first = next(iter(seconds.values()))
    for name, time in seconds.items():
        print(
            f"| {name} | {time / unit:,.{1 if time > 10 * unit else 2}f} | {time / first:,.2f} |",
            flush=True,
        )
