"""Agents' costs.

Each function here gives one term, and terms add with `+`. For `Problem.add_agents` and
`Problem.update_agents`, an argument with one more axis than usual has an entry for each agent.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from edgepact._types import Matrix, StateFunction


class Objective:
    """A sum of convex terms. An expression such as `"cosh(x[0])"` can be added to one.

    Its arrays are copied and checked when it is given to an agent.
    """

    terms: tuple[str | Mapping[str, Any], ...]
    """Each term as a problem file has it."""

    def __init__(self, *terms: str | Mapping[str, Any]) -> None:
        self.terms = terms

    def __add__(self, other: Objective | str) -> Objective:
        if isinstance(other, Objective):
            return Objective(*self.terms, *other.terms)
        return Objective(*self.terms, other) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str | int) -> Objective:
        if isinstance(other, str):
            return Objective(other, *self.terms)
        # `sum` starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __repr__(self) -> str:
        return f"Objective({', '.join(map(repr, self.terms))})"


def distance(target: ArrayLike, weight: ArrayLike = 1.0) -> Objective:
    """weight × |x - target|²."""
    return Objective({"kind": "distance", "target": target, "weight": weight})


def quadratic(
    Q: Matrix, c: ArrayLike | None = None, constant: ArrayLike | None = None
) -> Objective:
    """½ x'Qx + c'x + constant."""
    return Objective({"kind": "quadratic", "Q": Q, "c": c, "constant": constant})


def linear(c: ArrayLike, constant: ArrayLike | None = None) -> Objective:
    """c'x + constant."""
    return Objective({"kind": "linear", "c": c, "constant": constant})


def l1(weight: ArrayLike = 1.0) -> Objective:
    """weight × |x|₁. It needs the method `admm` or `newton`."""
    return Objective({"kind": "l1", "weight": weight})


def logistic(rows: Matrix, labels: ArrayLike) -> Objective:
    """Σ log(1 + exp(-y a'x)) over the rows a and their labels y, which are -1 or 1."""
    return Objective({"kind": "logistic", "rows": rows, "labels": labels})


def squared(rows: Matrix, labels: ArrayLike) -> Objective:
    """Σ ½ (a'x - y)² over the rows a and their labels y."""
    return Objective({"kind": "squared", "rows": rows, "labels": labels})


def function(
    value: StateFunction, gradient: StateFunction, hessian: StateFunction | None = None
) -> Objective:
    """A smooth convex function of your own.

    Each of the three is called with the state as an array, on the thread that called `solve`.
    Outside the function's domain, return NaN or infinity. An exception ends the run, and reaches
    that caller. Without `hessian`, differences of the gradient stand in for it.

    A problem with such a cost cannot be saved, or run in other processes.
    """
    return Objective({"kind": "function", "value": value, "gradient": gradient, "hessian": hessian})
