"""A robot's state as programs read it, in the user's own frame."""

from dataclasses import dataclass

from prism_ros.messages.dispatch import Status
from prism_ros.world.frames import Frame
from prism_ros.world.grid import Cell


@dataclass(frozen=True)
class RobotState:
    name: str
    activity: str
    detail: str
    x: float
    y: float
    yaw: float
    cell: Cell
    task_id: int
    charge: float
    charging: bool
    age_s: float


def robot_state(status: Status, frame: Frame, age_s: float) -> RobotState:
    x, y, yaw = frame.to_map(status.pose)
    doing = status.robot, status.activity.value, status.detail
    return RobotState(
        *doing, x, y, yaw, status.cell, status.task_id, status.charge, status.charging, age_s
    )
