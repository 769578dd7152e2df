"""One agent of a team that has no coordinator."""

from __future__ import annotations

import time
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

from edgepact import _native
from edgepact._errors import InputError
from edgepact._ids import Ids, from_text

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from edgepact._types import AgentKeys, Array, Edges

_MOST_STRANGERS = 1024


class PeerEvent(NamedTuple):
    """Something that the owner of a `Peer` should know."""

    kind: str
    """One of "heard", "lost", "mismatch", "one_sided", "conflict", "conflict_ended", "unbounded"."""
    message: str
    is_problem: bool
    """Whether it keeps the team from settling until someone changes the problem."""
    neighbours: list[Any]
    """The far ends of the edges that it concerns."""


class Peer:
    """One agent as a state machine, whose bytes you carry over any link.

    Its neighbours may start, stop and change whenever they like, and it keeps following the optimum
    of all the agents that it can reach. Give it each message with `receive`, and call `advance` once
    `next_deadline` has come. After either, or an `update`, send what `outgoing` gives.

    It does no I/O, and neither encrypts nor authenticates its messages. Each `now` is in seconds on
    one monotonic clock, and the default is `time.monotonic()`. Its neighbours know it by `str(id)`.
    """

    id: Any

    def __init__(
        self,
        id: Hashable,
        *,
        edges: Edges = (),
        silence: float | None = None,
        tolerance: float | None = None,
        interval: float | None = None,
        life: int | None = None,
        now: float | None = None,
        **keys: Unpack[AgentKeys],
    ) -> None:
        """An agent that knows only its own `keys`, as in `Problem.add_agent`, and its `edges`.

        Args:
            edges: Each is a dict of `i`, `j` and the keys of `Problem.add_edge`.
            silence: The seconds after which a neighbour counts as gone. The default is 2.
            tolerance: How small the residuals must be for the team to settle. The default is 1e-9.
            interval: The least seconds between two messages to one neighbour.
            life: A number that differs from those of this agent's earlier lives. The default is
                drawn at random, so give one to make a simulation repeatable.
            dimension: It must be given.
        """
        self.id, self._ids = id, Ids()
        self._strangers: dict[str, Hashable] = {}
        self._ids.add([id], self._ids.choose_texts([id], "id"))
        options = {"silence": silence, "tolerance": tolerance, "interval": interval, "life": life}
        given = {**keys, **options, "edges": self._ids.meet(edges)}
        self._peer = _native.Peer(self._ids.text(id, "id"), given, _time(now))

    def update(
        self, *, edges: Edges | None = None, now: float | None = None, **keys: Unpack[AgentKeys]
    ) -> None:
        """Replaces the given keys, or all its `edges`. After an error, nothing has changed."""
        self._peer.update({**keys, "edges": self._ids.meet(edges)}, _time(now))

    def receive(
        self, sender: Hashable, message: bytes | bytearray, now: float | None = None
    ) -> None:
        """Takes a message. Messages may be lost, late, repeated or out of order.

        Bytes that are not a message from `sender` to this agent raise `InputError`, and change nothing.
        """
        try:
            text = self._ids.text(sender, "sender")
        except InputError:
            text = Ids().choose_texts([sender], "sender")[0]
            if len(self._strangers) >= _MOST_STRANGERS:
                self._strangers.clear()
            self._strangers[text] = sender
        self._peer.receive(text, message, _time(now))

    def advance(self, now: float | None = None) -> None:
        """Drops silent neighbours, takes a step and writes messages, if any of those is due."""
        self._peer.advance(_time(now))

    def outgoing(self) -> dict[Any, bytes]:
        """The newest message for each agent that has one waiting. Each is given out once."""
        return {self._id(to): message for to, message in self._peer.outgoing()}

    def events(self) -> list[PeerEvent]:
        """What has happened since the last call."""
        return [
            PeerEvent(kind, message, is_problem, list(map(self._id, others)))
            for kind, message, is_problem, others in self._peer.events()
        ]

    @property
    def next_deadline(self) -> float:
        """When `advance` next has work. It may be in the past."""
        return self._peer.next_deadline()

    @property
    def x(self) -> Array:
        """Its state, which always meets its own constraints."""
        return self._peer.x()

    @property
    def settled(self) -> bool:
        """Whether every agent that it can reach, however far, has stopped at their optimum."""
        return self._peer.settled()

    @property
    def neighbours(self) -> list[Any]:
        """The neighbours that it hears now, and whose edges it uses."""
        return list(map(self._id, self._peer.neighbours()))

    def _id(self, text: str) -> Hashable:
        return self._ids.given.get(text, self._strangers.get(text, from_text(text)))

    def __repr__(self) -> str:
        return f"<Peer {self.id!r} at {self.x}, {'settled' if self.settled else 'moving'}>"


def _time(now: float | None) -> float:
    return time.monotonic() if now is None else now
