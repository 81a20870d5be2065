"""How a robot has moved in the last seconds: by its wheels, or without them by its commands."""

import math
from array import array
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prism_ros.messages.control import Command
from prism_ros.world.bases import BaseProfile
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import ORIGIN, Pose, offset_from_pose, wrap_angle
from prism_ros.world.margins import blind_s

_MARKS_KEPT = 120
_LONG_AGO_S = 60.0
_READING_TIMEOUT_S = 0.2
_VEER_LEARNT_OVER_M = 1.0
_MOST_VEER_SHARE = 0.15
"""A greater difference between the wheels is slip, which passes."""
_LEAST_STEP_M = 5e-5
"""A base that stands reports less than this."""


class Mark(NamedTuple):
    """Where the odometer was at one time, in a frame of its own, and its running totals."""

    time_s: float
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    """Not wrapped, so that it can be interpolated."""
    forward_m: float = 0.0
    travel_m: float = 0.0
    """As `forward_m`, with reversing counted too."""
    spin_m: float = 0.0
    """What the wheels covered in turning on the spot."""

    def carry(self, pose: Pose, later: "Mark") -> Pose:
        """Move a pose as the odometer moved from this mark to a later one."""
        x, y, turn = later.x - self.x, later.y - self.y, pose.yaw - self.yaw
        cos, sin = math.cos(turn), math.sin(turn)
        yaw = math.remainder(later.yaw + turn, math.tau)
        return Pose(pose.x + cos * x - sin * y, pose.y + sin * x + cos * y, yaw)

    def toward(self, later: "Mark", time_s: float) -> "Mark":
        """Interpolate."""
        share = (time_s - self.time_s) / (later.time_s - self.time_s)
        return Mark(
            self.time_s + share * (later.time_s - self.time_s),
            self.x + share * (later.x - self.x),
            self.y + share * (later.y - self.y),
            self.yaw + share * (later.yaw - self.yaw),
            self.forward_m + share * (later.forward_m - self.forward_m),
            self.travel_m + share * (later.travel_m - self.travel_m),
            self.spin_m + share * (later.spin_m - self.spin_m),
        )


class Odometer:
    """Keeps a mark for each tick on which the robot moved."""

    def __init__(self, fleet: Fleet, base: BaseProfile) -> None:
        self._base = base
        self._blind_s = blind_s(fleet, base)
        self._reading: Pose | None = None
        self._counted: Pose | None = None
        self._read_at = -math.inf
        self._unread = ORIGIN
        """What was commanded since the last reading."""
        self._advanced_at: float | None = None
        self._linear_mps = self._angular_radps = 0.0
        self.command = Command()
        """The latest that the base was sent."""
        self.marks: list[Mark] = []
        self._numbers = array("d")
        """The marks again, end to end, as NumPy can read them."""
        self._last_interpolated: tuple[float, Mark] | None = None
        self._add(Mark(0.0))
        self.last_step_m = self._veer_rad_per_m = 0.0
        self.moved_at = -math.inf

    def on_reading(self, pose: Pose, now: float) -> None:
        # One that stays the same against the commands has frozen, or the base ignores them.
        if pose != self._reading or not (self._linear_mps or self._angular_radps):
            self._reading, self._read_at = pose, now

    def resume(self, step: Pose, now: float) -> Mark:
        """Begin with a move that was made long ago, and return the mark from before it."""
        travel_m, long_ago_s = math.hypot(step.x, step.y), now - _LONG_AGO_S
        spin_m = max(abs(step.yaw) * self._base.wheel_separation_m / 2 - travel_m, 0.0)
        self._add(Mark(long_ago_s), kept=1)
        self._add(Mark(long_ago_s + 1, *step, step.x, travel_m, spin_m))
        return self.marks[0]

    def advance(self, now: float) -> None:
        before, self._advanced_at = self._advanced_at, now
        if before is None or now <= before:
            return
        step = self._commanded_step(min(now - before, self._blind_s))
        if now - self._read_at > _READING_TIMEOUT_S:
            step = self._unread.compose(step)
            self._counted, self._unread = None, ORIGIN
        else:
            self._unread = self._unread.compose(step) if self._read_at <= before else ORIGIN
            step = self._read_step(now - before) or step
        if step is ORIGIN:
            self.last_step_m = 0.0
            return
        self.last_step_m, half_track_m = step.x, self._base.wheel_separation_m / 2
        travel_m, turning_m = math.hypot(step.x, step.y), abs(step.yaw) * half_track_m
        if travel_m + turning_m < _LEAST_STEP_M:
            return
        last = self.marks[-1]
        if len(self.marks) == 1:
            self._add(last._replace(time_s=before), kept=1)
        elif last.time_s < before:
            self._add(last._replace(time_s=before))
        cos, sin = math.cos(last.yaw), math.sin(last.yaw)
        self._add(
            Mark(
                now,
                last.x + cos * step.x - sin * step.y,
                last.y + sin * step.x + cos * step.y,
                last.yaw + step.yaw + self._veer_rad_per_m * step.x,
                last.forward_m + step.x,
                last.travel_m + travel_m,
                last.spin_m + max(turning_m - travel_m, 0.0),
            )
        )
        self.moved_at = now

    def _add(self, mark: Mark, kept: int = _MARKS_KEPT) -> None:
        self.marks.append(mark)
        self._numbers.extend(mark)
        del self.marks[:-kept], self._numbers[: -kept * len(mark)]
        self._last_interpolated = None

    def columns(self) -> NDArray[np.float64]:
        """Return the series of each field of the marks."""
        return np.array(self._numbers).reshape(len(self.marks), -1).T

    def learn_veer(self, missed_rad: float) -> None:
        """Take a turn that the wheels missed on a straight: one of them covers less ground."""
        most = _MOST_VEER_SHARE / self._base.wheel_separation_m
        veer = self._veer_rad_per_m + missed_rad / _VEER_LEARNT_OVER_M
        self._veer_rad_per_m = min(max(veer, -most), most)

    def at(self, time_s: float) -> Mark:
        marks = self.marks
        if time_s >= marks[-1].time_s:
            return marks[-1]
        if self._last_interpolated is None or self._last_interpolated[0] != time_s:
            index = bisect_left(marks, (time_s,))
            if index == 0:
                return marks[0]
            self._last_interpolated = time_s, marks[index - 1].toward(marks[index], time_s)
        return self._last_interpolated[1]

    def seconds_for(self, travel_m: float, until_s: float) -> float:
        """Return for how long the wheels rolled to cover their last `travel_m` before a time."""
        seconds = 0.0
        for index in range(min(bisect_left(self.marks, (until_s,)), len(self.marks) - 1), 0, -1):
            if travel_m <= 0:
                break
            before, after = self.marks[index - 1], self.marks[index]
            if after.travel_m - before.travel_m > _LEAST_STEP_M:
                travel_m -= after.travel_m - before.travel_m
                seconds += after.time_s - before.time_s
        return seconds

    def _read_step(self, elapsed_s: float) -> Pose | None:
        """Return the wheels' motion since the last tick; None if their count began anew."""
        counted, self._counted = self._counted, self._reading
        if counted is None or self._reading is None:
            return None
        if counted == self._reading:
            return ORIGIN
        turn = wrap_angle(self._reading.yaw - counted.yaw)
        step = Pose(*offset_from_pose(self._reading, *counted), turn)
        most_s = 2 * (elapsed_s + _READING_TIMEOUT_S)
        is_possible = (
            math.hypot(step.x, step.y) <= self._base.max_speed_mps * most_s
            and abs(step.yaw) <= self._base.max_turn_radps * most_s
        )
        return step if is_possible else None

    def _commanded_step(self, elapsed_s: float) -> Pose:
        base, linear, angular = self._base, self._linear_mps, self._angular_radps
        wanted = self.command
        if not (linear or angular or wanted.linear_mps or wanted.angular_radps):
            return ORIGIN
        most = base.max_acceleration_mps2 * elapsed_s
        self._linear_mps += min(max(base.truncated(wanted.linear_mps) - linear, -most), most)
        most = base.max_turn_acceleration_radps2 * elapsed_s
        self._angular_radps += min(max(base.truncated(wanted.angular_radps) - angular, -most), most)
        travel_m = (linear + self._linear_mps) / 2 * elapsed_s
        turn = (angular + self._angular_radps) / 2 * elapsed_s
        return Pose(travel_m * math.cos(turn / 2), travel_m * math.sin(turn / 2), turn)
