"""Differential-drive bodies on a floor with walls. Contacts are counted, not resolved."""

import math
from dataclasses import dataclass

from prism_ros.messages.control import Command
from prism_ros.world.bases import BaseProfile
from prism_ros.world.buckets import Buckets
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Pose, wrap_angle

WALL = ""
_LONGEST_STEP_S = 0.05
_PAIRING_PERIOD_S = 1.0


@dataclass(frozen=True)
class Contact:
    time_s: float
    robot: str
    other: str
    """Another robot, or WALL."""

    def __str__(self) -> str:
        return f"{self.robot} touched {self.other or 'a wall'} at {self.time_s:.2f} s"


@dataclass(slots=True, eq=False)
class _Base:
    name: str
    profile: BaseProfile
    pose: Pose
    on_floor: bool = True
    wanted_mps: float = 0.0
    wanted_radps: float = 0.0
    linear_mps: float = 0.0
    angular_radps: float = 0.0
    commanded_at_s: float = 0.0
    left_grip: float = 1.0
    right_grip: float = 1.0


class World:
    """The true state of a simulated fleet, in the grid frame."""

    def __init__(self, fleet: Fleet) -> None:
        self._grid, self._frame = fleet.grid, fleet.frame
        self._bases = {
            robot.name: _Base(
                robot.name, robot.base, Pose(*fleet.frame.centre(robot.start), robot.yaw)
            )
            for robot in fleet.robots
        }
        self.time_s = 0.0
        self.contact_log: list[Contact] = []
        self.closest_m = math.inf
        """The least distance so far between two robots' centres."""
        self._touching: set[tuple[str, str]] = set()
        self._pairs: list[tuple[_Base, _Base, float]] = []
        self._paired_at_s = -math.inf

    @property
    def contacts(self) -> int:
        """How often a robot has come to touch another or a wall."""
        return len(self.contact_log)

    def pose(self, name: str) -> Pose:
        return self._bases[name].pose

    def on_floor(self, name: str) -> bool:
        return self._bases[name].on_floor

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
            linear = _truncated(_clamped(linear, profile.max_speed_mps), profile.command_step)
            angular = _truncated(_clamped(angular, profile.max_turn_radps), profile.command_step)
            half_track_m = profile.wheel_separation_m / 2
            left = _clamped(linear - angular * half_track_m, profile.max_speed_mps)
            right = _clamped(linear + angular * half_track_m, profile.max_speed_mps)
            linear, angular = (left + right) / 2, (right - left) / profile.wheel_separation_m
        base.wanted_mps, base.wanted_radps, base.commanded_at_s = linear, angular, self.time_s

    def set_grip(self, name: str, left: float, right: float) -> None:
        """Let each wheel cover only a share of the ground that it should: slow, or slipping."""
        base = self._bases[name]
        base.left_grip, base.right_grip = left, right

    def lift(self, name: str) -> None:
        base = self._bases[name]
        base.on_floor, base.linear_mps, base.angular_radps = False, 0.0, 0.0
        self._paired_at_s = -math.inf

    def place(self, name: str, pose: Pose) -> None:
        """Push a robot to a pose, or put it down there."""
        base = self._bases[name]
        base.pose, base.on_floor = pose, True
        self._paired_at_s = -math.inf
        self._note(name, WALL, self.touches_wall(pose, base.profile.radius_m))

    def touches_wall(self, pose: Pose, radius_m: float) -> bool:
        cell_at, is_free = self._frame.cell_at, self._grid.is_free
        one = cell_at(pose.x - radius_m, pose.y - radius_m)
        other = cell_at(pose.x + radius_m, pose.y + radius_m)
        if abs(one[0] - other[0]) + abs(one[1] - other[1]) <= 1:  # Nearly always, and much faster.
            return not (is_free(one) and is_free(other))
        return not all(map(is_free, self._frame.cells_under(pose.x, pose.y, radius_m)))

    def step(self, dt: float) -> None:
        parts = math.ceil(dt / _LONGEST_STEP_S - 1e-9)
        for _ in range(parts):
            if self.time_s - self._paired_at_s >= _PAIRING_PERIOD_S:
                self._pair_up()
            self.time_s += dt / parts
            for base in self._bases.values():
                if base.on_floor:
                    self._drive(base, dt / parts)
            for one, other, touching_m in self._pairs:
                distance_m = math.hypot(one.pose.x - other.pose.x, one.pose.y - other.pose.y)
                if distance_m < self.closest_m:
                    self.closest_m = distance_m
                if distance_m < touching_m or self._touching:
                    self._note(one.name, other.name, distance_m < touching_m)

    def _drive(self, base: _Base, dt: float) -> None:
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
        left, right = (linear - spin_mps) * base.left_grip, (linear + spin_mps) * base.right_grip
        travel_m, turn = (left + right) / 2 * dt, (right - left) / profile.wheel_separation_m * dt
        x, y, yaw = base.pose
        base.pose = Pose(
            x + travel_m * math.cos(yaw + turn / 2),
            y + travel_m * math.sin(yaw + turn / 2),
            wrap_angle(yaw + turn),
        )
        self._note(base.name, WALL, self.touches_wall(base.pose, profile.radius_m))

    def _pair_up(self) -> None:
        """List the pairs that could touch, or come closest of all, before this is done again."""
        self._paired_at_s = self.time_s
        bases = [base for base in self._bases.values() if base.on_floor]
        widest_m = max((base.profile.radius_m for base in bases), default=0.0)
        fastest_mps = max((base.profile.max_speed_mps for base in bases), default=0.0)
        closing_m = 2 * fastest_mps * (_PAIRING_PERIOD_S + _LONGEST_STEP_S)
        buckets = Buckets(
            max(2 * widest_m, self.closest_m) + closing_m,
            ((base.pose.x, base.pose.y, base) for base in bases),
        )
        self._pairs = [
            (one, other, one.profile.radius_m + other.profile.radius_m)
            for one in bases
            for other in buckets.near(one.pose.x, one.pose.y)
            if one.name < other.name
        ]
        if self.closest_m == math.inf and self._pairs:
            self.closest_m = min(math.dist(a.pose[:2], b.pose[:2]) for a, b, _ in self._pairs)
            self._pair_up()

    def _note(self, robot: str, other: str, touching: bool) -> None:
        if not touching:
            self._touching.discard((robot, other))
        elif (robot, other) not in self._touching:
            self._touching.add((robot, other))
            self.contact_log.append(Contact(self.time_s, robot, other))


def _clamped(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


def _toward(value: float, target: float, most: float) -> float:
    return target if abs(target - value) <= most else value + math.copysign(most, target - value)


def _truncated(value: float, step: float) -> float:
    """Cut toward zero, as a TurtleBot3 does when it casts hundredths to an integer."""
    return math.trunc(value * (1 / step)) * step if step else value
