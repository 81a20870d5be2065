"""When a robot whose poses do not move tries again.

A true pose also stays the same when the wheels spin, or when a base without odometry has missed
its commands, and would for ever unless the robot crept on far enough for the poses to show it.
"""

import math

from prism_ros.messages.control import Command

CREEP = Command(0.04, 0.5)
_FIRST_RETRY_S = 1.0
_LEAST_MPS = 0.015
_LONGER_BY_M, _MOST_EXTRA_M = 0.004, 0.012


class StallRetry:
    """Tries after 1, 2, 4, ... seconds."""

    def __init__(self, limits_m: tuple[float, float]) -> None:
        """`limits_m` are the travel and the spin that no pose need have confirmed."""
        self._limits_m = limits_m
        self._free_at = self._until = -math.inf
        self._next_at, self._pause_s = math.inf, _FIRST_RETRY_S
        self._way_back: Command | None = None
        self._is_new = True

    def is_stalled(self, wanted: Command, is_held_by_doubt: bool, now: float) -> bool:
        """Tell whether it has long stood only for what its poses have not confirmed."""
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
            self._pause_s, self._way_back, self._is_new = 2 * self._pause_s, None, True
            # Slow wheels may cover too little for the poses to show it, so each try is longer.
            extra_m = min(_LONGER_BY_M * math.log2(self._pause_s / 2), _MOST_EXTRA_M)
            self._until = now + (1.5 * noise_m + extra_m) / CREEP.linear_mps
            self._next_at = self._until + self._pause_s
        return now < self._until

    def way_back(self, wanted: Command, unconfirmed_m: tuple[float, float]) -> Command | None:
        """Return what to try instead, if there is no way ahead or none within the limits.

        Tries then go to and fro, which adds up to nothing whatever the grip.
        """
        (forward_m, turn_m), (most_travel_m, most_spin_m) = unconfirmed_m, self._limits_m
        is_blocked, self._is_new = self._is_new and _is_standstill(wanted), False
        if self._way_back is not None:
            return self._way_back
        is_turning_on = wanted.angular_radps * turn_m > 0 and abs(wanted.linear_mps) < _LEAST_MPS
        if abs(turn_m) > most_spin_m and (is_turning_on or is_blocked):
            self._way_back = Command(0.0, -math.copysign(CREEP.angular_radps, turn_m))
        elif is_blocked or (abs(forward_m) > most_travel_m and forward_m * wanted.linear_mps > 0):
            way = -1.0 if forward_m > -most_travel_m else 1.0
            self._way_back = Command(way * CREEP.linear_mps)
        return self._way_back


def _is_standstill(command: Command) -> bool:
    return abs(command.linear_mps) < _LEAST_MPS and abs(command.angular_radps) < 0.3
