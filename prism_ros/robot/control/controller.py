"""Drives a base along granted waypoints, and stops it whenever that may not be safe."""

import math
from itertools import pairwise

from prism_ros.messages.control import Command, DriveReport, Health, StopReason, Waypoints
from prism_ros.robot.control.steering import Gap, Steering
from prism_ros.robot.sensing.pose_filter import PoseFilter
from prism_ros.robot.sensing.stuck_pose import StuckPoseWatch
from prism_ros.robot.steady_clock import SteadyClock
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import ORIGIN, Point, Pose
from prism_ros.world.grid import Cell
from prism_ros.world.periods import AGENT_PERIOD_S, CONTROL_PERIOD_S

BUMP_HOLD_S = 1.0
"""A robot stays stopped this long after its bumper is released."""

LATCH_WAIT_S = 10.0
"""How long a new controller waits to hear the base station's copy of the emergency stop."""

_STOP = Command()
_AROUND = [(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1) if dx or dy]
_LEAST_SPEED_SHARE = 0.15
"""Any slower, and a base that truncates its commands would not move at all."""


class Controller:
    """One robot's stop layer and steering. `now` is the host's own clock, in seconds."""

    def __init__(self, fleet: Fleet, name: str) -> None:
        robot = fleet.robot(name)
        self._grid, self._frame, self._timing = fleet.grid, fleet.frame, fleet.timing
        self._base = robot.base
        self._clock = SteadyClock()
        self._filter = PoseFilter(fleet, robot)
        self._watch = StuckPoseWatch(fleet.timing.pose_timeout_s)
        self._steering = Steering(fleet, robot.base)
        self._waypoints = Waypoints()
        self._heard_at = -math.inf
        self._route: dict[Cell, int] = {}
        self._held: set[Cell] = set()
        self._health = Health()
        self._bumped_at = -math.inf
        self._emergency_stop = False
        self._latch_known_at = math.inf
        self._command = _STOP
        self._estimate, self._estimated_at = ORIGIN, 0.0
        self._reported_at = -math.inf
        self._reported_reason = StopReason.NONE
        self._forbidden_around: Cell | None = None
        self._forbidden: list[tuple[Point, bool]] = []

    def on_pose(self, pose: Pose | None, now: float) -> None:
        """Take a pose in the grid frame, or None for one that the driver marked invalid."""
        now = self._clock(now)
        if self._filter.update(pose, now) and pose and self._watch.is_news(pose, now):
            self._estimate, self._estimated_at = pose, now

    def on_waypoints(self, waypoints: Waypoints, now: float) -> None:
        self._heard_at = self._clock(now)
        self._latch_known_at = min(self._latch_known_at, self._heard_at + LATCH_WAIT_S)
        if waypoints == self._waypoints:
            return
        if not self._is_well_formed(waypoints):
            waypoints = Waypoints()
        cell_at = self._frame.cell_at
        self._waypoints = waypoints
        self._route = {cell_at(*point): index for index, point in enumerate(waypoints.points)}
        self._held = {cell_at(*point) for point in waypoints.held}
        self._forbidden_around = None

    def on_health(self, health: Health, now: float) -> None:
        if health.bumped or self._health.bumped:
            self._bumped_at = self._clock(now)
        self._health = health

    def set_emergency_stop(self, stopped: bool) -> None:
        self._emergency_stop = stopped

    def on_base_station_heard(self) -> None:
        """Note that a stop pressed while this process was not there would be known by now."""
        self._latch_known_at = -math.inf

    def tick(self, now: float) -> tuple[Command, DriveReport | None]:
        """Return the command for the base and, once an agent period, the report for the agent."""
        now = self._clock(now)
        poses = self._filter
        fresh = not poses.doubtful and now - poses.seen_at <= self._timing.pose_timeout_s
        pose_valid = fresh and not self._watch.is_stuck(now)
        self._reckon(now)
        self._command, reason = self._decide(pose_valid, now)
        if fresh and reason is StopReason.NO_POSE and self._hears_agent(now):
            self._command = self._watch.probe(now)
        self._watch.on_command(self._command, now)
        due = now - self._reported_at >= AGENT_PERIOD_S - CONTROL_PERIOD_S / 2
        if not due and reason is self._reported_reason:
            return self._command, None
        self._reported_at, self._reported_reason = now, reason
        report = DriveReport(poses.pose or ORIGIN, pose_valid, reason, self._health.battery_volts)
        return self._command, report

    def _hears_agent(self, now: float) -> bool:
        return now - self._heard_at <= self._timing.heartbeat_timeout_s

    def _is_well_formed(self, waypoints: Waypoints) -> bool:
        points, size = waypoints.points, self._frame.cell_size_m
        numbers = (waypoints.speed_share, *(x + y for x, y in points + waypoints.held))
        return all(abs(number) < 1e9 for number in numbers) and all(
            math.isclose(math.dist(one, other), size, rel_tol=0.01)
            for one, other in pairwise(points)
        )

    def _reckon(self, now: float) -> None:
        """Move the estimate on by the last command, to bridge the time between two poses."""
        elapsed_s = min(now - self._estimated_at, self._timing.pose_timeout_s)
        if elapsed_s > 0 and self._command is not _STOP:
            x, y, yaw = self._estimate
            travel_m = self._command.linear_mps * elapsed_s
            turn = self._command.angular_radps * elapsed_s
            midway = yaw + turn / 2
            self._estimate = Pose(
                x + travel_m * math.cos(midway), y + travel_m * math.sin(midway), yaw + turn
            )
        self._estimated_at = now

    def _decide(self, pose_valid: bool, now: float) -> tuple[Command, StopReason]:
        if self._emergency_stop:
            return _STOP, StopReason.EMERGENCY_STOP
        if self._health.bumped or now - self._bumped_at < BUMP_HOLD_S:
            return _STOP, StopReason.BUMPED
        if not self._health.motors_on:
            return _STOP, StopReason.MOTORS_OFF
        if not pose_valid:
            return _STOP, StopReason.NO_POSE
        pose = self._estimate
        cell = self._frame.cell_at(pose.x, pose.y)
        if not self._grid.contains(cell):
            return _STOP, StopReason.OFF_MAP
        if not self._hears_agent(now):
            return _STOP, StopReason.AGENT_SILENT
        points, share = self._waypoints.points, self._waypoints.speed_share
        if not points and not self._held:
            return _STOP, StopReason.NONE
        if cell not in self._held:
            return _STOP, StopReason.OUTSIDE_HELD_CELLS
        if points and self._steering.stays_settled(pose, points):
            return _STOP, StopReason.NONE
        gaps = self._gaps(pose, cell)
        if gaps is None:
            return _STOP, StopReason.OUTSIDE_HELD_CELLS
        if not points or share <= 0 or now < self._latch_known_at:
            return _STOP, StopReason.NONE
        ahead = points[self._route[cell] :] if cell in self._route else points[:1]
        share = min(max(share, _LEAST_SPEED_SHARE), 1.0)
        return self._ramped(self._steering.command(pose, ahead, gaps, share)), StopReason.NONE

    def _gaps(self, pose: Pose, cell: Cell) -> list[Gap] | None:
        """Measure the room to each cell that is not held; None if it stands on a free one.

        Overlapping a blocked cell is no reason to stop: only driving gets a robot off a wall.
        """
        if cell != self._forbidden_around:
            self._forbidden_around = cell
            self._forbidden = [
                (self._frame.centre(near), self._grid.is_free(near))
                for near in ((cell[0] + dx, cell[1] + dy) for dx, dy in _AROUND)
                if near not in self._held
            ]
        half, radius_m = self._frame.cell_size_m / 2, self._base.radius_m
        gaps = []
        for (centre_x, centre_y), is_free in self._forbidden:
            x, y = centre_x - pose.x, centre_y - pose.y
            x = x - half if x > half else x + half if x < -half else 0.0
            y = y - half if y > half else y + half if y < -half else 0.0
            distance_m = math.hypot(x, y)
            if is_free and distance_m < radius_m:
                return None
            if distance_m:
                gaps.append((x / distance_m, y / distance_m, distance_m - radius_m))
        return gaps

    def _ramped(self, wanted: Command) -> Command:
        """Speed up within the base's limit, so that the wheels grip. Braking is not held back."""
        gain_mps = max(self._base.max_acceleration_mps2 * CONTROL_PERIOD_S, self._base.command_step)
        limit_mps = abs(self._command.linear_mps) + gain_mps
        if abs(wanted.linear_mps) <= limit_mps:
            return wanted
        return Command(math.copysign(limit_mps, wanted.linear_mps), wanted.angular_radps)
