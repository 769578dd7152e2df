"""Peers, whose bytes the test carries on a clock of its own."""

import random

import pytest
from numpy.testing import assert_allclose

import edgepact as ep

A, B, C = ("a", 1), 2, "c"
AB, BC = {"i": B, "j": A, "b": [1]}, {"i": C, "j": B, "b": [1]}


class Radio:
    def __init__(self):
        self.now, self.team, self.random = 1e6, {}, random.Random(1)

    def start(self, id, home, edges):
        keys = {"dimension": 1, "objective": ep.distance([home]), "edges": edges}
        self.team[id] = ep.Peer(id, life=self.random.getrandbits(64), now=self.now, **keys)
        return self.team[id]

    def run(self, seconds=15, loss=0.2):
        end = self.now + seconds
        for _ in range(100_000):
            self.now = max(self.now, min(peer.next_deadline for peer in self.team.values()))
            if self.now > end:
                return
            for peer in self.team.values():
                peer.advance(self.now)
                for to, message in peer.outgoing().items():
                    if to in self.team and self.random.random() >= loss:
                        self.team[to].receive(peer.id, message, self.now)
        pytest.fail("the clock has stopped")

    def assert_settled_at(self, states):
        self.run()
        assert all(peer.settled for peer in self.team.values())
        assert_allclose([peer.x[0] for peer in self.team.values()], states, atol=1e-6)


def test_a_team_follows_its_optimum_through_changes():
    radio = Radio()
    a, b = radio.start(A, 0, [AB]), radio.start(B, 5, [AB])
    radio.assert_settled_at([2, 3])

    a.update(objective=ep.distance([4]), upper=10, now=radio.now)
    assert not a.settled
    radio.assert_settled_at([4, 5])

    radio.start(C, 30, [BC])
    b.update(edges=[AB, BC], now=radio.now)
    radio.assert_settled_at([10, 11, 12])
    assert set(b.neighbours) == {A, C}

    b.events()
    del radio.team[A]
    radio.assert_settled_at([17, 18])
    assert [(event.kind, event.neighbours) for event in b.events()] == [("lost", [A])]


def test_both_ends_name_an_edge_that_they_describe_differently():
    radio = Radio()
    a, b = radio.start(A, 0, [AB]), radio.start(B, 5, [AB | {"b": [2]}])
    radio.run()
    for peer, other in [(a, B), (b, A)]:
        problems = [(own.kind, own.neighbours) for own in peer.events() if own.is_problem]
        assert problems == [("mismatch", [other])] and not peer.settled


def test_bad_input_changes_nothing():
    radio = Radio()
    a, _ = radio.start(A, 0, [AB]), radio.start(B, 5, [AB])
    for call in [
        lambda: a.receive(B, b"noise", radio.now),
        lambda: a.receive("stranger", bytearray(100), radio.now),
        lambda: a.receive(B, "text", radio.now),
        lambda: a.advance(float("inf")),
        lambda: a.update(objective=ep.distance([9]), upper=[1, 2], now=radio.now),
        lambda: a.update(dimension=2, objective=None, now=radio.now),
        lambda: ep.Peer("alone", dimension=1, silence=-1),
    ]:
        with pytest.raises(ep.InputError):
            call()
    a.update(lower=-9, now=radio.now)
    radio.assert_settled_at([2, 3])


def test_an_edge_with_only_c_shows_the_dimension_of_its_first_end():
    radio, edge = Radio(), {"i": A, "j": B, "C": [[1, 1]]}
    radio.start(A, 6, [edge])
    radio.team[B] = ep.Peer(B, dimension=2, objective=ep.distance(0), edges=[edge], now=radio.now)
    radio.assert_settled_at([4, 2])
