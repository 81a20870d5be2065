"""Checks that a robot's poses face the way that it drives.

Markers that are matched the wrong way round give a true position with a false heading. The wheels
agree with every turn of such a pose, and only a drive shows it: it moves sideways or backward.
"""

import math

from prism_ros.world.frames import Pose, offset_from_pose, wrap_angle

_PASSED_AFTER_ERRORS = 3.0
_TOLERATED_SLANT = 0.2
_DRIFT_SHARE = 0.015
"""Of the pose error, from one pose to the next."""


class HeadingCheck:
    """Judges the first centimetres of a drive."""

    def __init__(self, pose_error_m: float, has_failed: bool = False) -> None:
        self._error_m = pose_error_m
        self._forward_m = self._sideways_m = 0.0
        self._ahead_m = self._reversed_m = 0.0
        """What the wheels have covered each way."""
        self.has_passed, self.has_failed = False, has_failed

    def observe(
        self, before: Pose, after: Pose, wheels_m: float, noise_m: float, is_rolling: bool
    ) -> None:
        """Take one step of the poses, in which the wheels went `wheels_m` forward."""
        if self.has_passed or self.has_failed:
            return
        turn = wrap_angle(after.yaw - before.yaw)
        ahead_m, aside_m = offset_from_pose(after, before.x, before.y, before.yaw + turn / 2)
        # Markers a little off the axle swing round in a turn on the spot, and the error may wander.
        excused_m = 0.0 if is_rolling else self._error_m * (abs(turn) + _DRIFT_SHARE)
        self._forward_m = _shrunk(self._forward_m + ahead_m, excused_m)
        self._ahead_m += max(wheels_m, 0.0)
        self._reversed_m += max(-wheels_m, 0.0)
        self._sideways_m = _shrunk(self._sideways_m + aside_m, excused_m)
        gate_m = self._error_m + noise_m / 2
        rolled_m = max(self._forward_m + self._reversed_m, 0.0)
        slant_m = abs(self._sideways_m) - _TOLERATED_SLANT * rolled_m
        # Neither slip nor lag takes the poses further, either way, than the wheels have gone.
        wrong_way_m = max(-self._forward_m - self._reversed_m, 0.0)
        if self._reversed_m > gate_m / 2:
            wrong_way_m = max(wrong_way_m, self._forward_m - self._ahead_m)
        self.has_failed = math.hypot(max(slant_m, 0.0), wrong_way_m) > gate_m
        self.has_passed = self._forward_m > _PASSED_AFTER_ERRORS * gate_m and not self.has_failed


def _shrunk(value: float, by: float) -> float:
    return math.copysign(max(abs(value) - by, 0.0), value)
