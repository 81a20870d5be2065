"""When a robot counts as being at a stop."""

import math

from prism_ros.world.frames import Frame, Pose, wrap_angle
from prism_ros.world.tasks import TaskStop

ARRIVED_WITHIN_CELLS = 0.15
_LEFT_BEYOND_CELLS = 0.2
_EXACT_M, _EXACT_RAD = 0.025, 0.05
"""Half of what is promised. The rest is for the error of the pose."""


def is_at(frame: Frame, stop: TaskStop, pose: Pose) -> bool:
    if not stop.exact:
        return frame.is_near(stop.cell, pose.x, pose.y, ARRIVED_WITHIN_CELLS)
    is_facing = abs(wrap_angle(pose.yaw - stop.pose.yaw)) <= _EXACT_RAD
    return is_facing and math.dist(pose[:2], stop.pose[:2]) <= _EXACT_M


def has_left(frame: Frame, stop: TaskStop, pose: Pose) -> bool:
    return math.dist(pose[:2], stop.point(frame)) > _LEFT_BEYOND_CELLS * frame.cell_size_m
