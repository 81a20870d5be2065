"""What a controller saves of its poses. It seldom changes, since each change is written to disk."""

import math
from dataclasses import dataclass, field, replace

from prism_ros.messages.control import StopReason

_RESAVE_AFTER = 0.01
"""In metres and radians alike."""
_LAG_SLACK_S = 2.0


@dataclass(frozen=True)
class PoseDoubt:
    """What a controller saves, so that it doubts the same poses after a restart."""

    reason: StopReason = StopReason.NONE
    measured: tuple[float, float, float] = (0.0, 0.0, 0.0)
    carried: tuple[float, float, float] = (0.0, 0.0, 0.0)
    noise_m: float = 0.0
    forgiven: tuple[float, float] = (0.0, 0.0)
    """The sum of the small jumps that were believed."""
    late_s: float = 0.0
    """For this long after a restart, poses may still show the last drive."""
    jump: tuple[float, float, float] = field(default=(0.0, 0.0, 0.0), metadata={"added": True})
    """The way and the turn of the jump that is doubted. Without them it may pass for slip."""

    def covering(self, lag_s: float) -> "PoseDoubt":
        if lag_s <= self.late_s < lag_s + _LAG_SLACK_S:
            return self
        return self.with_lag(float(math.ceil(lag_s)))

    def with_lag(self, late_s: float) -> "PoseDoubt":
        return self if late_s == self.late_s else replace(self, late_s=late_s)

    def or_newer(self, newer: "PoseDoubt") -> "PoseDoubt":
        """Return this very object, unless a newer doubt has another reason or place."""
        is_same = math.dist(self.carried, newer.carried) <= _RESAVE_AFTER
        return self if is_same and self.reason is newer.reason else newer
