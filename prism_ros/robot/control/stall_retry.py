"""When a robot whose poses do not move tries again.

A true pose also stays the same when the wheels spin, or when a base without odometry has missed
its commands, and would for ever unless the robot crept on far enough for the poses to show it.
"""

import math

from prism_ros.messages.control import Command

CREEP = Command(0.04, 0.5)
_FIRST_RETRY_S = 1.0


class StallRetry:
    """Tries after 1, 2, 4, ... seconds."""

    def __init__(self) -> None:
        self._free_at = self._until = -math.inf
        self._next_at, self._pause_s = math.inf, _FIRST_RETRY_S
        self._backs_off: bool | None = None

    def is_stalled(self, wanted: Command, is_held_by_doubt: bool, now: float) -> bool:
        """Tell whether it has long stood before a cell only for where stuck poses would put it."""
        if not (is_held_by_doubt and _is_standstill(wanted)):
            self._free_at = now
        if now - self._free_at >= _FIRST_RETRY_S:
            return True
        self._next_at, self._pause_s = math.inf, _FIRST_RETRY_S
        return False

    def is_creeping(self, noise_m: float, now: float) -> bool:
        if self._next_at == math.inf:
            self._next_at = now + self._pause_s
        if now >= self._next_at:
            self._pause_s, self._backs_off = 2 * self._pause_s, None
            self._until = now + 1.5 * noise_m / CREEP.linear_mps
            self._next_at = self._until + self._pause_s
        return now < self._until

    def backs_off(self, wanted: Command) -> bool:
        """A try that begins with no way ahead goes backward."""
        if self._backs_off is None:
            self._backs_off = _is_standstill(wanted)
        return self._backs_off


def _is_standstill(command: Command) -> bool:
    return abs(command.linear_mps) < 0.015 and abs(command.angular_radps) < 0.3
