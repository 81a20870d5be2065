"""Keeps a turn on the spot on its spot.

If one wheel slips, the robot swings about it, and its centre moves along its heading. Driving
straight back undoes that whatever the grip, since the same wheel then slips again.
"""

import math
from collections.abc import Sequence

from prism_ros.messages.control import Command
from prism_ros.robot.control.steering import Gap, Steering
from prism_ros.world.bases import BaseProfile
from prism_ros.world.frames import Pose, offset_from_pose

_MOST_SHIFT_M, _UNDONE_M = 0.01, 0.003
_NEAR_M = 0.02
"""Beyond the pose error."""
_RETURN_MPS, _LEAST_MPS = 0.03, 0.012


class TurnGuard:
    def __init__(self, base: BaseProfile, pose_error_m: float, steering: Steering) -> None:
        self._half_track_m, self._steering = base.wheel_separation_m / 2, steering
        self._error_m, self._near_m = pose_error_m, pose_error_m + _NEAR_M
        self._spot: Pose | None = None
        self._returning = 0.0
        """1 or -1 while it drives forward or back to the spot."""

    def reset(self) -> None:
        self._spot, self._returning = None, 0.0

    def correct(
        self,
        wanted: Command,
        poses: tuple[Pose, Pose],
        gaps: Sequence[Gap],
        noise_m: float,
        is_retry: bool,
    ) -> Command:
        """`poses` are the one carried forward and the measured one."""
        pose = poses[0]
        if self._spot and math.dist(self._spot[:2], pose[:2]) > self._half_track_m:
            self.reset()  # It was moved by hand.
        if not self._returning:
            if abs(wanted.linear_mps) > abs(wanted.angular_radps) * self._half_track_m:
                self._spot = None
                return wanted
            self._spot = self._spot or pose
        assert self._spot is not None
        shift_m, measured_shift_m = [-offset_from_pose(self._spot, *p)[0] for p in poses]
        way = math.copysign(1.0, shift_m)
        # As the robot turns on, a shift along its heading becomes one to its side.
        has_shifted = math.dist(self._spot[:2], pose[:2]) > _MOST_SHIFT_M + noise_m / 3
        if not self._returning and has_shifted and self._is_closing_in(way, pose.yaw, gaps):
            self._returning = -way
        left_m = [-self._returning * shift for shift in (shift_m, measured_shift_m)]
        if max(left_m) < _UNDONE_M + noise_m / 6:
            self._returning = 0.0
            return wanted
        # To get off one wall, it may come as near to another.
        lent_m = max(self._error_m - min((room_m for *_, room_m in gaps), default=math.inf), 0.0)
        wider = [(x, y, room_m + lent_m) for x, y, room_m in gaps]
        back = self._steering.straight(pose, wider, self._returning * _RETURN_MPS)
        if abs(back.linear_mps) < _LEAST_MPS:
            self._returning = 0.0
            return wanted
        # Once the wheels have done it, the poses must show it.
        return back if left_m[0] > 0 or is_retry else Command()

    def _is_closing_in(self, way: float, yaw: float, gaps: Sequence[Gap]) -> bool:
        return any(
            room_m < self._near_m and way * (x * math.cos(yaw) + y * math.sin(yaw)) > 0
            for x, y, room_m in gaps
        )
