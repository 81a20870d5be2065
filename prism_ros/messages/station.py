"""What the base station's nodes publish for those who watch."""

from dataclasses import dataclass

from prism_ros.world.frames import Pose
from prism_ros.world.tasks import TaskRecord


@dataclass(frozen=True)
class TaskList:
    records: tuple[TaskRecord, ...]
    finished: bool


@dataclass(frozen=True)
class TaskChanges:
    """The tasks that changed after the revision `since`, as they are at `revision`."""

    source: int
    since: int
    revision: int
    records: tuple[TaskRecord, ...]
    finished: bool


@dataclass(frozen=True)
class Truth:
    time_s: float
    poses: tuple[Pose, ...]
    contacts: int
