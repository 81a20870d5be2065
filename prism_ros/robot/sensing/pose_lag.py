"""Measures how late outside poses are, with no shared clock.

Every start, stop and turn shows in the odometry at once, and in the poses as much later as they are
late. So each candidate lag is scored by how well the odometry, put back by that much, matches them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from prism_ros.robot.sensing.odometer import Odometer
from prism_ros.world.frames import Pose, wrap_angle
from prism_ros.world.periods import CONTROL_PERIOD_S

LONGEST_LAG_S = 5.0
_LAGS_S = np.arange(0.0, LONGEST_LAG_S + 1e-9, CONTROL_PERIOD_S)
_MOST_DOUBT_S = 1.0
_SCALE_SHARE = 0.15
_SLIP_SHARE = 0.4
_SKID_RAD_PER_M = 1.5
_LEAST_SPREAD_M, _LEAST_SPREAD_RAD = 0.004, 0.05
_MOST_MISFIT = 6.0
"""In variances, from one interval: a jump or a skid must not decide alone."""
_PREFER_SHORT = 0.2 * _LAGS_S
_RELUCTANCE_PER_S = 1.5
"""A robot speeds up as a burst of poses comes in, which looks as if they had no lag."""

_Numbers = NDArray[np.float64]


class PoseLag:
    """The longer of two estimates, since one that is too short lets the robot overshoot.

    The quick one follows a sudden delay. On a long straight, jitter can talk it into any lag, so
    the steady one remembers what the last turns and stops have shown.
    """

    def __init__(self, odometer: Odometer) -> None:
        self._quick = _Estimate(odometer, interval_s=0.19, memory=2)
        self._steady = _Estimate(odometer, interval_s=0.59, memory=5)
        self.seconds = 0.0

    @property
    def doubt_s(self) -> float:
        """How much later than estimated the poses may well be."""
        return min(max(self._steady.longest_plausible_s - self.seconds, 0.0), _MOST_DOUBT_S)

    def observe(
        self, pose: Pose, noise_m: float, noise_rad: float, gap_s: float, now: float
    ) -> None:
        """`gap_s` is how irregularly poses have come of late."""
        quick, steady = self._quick, self._steady
        # Poses fall behind no faster than time passes, whatever older motion they happen to match.
        most_s = max(self.seconds, quick.longest_plausible_s) + now - quick.observed_at
        quick.observe(pose, noise_m, noise_rad, most_s, 0.0, now)
        most_s = max(self.seconds, quick.seconds)
        steady.observe(pose, noise_m, noise_rad, most_s, _RELUCTANCE_PER_S * gap_s, now)
        self.seconds = max(quick.seconds, steady.seconds)

    def lengthen(self, seconds: float) -> None:
        """Take a lag that a stop has shown. What spoke for a shorter one is out of date."""
        if seconds > self.seconds + CONTROL_PERIOD_S:
            self.seconds = min(seconds, LONGEST_LAG_S)
            self._quick.begin_at(self.seconds)
            self._steady.begin_at(self.seconds)


class _Estimate:
    def __init__(self, odometer: Odometer, interval_s: float, memory: int) -> None:
        """`memory` intervals of clear evidence are enough to change it."""
        self._odometer, self._interval_s = odometer, interval_s
        self._most_score = memory * _MOST_MISFIT
        self._scores = np.zeros(len(_LAGS_S))
        self._pose: Pose | None = None
        self._lagged: tuple[_Numbers, _Numbers] | None = None
        self.observed_at = -math.inf
        self.seconds, self.longest_plausible_s = 0.0, LONGEST_LAG_S

    def begin_at(self, seconds: float) -> None:
        self._scores = np.where(seconds - CONTROL_PERIOD_S / 2 > _LAGS_S, _MOST_MISFIT, 0.0)
        self.seconds = self.longest_plausible_s = seconds

    def observe(
        self,
        pose: Pose,
        noise_m: float,
        noise_rad: float,
        most_s: float,
        reluctance: float,
        now: float,
    ) -> None:
        """`reluctance` is the evidence that a shorter lag needs in each interval to gain ground."""
        if now - self.observed_at < self._interval_s:
            return
        old, old_at, self._pose, self.observed_at = self._pose, self.observed_at, pose, now
        if self._lagged is not None and old_at - self._odometer.moved_at > LONGEST_LAG_S:
            return
        times, _, _, yaws, forwards, _, _ = self._odometer.columns()
        then = now - _LAGS_S
        before = self._lagged
        self._lagged = np.interp(then, times, forwards), np.interp(then, times, yaws)
        if old is None or before is None:
            return
        turn = wrap_angle(pose.yaw - old.yaw)
        heading = old.yaw + turn / 2
        forward_m = (pose.x - old.x) * math.cos(heading) + (pose.y - old.y) * math.sin(heading)
        forwards_m, turns = self._lagged[0] - before[0], self._lagged[1] - before[1]
        turn_spread = _LEAST_SPREAD_RAD + _SKID_RAD_PER_M * abs(forward_m)
        misfit = _misfit(forwards_m, forward_m, 2 * noise_m**2 + _LEAST_SPREAD_M**2)
        misfit += _misfit(turns, turn, 2 * noise_rad**2 + turn_spread**2)
        scores = self._scores + np.minimum(misfit, _MOST_MISFIT)
        if reluctance:
            scores[: round(self.seconds / CONTROL_PERIOD_S)] += reluctance
        count = round(min(most_s, LONGEST_LAG_S) / CONTROL_PERIOD_S) + 1
        # On so few numbers, `clip` and `min` spend most of their time in their wrappers.
        scores -= scores[scores[:count].argmin()]
        self._scores = np.minimum(np.maximum(scores, 0.0), self._most_score)
        self.seconds = _LAGS_S.item((self._scores + _PREFER_SHORT)[:count].argmin())
        (plausible,) = (self._scores[:count] < _MOST_MISFIT / 2).nonzero()
        self.longest_plausible_s = _LAGS_S.item(plausible[-1])


def _misfit(by_wheels: _Numbers, seen: float, variance: float) -> _Numbers:
    """Slip makes a robot cover less than its wheels, and never more."""
    shortfall = np.maximum(np.abs(by_wheels) - abs(seen), 0.0)
    spread = _SCALE_SHARE * abs(seen) + _SLIP_SHARE * shortfall
    misfit: _Numbers = (by_wheels - seen) ** 2 / (variance + spread**2)
    return misfit
