"""The rules that task lists in YAML and in CSV share."""

from collections.abc import Sequence
from typing import Any

from prism_ros.world.errors import InputError
from prism_ros.world.limits import MAX_PRIORITY
from prism_ros.world.tasks import Task, TaskStop


def task_between(task_id: int, ends: Sequence[TaskStop], **details: Any) -> Task:
    """`ends` is a goal, or a start and a goal. Two bare cells make a task without `stops`."""
    if len(ends) == 2 and all(end == TaskStop(end.cell) for end in ends):
        return Task(task_id, ends[0].cell, ends[1].cell, **details)
    return Task.through(task_id, ends, **details)


def checked_release(release: float) -> float:
    if release < 0:
        raise InputError(f"must be 0 or later, not {release:g}")
    return release


def checked_priority(priority: int) -> int:
    """One that a message can carry is passed on, so that its task is refused alone."""
    if abs(priority) >= 2**31:
        raise InputError(f"must be from -{MAX_PRIORITY} to {MAX_PRIORITY}, not {priority}")
    return priority
