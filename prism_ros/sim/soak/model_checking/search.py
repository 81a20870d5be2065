"""Breadth-first search of every state within a number of turns."""

import sys
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

State = TypeVar("State", bound=Hashable)
Turn = tuple[str, tuple[object, ...]]
"""Who acts, and the events that it takes in order."""


class Model(Protocol[State]):
    start: State

    def turns(self, state: State, turns_left: int) -> Iterator[tuple[Turn, State]]:
        """It may leave out a turn after which too few are left for two robots to get the cell."""

    def owners(self, state: State) -> list[str]:
        """Name the robots that have the cell."""

    def explain(self, path: Sequence[tuple[State, Turn, State]]) -> list[Turn]:
        """Return all that happens on a path, with whatever its turns leave unsaid."""


@dataclass(frozen=True)
class Result:
    states: int
    owners: frozenset[str]
    """The robots that had the cell in some state."""
    counterexample: tuple[str, ...] = ()
    """The fewest turns after which two robots have the cell."""


def search(model: Model[State], depth: int) -> Result:
    parents: dict[State, State] = {model.start: model.start}
    frontier = [model.start]
    owners: set[str] = set()
    for turns_left in range(depth, 0, -1):
        layer, frontier = frontier, []
        for state in layer:
            for _, after in model.turns(state, turns_left):
                if after in parents:
                    continue
                found = model.owners(after)
                owners.update(found)
                parents[after] = state
                if len(found) > 1:
                    return Result(len(parents), frozenset(owners), _trace(model, parents, after))
                frontier.append(after)
    return Result(len(parents), frozenset(owners))


def _trace(model: Model[State], parents: dict[State, State], state: State) -> tuple[str, ...]:
    path: list[tuple[State, Turn, State]] = []
    while state != model.start:
        before = parents[state]
        turn = next(turn for turn, after in model.turns(before, sys.maxsize) if after == state)
        path.insert(0, (before, turn, state))
        state = before
    return tuple(f"{who}: {'; '.join(map(str, events))}" for who, events in model.explain(path))
