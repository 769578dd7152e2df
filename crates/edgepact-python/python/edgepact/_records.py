"""The small records that results, checks and callbacks are made of."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from edgepact._types import Array


class Progress(NamedTuple):
    """The whole network at one round, as a callback sees it. `Result` describes the fields."""

    round: int
    time: float | None
    objective: float
    edge_residual: float
    stationarity: float
    error: float | None
    payload_bytes: int


class Conflict(NamedTuple):
    """An edge that cannot be met, and by how much the best compromise misses it."""

    i: Any
    j: Any
    residual: float


class Binding(NamedTuple):
    """An agent's own constraint that keeps the edges from being met."""

    id: Any
    key: str
    variable: int | None
    """The variable of a bound."""
    share: float
    """How fast the conflict shrinks as it is relaxed, as a share of the first in the list."""


class Trajectory(NamedTuple):
    """The agents' states along the way. A large problem has only some of its agents here."""

    rounds: NDArray[np.int64]
    x: dict[Any, Array]
    """Each agent's states, with a row for each of the `rounds`."""


class Findings(NamedTuple):
    """What `Problem.check` finds."""

    agents: int
    edges: int
    components: int
    conflict: list[Conflict] | None
    """The edges that cannot be met, worst first. It is `None` if that could not be checked."""
    infeasible: str | None
    """Why a run would end as infeasible, if it would."""
    method: str
    parameters: dict[str, Any]
    expected_rounds: float | None
    warnings: list[str]


def conflicts(
    edges: Iterable[tuple[str, str, float]], ids: Mapping[str, Hashable]
) -> list[Conflict]:
    return [Conflict(ids[i], ids[j], residual) for i, j, residual in edges]
