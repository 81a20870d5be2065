"""Mission tasks and the states that they go through."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

from prism_ros.world.frames import ORIGIN, Frame, Point, Pose, wrap_angle
from prism_ros.world.grid import NO_CELL, Cell

NO_TASK = -1
_EDGE_M = 1e-9
"""A point on a cell's edge must fall the same way whatever the rounding."""


@dataclass(frozen=True)
class TaskStop:
    """A place to reach, and what must happen there before the robot goes on."""

    cell: Cell
    wait_s: float = 0.0
    """Steps, in a lock-step run."""
    confirm: bool = False
    timeout_s: float = 0.0
    """The task fails if nobody confirms the stop within this; 0 for no limit."""
    exact: bool = False
    pose: Pose = ORIGIN
    """In the grid frame, if the stop is `exact`."""

    @classmethod
    def at_pose(cls, frame: Frame, pose: Pose) -> "TaskStop":
        cell = frame.cell_at(pose.x + _EDGE_M, pose.y + _EDGE_M)
        return cls(cell, exact=True, pose=Pose(pose.x, pose.y, wrap_angle(pose.yaw)))

    @property
    def holds_robot(self) -> bool:
        return self.wait_s > 0 or self.confirm

    def point(self, frame: Frame) -> Point:
        return Point(self.pose.x, self.pose.y) if self.exact else frame.centre(self.cell)


@dataclass(frozen=True)
class Task:
    """It starts when its robot reaches its first stop, and finishes when the last is complete."""

    id: int
    start: Cell
    goal: Cell
    release: float = 0.0
    """When it becomes known: a step in lock-step runs, seconds in driven ones."""
    name: str = ""
    stops: tuple[TaskStop, ...] = ()
    """From the one on `start` to the one on `goal`. With none, those two cells are its stops."""
    robot: str = ""
    """The only robot that may do it, if any."""
    priority: int = 0

    @classmethod
    def through(cls, task_id: int, stops: Sequence[TaskStop], **fields: Any) -> "Task":
        return cls(task_id, stops[0].cell, stops[-1].cell, stops=tuple(stops), **fields)

    @property
    def route(self) -> tuple[TaskStop, ...]:
        return self.stops or (TaskStop(self.start), TaskStop(self.goal))


def stop_count(stops: Sequence[TaskStop]) -> int:
    """Return the length of the route of a task with these `stops`."""
    return len(Task(NO_TASK, NO_CELL, NO_CELL, stops=tuple(stops)).route)


class TaskState(Enum):
    QUEUED = "queued"
    ASSIGNED = "assigned"
    STARTED = "started"
    DONE = "done"
    FAILED = "failed"
    REFUSED = "refused"
    CANCELLED = "cancelled"

    @property
    def is_open(self) -> bool:
        return self in (TaskState.QUEUED, TaskState.ASSIGNED, TaskState.STARTED)


@dataclass(frozen=True)
class TaskRecord:
    """What the dispatcher knows of a task."""

    task: Task
    state: TaskState = TaskState.QUEUED
    robot: str = ""
    reason: str = ""
    """Why it failed, or was refused or cancelled."""
    stops_done: int = 0
    confirmed_stop: int = 0
    """The last stop that was confirmed, counted from 1."""
    awaits_confirmation: bool = False
    """Its robot stands at the stop after `stops_done`."""
