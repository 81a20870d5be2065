"""Mission tasks and the states that they go through."""

from dataclasses import dataclass
from enum import Enum

from prism_ros.world.grid import Cell

NO_TASK = -1


@dataclass(frozen=True)
class Task:
    """Go to `start`, then to `goal`. It finishes when its robot first reaches the goal."""

    id: int
    start: Cell
    goal: Cell
    release: float = 0.0
    """When it becomes known: a step in lock-step runs, seconds in driven ones."""
    name: str = ""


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
