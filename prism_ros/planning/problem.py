"""What a network's planner is asked, and what it answers. Step 0 is the present."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

from prism_ros.world.grid import NO_VERTEX, Grid, Vertex

Path = tuple[Vertex, ...]
"""One vertex a step. A robot stays on the last one."""


def position(path: Sequence[Vertex], step: int) -> Vertex:
    return path[step] if step < len(path) else path[-1]


def path_cost(path: Sequence[Vertex]) -> int:
    """Return the step of the last move."""
    cost = len(path) - 1
    while cost and path[cost - 1] == path[cost]:
        cost -= 1
    return cost


def trimmed(path: Sequence[Vertex]) -> Path:
    """Return `path` without the waits after its last move."""
    return tuple(path[: path_cost(path) + 1])


@dataclass(frozen=True)
class Constraint:
    """Do not be on `vertex` at `step`, because of a conflict with the robot `source`."""

    vertex: Vertex
    step: int
    source: str
    origin: Vertex = NO_VERTEX
    """If set, only the move from `origin` that arrives at `step` is forbidden."""

    def shifted(self, steps: int) -> "Constraint":
        return Constraint(self.vertex, self.step + steps, self.source, self.origin)

    def allows(self, path: Sequence[Vertex]) -> bool:
        if self.step < 1 or position(path, self.step) != self.vertex:
            return True
        return self.origin not in (NO_VERTEX, position(path, self.step - 1))


@dataclass(frozen=True)
class Request:
    """One robot of the network, which is to reach `goal` and stay there."""

    name: str
    start: Vertex
    goal: Vertex
    path: Path = ()
    """Its present path, which is kept where it is still valid and as cheap as any."""
    constraints: tuple[Constraint, ...] = ()
    """Kept from earlier plans."""
    obstacles: frozenset[Vertex] = frozenset()
    """From its infinite packets: blocked for it alone, and only while another route exists."""


@dataclass(frozen=True)
class VirtualAgent:
    """A robot known from a packet. Others avoid its path, which cannot be changed."""

    name: str
    path: Path
    stays: bool = False
    """Whether it holds its last vertex for ever, rather than vanishing after it."""


@dataclass(frozen=True)
class Problem:
    """Requests have distinct names, distinct starts and distinct goals."""

    grid: Grid
    requests: tuple[Request, ...]
    virtual_agents: tuple[VirtualAgent, ...] = ()
    obstacles: frozenset[Vertex] = frozenset()
    """Blocked for every robot."""
    rotations: bool = True
    """False for driven robots: no cycle of robots moves in one step, and paths turn little."""


class Budget:
    """An allowance of work, so that a result does not depend on the computer's speed.

    One unit is about a microsecond on a desktop. `should_stop` adds a caller's own time limit.
    """

    def __init__(
        self, work: float = math.inf, should_stop: Callable[[], bool] | None = None
    ) -> None:
        self.work = work
        self.spent = 0
        self.should_stop = should_stop

    def spend(self, work: int) -> None:
        self.spent += work

    @property
    def exhausted(self) -> bool:
        return self.spent >= self.work or (self.should_stop is not None and self.should_stop())


class Outcome(Enum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    """Proved to have no plan, given the kept constraints, obstacles and virtual agents."""
    OUT_OF_BUDGET = "out of budget"


@dataclass(frozen=True)
class Solution:
    """By robot name, when solved: paths that end at their last move, and their constraints."""

    outcome: Outcome
    paths: Mapping[str, Path] = field(default_factory=dict)
    constraints: Mapping[str, tuple[Constraint, ...]] = field(default_factory=dict)

    @property
    def solved(self) -> bool:
        return self.outcome is Outcome.SOLVED

    @property
    def cost(self) -> int:
        return sum(path_cost(path) for path in self.paths.values())
