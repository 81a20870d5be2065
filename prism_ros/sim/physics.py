"""Differential-drive bodies on a floor with walls. Contacts are counted, not resolved."""

import math
from dataclasses import dataclass

from prism_ros.messages.control import Command
from prism_ros.runs.contacts import WALL, ContactMonitor
from prism_ros.world.bases import BaseProfile
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import ORIGIN, Pose, wrap_angle


@dataclass(slots=True, eq=False)
class _Drive:
    profile: BaseProfile
    wanted_mps: float = 0.0
    wanted_radps: float = 0.0
    linear_mps: float = 0.0
    angular_radps: float = 0.0
    commanded_at_s: float = 0.0
    left_grip: float = 1.0
    right_grip: float = 1.0
    left_count: float = 1.0
    right_count: float = 1.0
    odometry: Pose = ORIGIN


class World(ContactMonitor):
    """The true state of a simulated fleet, in the grid frame."""

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._bases = {robot.name: _Drive(robot.base) for robot in fleet.robots}

    def is_moving(self, name: str) -> bool:
        base = self._bases[name]
        return bool(base.linear_mps or base.angular_radps)

    def command(self, name: str, command: Command) -> None:
        """Set a base's velocity. It keeps it until the next command or its profile's timeout."""
        base = self._bases[name]
        profile = base.profile
        linear, angular = command.linear_mps, command.angular_radps
        if not math.isfinite(linear + angular):
            linear = angular = 0.0
        if linear or angular:
            linear = profile.truncated(_clamped(linear, profile.max_speed_mps))
            angular = profile.truncated(_clamped(angular, profile.max_turn_radps))
            half_track_m = profile.wheel_separation_m / 2
            left = _clamped(linear - angular * half_track_m, profile.max_speed_mps)
            right = _clamped(linear + angular * half_track_m, profile.max_speed_mps)
            linear, angular = (left + right) / 2, (right - left) / profile.wheel_separation_m
        base.wanted_mps, base.wanted_radps, base.commanded_at_s = linear, angular, self.time_s

    def set_grip(self, name: str, left: float, right: float) -> None:
        """Let each wheel cover only a share of the ground that it should: slow, or slipping."""
        base = self._bases[name]
        base.left_grip, base.right_grip = left, right

    def set_miscount(self, name: str, left: float, right: float) -> None:
        """Let each wheel's odometry count this multiple of what the wheel turns."""
        base = self._bases[name]
        base.left_count, base.right_count = left, right

    def odometry(self, name: str) -> Pose:
        """Return where the wheels say that the robot is, from its start. They cannot feel slip."""
        return self._bases[name].odometry

    def lift(self, name: str) -> None:
        super().lift(name)
        base = self._bases[name]
        base.linear_mps = base.angular_radps = 0.0

    def _move(self, dt: float) -> None:
        for name, base in self._bases.items():
            if self._discs[name].on_floor:
                self._drive(name, base, dt)

    def _drive(self, name: str, base: _Drive, dt: float) -> None:
        profile = base.profile
        if 0 < profile.command_timeout_s < self.time_s - base.commanded_at_s - dt / 2:
            base.wanted_mps = base.wanted_radps = 0.0
        old_mps, old_radps = base.linear_mps, base.angular_radps
        if not (old_mps or old_radps or base.wanted_mps or base.wanted_radps):
            return
        base.linear_mps = _toward(old_mps, base.wanted_mps, profile.max_acceleration_mps2 * dt)
        base.angular_radps = _toward(
            old_radps, base.wanted_radps, profile.max_turn_acceleration_radps2 * dt
        )
        linear = (old_mps + base.linear_mps) / 2
        spin_mps = (old_radps + base.angular_radps) * profile.wheel_separation_m / 4
        left_m, right_m = (linear - spin_mps) * dt, (linear + spin_mps) * dt
        disc, track_m = self._discs[name], profile.wheel_separation_m
        disc.pose = _rolled(disc.pose, left_m * base.left_grip, right_m * base.right_grip, track_m)
        counted_m = left_m * base.left_count, right_m * base.right_count
        base.odometry = _rolled(base.odometry, *counted_m, track_m)
        self._note(name, WALL, self.touches_wall(disc.pose, profile.radius_m))


def _rolled(pose: Pose, left_m: float, right_m: float, track_m: float) -> Pose:
    travel_m, turn = (left_m + right_m) / 2, (right_m - left_m) / track_m
    x, y, yaw = pose
    heading = yaw + turn / 2
    return Pose(
        x + travel_m * math.cos(heading), y + travel_m * math.sin(heading), wrap_angle(yaw + turn)
    )


def _clamped(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


def _toward(value: float, target: float, most: float) -> float:
    return target if abs(target - value) <= most else value + math.copysign(most, target - value)
