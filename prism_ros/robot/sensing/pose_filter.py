"""Decides which motion capture poses to believe."""

import math

from prism_ros.world.bases import BaseProfile
from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import ORIGIN, Pose, wrap_angle

STEADY_S = 1.0
"""A body that jumps is believed once it has stayed at the new place for this long."""

_STEADY_SAMPLES = 5
_NOISE_M = 0.035
_NOISE_RAD = 0.35
_SPEED_ALLOWANCE = 1.3
_LONGEST_UNSEEN_S = 0.6
"""A longer gap widens the gate no further, or any wild pose would pass after a dropout."""

_ZERO_M = 1e-6


class PoseFilter:
    """Follows one body. Times are those of receipt: a driver's stamps come from another clock."""

    def __init__(self, fleet: Fleet, robot: RobotSpec | None, trust_first: bool = False) -> None:
        """Without `trust_first`, a first pose away from the robot's start has to prove steady."""
        self.pose: Pose | None = None
        """The last pose that was believed."""
        self.seen_at = -math.inf
        self.doubtful = False
        """The newest sample was not believed."""
        self._base: BaseProfile = (
            robot.base
            if robot
            else max((other.base for other in fleet.robots), key=lambda base: base.max_speed_mps)
        )
        self._frame = fleet.frame
        self._start = robot.start if robot else None
        self._trust_first = trust_first
        self._zeros = _zero_poses(fleet, robot)
        self._last_gap_s = 0.0
        self._candidate: Pose | None = None
        self._candidate_since = self._candidate_at = 0.0
        self._candidate_samples = 0

    def update(self, pose: Pose | None, now: float) -> bool:
        """Take a sample (None for one that the driver marked invalid); say if it is believed."""
        self.doubtful = pose is None or not self._is_real(pose) or not self._passes(pose, now)
        if not self.doubtful:
            self._last_gap_s = now - self.seen_at if self.pose else 0.0
            self.pose, self.seen_at, self._candidate = pose, now, None
        return not self.doubtful

    def _is_real(self, pose: Pose) -> bool:
        x, y, yaw = pose
        if not abs(x) + abs(y) + abs(yaw) < 1e9:  # NaN fails this too.
            return False
        return all(abs(x - zero.x) + abs(y - zero.y) > _ZERO_M for zero in self._zeros)

    def _passes(self, pose: Pose, now: float) -> bool:
        candidate = self._candidate
        if candidate and self._reachable(candidate, pose, now - self._candidate_at):
            # The gate stays as it was at the jump: waiting must not make a wild pose plausible.
            if self.pose and self._reachable(self.pose, pose, 0.0):
                return True
            if now - self._candidate_at > _LONGEST_UNSEEN_S:
                self._candidate_since = now
            self._candidate, self._candidate_at = pose, now
            self._candidate_samples += 1
            steady = now - self._candidate_since >= STEADY_S
            return steady and self._candidate_samples >= _STEADY_SAMPLES
        if self.pose is None:
            if self._trust_first or self._frame.cell_at(pose.x, pose.y) == self._start:
                return True
        # Samples held up on the way arrive in a burst, so the gap before the last one counts too.
        elif self._reachable(self.pose, pose, max(now - self.seen_at, self._last_gap_s)):
            return True
        self._candidate, self._candidate_samples = pose, 1
        self._candidate_since = self._candidate_at = now
        return False

    def _reachable(self, old: Pose, new: Pose, elapsed_s: float) -> bool:
        driving_s = _SPEED_ALLOWANCE * min(elapsed_s, _LONGEST_UNSEEN_S)
        base = self._base
        return (
            math.hypot(new.x - old.x, new.y - old.y) <= _NOISE_M + base.max_speed_mps * driving_s
            and abs(wrap_angle(new.yaw - old.yaw)) <= _NOISE_RAD + base.max_turn_radps * driving_s
        )


def _zero_poses(fleet: Fleet, robot: RobotSpec | None) -> list[Pose]:
    """Return where a hidden body appears when its driver publishes it at the origin."""
    offset = robot.marker_offset if robot else ORIGIN
    zeros = {ORIGIN, fleet.frame.from_map(fleet.mocap.origin).compose(offset.inverse())}
    # A simulator without noise really does put a robot exactly on its start.
    start = fleet.frame.centre(robot.start) if robot else (math.inf, math.inf)
    return [zero for zero in zeros if math.dist(zero[:2], start) > _ZERO_M]
