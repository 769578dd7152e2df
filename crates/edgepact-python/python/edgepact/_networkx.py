"""Reads a NetworkX graph. It uses only the graph's own methods, so NetworkX is never imported."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from edgepact._errors import in_argument
from edgepact._objective import distance

if TYPE_CHECKING:
    from edgepact._types import Array, NodeValues

_AGENT_KEYS = {
    "objective",
    "start",
    "dimension",
    "names",
    "lower",
    "upper",
    "equal",
    "at_most",
    "within",
}
_EDGE_KEYS = {"A", "C", "b", "sense", "within"}
_DIRECTED_KEYS = {"C", "b", "sense"}


def rows(graph: Any, values: NodeValues | None, argument: str) -> Array | None:
    """A row for each node, from a mapping or from the attribute with that name."""
    import numpy as np

    if values is None:
        return None
    if isinstance(values, str):
        values = {node: own[values] for node, own in graph.nodes(data=True) if values in own}
    if not isinstance(values, Mapping):
        raise in_argument(argument, "expected a dict by node, or the name of a node attribute")
    for node in graph.nodes:
        if node not in values:
            raise in_argument(argument, f"there is no value for the node {node!r:.100}")
    try:
        points = np.array([values[node] for node in graph.nodes], dtype=float)
    except (TypeError, ValueError):
        raise in_argument(argument, "expected numbers, as many for each node") from None
    if points.ndim > 2 or not np.isfinite(points).all():
        raise in_argument(argument, "expected a vector of finite numbers for each node")
    return points[:, None] if points.ndim == 1 else points


def agents(graph: Any, targets: Array | None) -> Iterator[tuple[Hashable, dict[str, Any]]]:
    """Each node with its agent's keys."""
    for at, (node, own) in enumerate(graph.nodes(data=True)):
        keys = {} if targets is None else {"objective": distance(targets[at])}
        yield node, keys | {key: own[key] for key in own.keys() & _AGENT_KEYS}


def edges(
    graph: Any, places: Array | None, weight: str | None
) -> Iterator[tuple[Hashable, Hashable, dict[str, Any]]]:
    """Each edge with its keys. A loop ties nothing, and is left out."""
    index = {node: at for at, node in enumerate(graph.nodes)}
    for i, j, own in graph.edges(data=True):
        keys = {key: own[key] for key in own.keys() & _EDGE_KEYS}
        if i == j and not keys:
            continue
        if not graph.is_directed() and keys.keys() & _DIRECTED_KEYS:
            if "i" not in own or own["i"] not in (i, j):
                raise in_argument(
                    "graph",
                    f"edge ({i!r}, {j!r}) has `{min(keys.keys() & _DIRECTED_KEYS)}`, which needs a "
                    "direction; use a DiGraph, or name its first end in an attribute `i`",
                )
            i, j = (i, j) if own["i"] == i else (j, i)
        if places is not None and not keys.keys() & {"A", "C", "b"}:
            keys["b"] = places[index[i]] - places[index[j]]
        if weight is not None and weight in own:
            keys["weight"] = own[weight]
        yield i, j, keys
