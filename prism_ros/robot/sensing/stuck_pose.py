"""Notices a driver that goes on sending the last pose of a hidden body, bit for bit."""

import math

from prism_ros.messages.control import Command
from prism_ros.world.frames import Pose

_MOVING_MPS = 0.02
_TURNING_RADPS = 0.1
_AT_REST_AFTER_S = 1.0
_PROBE_PERIOD_S = 5.0
_PROBE_S = 0.2
_PROBE = Command(0.0, 0.5)


class StuckPoseWatch:
    """A pose that stays exactly the same while the base is told to move is no measurement."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._pose: Pose | None = None
        self._unanswered_since = math.inf
        self._driven_at = -math.inf
        self._noisy = False

    def on_command(self, command: Command, now: float) -> None:
        if command.linear_mps or command.angular_radps:
            self._driven_at = now
        if abs(command.linear_mps) >= _MOVING_MPS or abs(command.angular_radps) >= _TURNING_RADPS:
            self._unanswered_since = min(self._unanswered_since, now)

    def is_news(self, pose: Pose, now: float) -> bool:
        if pose == self._pose:
            return self._unanswered_since == math.inf
        if self._pose and now - self._driven_at > _AT_REST_AFTER_S:
            self._noisy = True
        self._pose, self._unanswered_since = pose, math.inf
        return True

    def is_stuck(self, now: float) -> bool:
        return now - self._unanswered_since >= self._timeout_s

    def probe(self, now: float) -> Command:
        """Return the command for a robot whose pose is stuck: nearly always a stop.

        A real tracker's noise shows when it sees the body again. An exact source, a simulator or
        wheel odometry, also repeats itself when the base has missed its commands, and would for
        ever. There the robot now and then turns a little on the spot, which sweeps no new ground.
        """
        stuck_s = now - self._unanswered_since
        due = stuck_s % _PROBE_PERIOD_S > _PROBE_PERIOD_S - _PROBE_S
        return _PROBE if due and not self._noisy else Command()
