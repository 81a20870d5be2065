"""The records that only ROS nodes exchange."""

from dataclasses import dataclass

from prism_ros.robot.stop_latch import Stop
from prism_ros.world.frames import Pose
from prism_ros.world.tasks import TaskRecord


@dataclass(frozen=True)
class TaskList:
    records: tuple[TaskRecord, ...]
    finished: bool


@dataclass(frozen=True)
class StopState:
    holder: str
    stops: tuple[Stop, ...]


@dataclass(frozen=True)
class Truth:
    time_s: float
    poses: tuple[Pose, ...]
    contacts: int
