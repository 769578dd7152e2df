"""One agent, stepped from the user's own loop."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from edgepact import _native
from edgepact._ids import Ids

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    from edgepact._types import Array, Edges, LocalAgentKeys


class LocalAgent:
    """One agent without a runtime: you carry its messages, and say when it steps.

    In each round, pass every `outgoing` message to that neighbour's `receive`, and then call `step`
    on all. There is no coordinator, so its parameters never change, and when to stop is up to you.
    `Problem.local_agents` makes a whole team of these, and chooses their parameters.
    """

    id: Any

    def __init__(self, id: Hashable, *, edges: Edges = (), **keys: Unpack[LocalAgentKeys]) -> None:
        """An agent that knows only its own `keys`, as in `Problem.add_agent`, and its `edges`.

        Each edge is a dict of `i`, `j` and the keys of `Problem.add_edge`. `dimension` must be
        given, and so must `rho` or a flow's `step`, with the same value for the whole team.
        """
        self.id, self._ids = id, Ids()
        self._ids.add([id], self._ids.choose_texts([id], "id"))
        given = {"edges": self._ids.meet(edges)} | self._ids.with_text_outages(keys)
        self._agent = _native.LocalAgent(self._ids.text(id, "id"), given)

    @classmethod
    def _of(cls, agent: _native.LocalAgent, id: Hashable, ids: Ids) -> LocalAgent:
        own = cls.__new__(cls)
        own.id, own._ids, own._agent = id, ids, agent
        return own

    @property
    def x(self) -> Array:
        """Its state."""
        return self._agent.x()

    def outgoing(self) -> dict[Any, Array]:
        """This round's message for each neighbour."""
        return {self._ids.given[to]: message for to, message in self._agent.outgoing()}

    def receive(self, sender: Hashable, message: ArrayLike) -> None:
        """Takes a neighbour's next message. That neighbour may be one round ahead."""
        self._agent.receive(self._ids.text(sender, "sender"), message)

    def step(self) -> None:
        """Takes one round's step, once every neighbour has been heard."""
        self._agent.step()

    def __repr__(self) -> str:
        return f"<LocalAgent {self.id!r} at {self.x}>"
