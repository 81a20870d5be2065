"""What robots tell each other: constraints, info packets and a member's state.

Every field is an int, a str, a bool or a tuple, so that each record fits a typed message.
Times are steps on the clock of whoever holds the record; `shifted` moves them to another clock.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from prism_ros.planning.problem import Constraint as Constraint
from prism_ros.world.grid import NO_VERTEX, Vertex
from prism_ros.world.tasks import NO_TASK

INFINITE_FLUSH_TIME = 2**31 - 1
"""The flush time of an infinite packet."""


class Aim(NamedTuple):
    """Where a robot is heading, and for which task. Its packets last as long as its aim."""

    goal: Vertex
    task_id: int = NO_TASK

    @property
    def resting(self) -> bool:
        return self.task_id == NO_TASK


@dataclass(frozen=True)
class InfoPacket:
    """A snapshot of the robot `subject`, taken as it left the holder's network."""

    subject: str
    goal: Vertex
    path: tuple[Vertex, ...]
    """Its plan, from the step `received` on."""
    constraints: tuple[Constraint, ...]
    received: int
    flush_time: int

    @property
    def is_infinite(self) -> bool:
        return self.flush_time == INFINITE_FLUSH_TIME

    def path_from(self, now: int) -> tuple[Vertex, ...]:
        return remaining(self.path, now - self.received)

    def shifted(self, steps: int) -> "InfoPacket":
        return replace(
            self,
            constraints=tuple(constraint.shifted(steps) for constraint in self.constraints),
            received=self.received + steps,
            flush_time=INFINITE_FLUSH_TIME if self.is_infinite else self.flush_time + steps,
        )


@dataclass(frozen=True)
class Progress:
    """A robot's share of the progress guarantee. Only `protocol.progress` reads or writes it."""

    goal: Vertex = NO_VERTEX
    """The goal that this record is about; a new goal starts a new record."""
    closest: int = 0
    """The least distance to that goal so far, in cells."""
    stalled_replans: int = 0
    """Plans given up since anyone in its network last gained ground."""
    stall_vertex: Vertex = NO_VERTEX
    """Where it stood at the last stalled replan."""
    met: tuple[Vertex, ...] = ()
    """The goals of the robots that it shared those stalled replans with."""
    rendezvous_point: Vertex = NO_VERTEX
    """Where its rendezvous is gathering, if it is in one."""
    to_visit: tuple[Vertex, ...] = ()
    """Where that rendezvous has yet to look for robots."""
    until: int = 0
    """The step at which the rendezvous has gathered, or the plan that it agreed on ends."""

    def shifted(self, steps: int) -> "Progress":
        return replace(self, until=self.until + steps)


@dataclass(frozen=True)
class Member:
    """All that a network's leader knows of one robot."""

    name: str
    goal: Vertex
    resting: bool
    """It has no task, and `goal` is where it rests."""
    path: tuple[Vertex, ...]
    """Its plan, a vertex a step, beginning with where it is now."""
    constraints: tuple[Constraint, ...] = ()
    packets: tuple[InfoPacket, ...] = ()
    idle_steps: int = 0
    """How long it has been at rest, which is what moving it adds to the sum of costs."""
    progress: Progress = Progress()

    @property
    def vertex(self) -> Vertex:
        return self.path[0]

    @property
    def at_rest(self) -> bool:
        """A resting robot that is making way is not at rest."""
        return self.resting and len(self.path) == 1

    @property
    def needs_plan(self) -> bool:
        """Whether its path has run out with something left to do."""
        in_rendezvous = self.progress.rendezvous_point != NO_VERTEX
        return len(self.path) == 1 and (in_rendezvous or self.vertex != self.goal)

    def changed(self, **fields: Any) -> "Member":
        """Do as `dataclasses.replace` but faster: this runs for every robot at every step."""
        member = object.__new__(Member)
        member.__dict__.update(self.__dict__, **fields)
        return member

    def shifted(self, steps: int) -> "Member":
        return replace(
            self,
            constraints=tuple(constraint.shifted(steps) for constraint in self.constraints),
            packets=tuple(packet.shifted(steps) for packet in self.packets),
            progress=self.progress.shifted(steps),
        )


def remaining(path: tuple[Vertex, ...], steps: int) -> tuple[Vertex, ...]:
    """Return what is left of `path` after `steps`; a robot stays on its last vertex."""
    return path[max(steps, 0) :] or path[-1:]
