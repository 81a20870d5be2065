"""Tells poses that follow a moving robot from those that only tremble about one place."""

import math

from prism_ros.robot.sensing.odometer import Mark
from prism_ros.world.bases import BaseProfile
from prism_ros.world.frames import Pose, wrap_angle

_SMOOTHING = 0.3
_LEAST_RADIUS_M = 0.003
_RADIUS_SIGMAS = 3.0
"""Of one pose, which is 5 of the difference between two smoothed ones."""


class PoseProgress:
    """Keeps where the wheels were when the poses last moved by more than their noise."""

    def __init__(self, base: BaseProfile, pose: Pose, mark: Mark, radius_m: float = 0.0) -> None:
        self._half_track_m = base.wheel_separation_m / 2
        self._smooth = self._anchor = pose
        self.mark = mark
        self._was_overdue = False
        self.has_just_moved = True
        self.radius_m = max(radius_m, _LEAST_RADIUS_M)

    @property
    def stuck_at(self) -> tuple[Pose, ...]:
        """Where the poses stand, if they have failed to follow the wheels."""
        return (self._smooth,) if self._was_overdue else ()

    def observe(self, pose: Pose, noise_m: float, noise_rad: float, mark: Mark) -> None:
        """`mark` is where the wheels were when the pose was measured."""
        radius_m = _RADIUS_SIGMAS * max(noise_m, noise_rad * self._half_track_m)
        old, anchor = self._smooth, self._anchor
        share = _SMOOTHING if self._distance_m(pose, old) < 2 * self.radius_m else 1.0
        self._smooth = Pose(
            old.x + share * (pose.x - old.x),
            old.y + share * (pose.y - old.y),
            old.yaw + share * wrap_angle(pose.yaw - old.yaw),
        )
        self.radius_m = max(self.radius_m, radius_m)
        self.has_just_moved = self._distance_m(self._smooth, anchor) > self.radius_m
        if self.has_just_moved:
            self._anchor, self.mark, self._was_overdue = self._smooth, mark, False
            self.radius_m = max(radius_m, _LEAST_RADIUS_M)
        elif self.is_overdue(mark) and not self._was_overdue:
            # Stuck just inside the radius, they would sooner or later tremble out of it.
            self._anchor, self._was_overdue = self._smooth, True

    def is_overdue(self, mark: Mark) -> bool:
        return self.exceeds_noise(self.mark, mark)

    def exceeds_noise(self, since: Mark, until: Mark) -> bool:
        """Tell whether the wheels did more between two marks than noise could hide."""
        return until.travel_m + until.spin_m - since.travel_m - since.spin_m > 3 * self.radius_m

    def _distance_m(self, one: Pose, other: Pose) -> float:
        turn_m = wrap_angle(one.yaw - other.yaw) * self._half_track_m
        return math.hypot(one.x - other.x, one.y - other.y, turn_m)
