"""Tells a pose from what a driver sends in its place while a body is hidden."""

import math

from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import ORIGIN, Pose

_ZERO_M = 1e-6


class PoseScreen:
    """Rejects NaN, and the pose that a body has when its driver publishes it at the origin."""

    def __init__(self, fleet: Fleet, robot: RobotSpec | None) -> None:
        offset = robot.marker_offset if robot else ORIGIN
        zeros = {ORIGIN, fleet.frame.from_map(fleet.mocap.origin).compose(offset.inverse())}
        # A simulator without noise really does put a robot exactly on its start.
        start = fleet.frame.centre(robot.start) if robot else (math.inf, math.inf)
        self._zeros = [zero for zero in zeros if math.dist(zero[:2], start) > _ZERO_M]
        self._clear_from_m = max(abs(zero.x) + abs(zero.y) for zero in zeros) + 2 * _ZERO_M

    def passes(self, pose: Pose) -> bool:
        x, y, yaw = pose
        out_m = abs(x) + abs(y)
        if not out_m + abs(yaw) < 1e9:  # NaN fails this too.
            return False
        return out_m > self._clear_from_m or all(
            abs(x - zero.x) + abs(y - zero.y) > _ZERO_M for zero in self._zeros
        )
