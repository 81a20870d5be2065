"""Follows a plan by precedence: a cell is entered once those planned before have left it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from prism_ros.messages.radio import NO_ROUND, Dependency, PeerState, Round
from prism_ros.robot.coordination.precedence import Visit
from prism_ros.world.grid import Vertex


class Follower:
    """The visits still to be made. The first of them are the held route, cell for cell."""

    def __init__(self, step_s: float) -> None:
        self._step_s = step_s
        self._visits: list[Visit] = []
        self._dependencies: dict[int, list[Dependency]] = {}
        self._last_word: dict[str, tuple[float, float]] = {}
        self._last_offered: int | None = None
        """The step beyond which it enters no cell, while a round is open."""
        self.round = NO_ROUND
        self.adopted_at = 0.0
        self.first_step = 0

    def adopt(
        self,
        round_: Round,
        route: Sequence[Vertex],
        visits: Sequence[Visit],
        dependencies: Sequence[Dependency],
        now: float,
    ) -> None:
        """Take a plan whose first visit of the route's last cell is the one that it is making."""
        self.round, self.adopted_at, self.first_step = round_, now, visits[0].step
        held = [visit.vertex for visit in visits].index(route[-1]) + 1
        behind = [Visit(self.first_step, vertex) for vertex in route[:-held]]
        self._visits = [*behind, *visits[max(held - len(route), 0) :]]
        self._dependencies, self._last_offered = defaultdict(list), None
        for dependency in dependencies:
            self._dependencies[dependency.step].append(dependency)
        self._last_word = {dependency.robot: (-math.inf, now) for dependency in dependencies}

    def offer(self, held: int, most: int, last: Vertex) -> None:
        """Until the next plan, go at most so far beyond the `held` cells, and not past `last`."""
        if self._last_offered is not None:
            return
        offered = self._visits[held - 1 : held]
        for visit in self._visits[held : held + most]:
            if offered[-1].vertex == last or any(visit.vertex == v.vertex for v in offered):
                break
            offered.append(visit)
        self._last_offered = offered[-1].step

    def offered(self, held: int) -> int:
        """Count the visits beyond the `held` cells that it may still make."""
        return sum(map(self.may_make, self._visits[held:]))

    def may_make(self, visit: Visit) -> bool:
        return self._last_offered is None or visit.step <= self._last_offered

    def branch_off(self, kept: int, vertices: Sequence[Vertex]) -> None:
        """Keep so many visits, and add cells that no plan has given it.

        Those count as no progress, or others would take the dropped cells to have been passed.
        """
        step = self._visits[kept - 1].step
        self._visits[kept:] = [Visit(step, vertex) for vertex in vertices]
        self._dependencies = {s: own for s, own in self._dependencies.items() if s <= step}
        if vertices:
            self._dependencies.pop(step, None)
            self._last_offered = None

    def abandon(self, route: Sequence[Vertex]) -> None:
        """Keep only the route. Progress stands still, so nobody counts on cells being passed."""
        self._visits = [Visit(self.progress, vertex) for vertex in route]
        self._dependencies = {}

    def release(self, count: int) -> None:
        del self._visits[:count]

    @property
    def progress(self) -> int:
        return self._visits[0].step if self._visits else 0

    def step_at(self, index: int) -> int:
        return self._visits[index].step

    def vertices(self) -> list[Vertex]:
        return [visit.vertex for visit in self._visits]

    def timed_path_from(self, index: int) -> tuple[Vertex, ...]:
        first = self._visits[index]
        path = [first.vertex]
        for visit in self._visits[index + 1 :]:
            path += [path[-1]] * (visit.step - first.step - len(path)) + [visit.vertex]
        return tuple(path)

    def visit_at(self, index: int) -> Visit | None:
        return self._visits[index] if index < len(self._visits) else None

    def observe(self, members: Mapping[str, PeerState], now: float) -> None:
        for robot in self._last_word:
            state = members.get(robot)
            if state is not None and state.following == self.round:
                self._last_word[robot] = state.progress, now

    def awaited(self, visit: Visit, members: Mapping[str, PeerState], now: float) -> list[str]:
        """Return the robots that have yet to pass before this visit may begin."""
        awaited = []
        for dependency in self._dependencies.get(visit.step, ()):
            progress, heard_at = self._last_word[dependency.robot]
            if dependency.robot not in members:
                # Out of range it can only be taken to keep to its path; the claims do the rest.
                progress = max(progress, self.first_step) + (now - heard_at) // self._step_s
            if progress < dependency.progress:
                awaited.append(dependency.robot)
        return awaited
