"""A base's own dock and undock actions, which go on whatever becomes of its computer."""

import math

from prism_ros.messages.control import Command, DockState, Manoeuvre
from prism_ros.sim.battery import SimBattery
from prism_ros.sim.physics import World
from prism_ros.sim.scheduler import TICK_S
from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import Pose, wrap_angle

_SPEED_MPS, _TURN_RADPS = 0.15, math.pi / 4
_GIVES_UP_S = 30.0
_PAUSE_S = 1.0
"""Before an action that has ended can be asked for again."""
_SEES_DOCK_M = 1.0


class SimDock:
    """It sees the dock by infrared, and backs off by its wheels."""

    def __init__(self, fleet: Fleet, robot: RobotSpec, world: World, battery: SimBattery) -> None:
        self._name, self._world, self._battery = robot.name, world, battery
        self._travel_m = robot.base.dock_travel_m
        self._docks = [c.place.pose for c in fleet.chargers if c.serves(robot.name)]
        self._running, self._running_s, self._idle_s = Manoeuvre.NONE, 0.0, _PAUSE_S
        self._from = Pose()

    @property
    def state(self) -> DockState:
        is_docked = self._battery.is_on_charger(self._world.pose(self._name))
        return DockState(is_docked, self._running is not Manoeuvre.NONE)

    def want(self, manoeuvre: Manoeuvre) -> None:
        if self._running not in (manoeuvre, Manoeuvre.NONE):
            self._end()
        elif manoeuvre is not self._running and self._idle_s >= _PAUSE_S:
            self._running, self._running_s = manoeuvre, 0.0
            self._from = self._world.odometry(self._name)

    def step(self) -> None:
        self._running_s, self._idle_s = self._running_s + TICK_S, self._idle_s + TICK_S
        if self._running is Manoeuvre.NONE:
            return
        command = self._dock() if self._running is Manoeuvre.DOCK else self._undock()
        if command is None or self._running_s > _GIVES_UP_S or not self._world.on_floor(self._name):
            self._end()
        else:
            self._world.command(self._name, command)

    def _end(self) -> None:
        self._running, self._idle_s = Manoeuvre.NONE, 0.0
        self._world.command(self._name, Command())

    def _dock(self) -> Command | None:
        pose = self._world.pose(self._name)
        dock = min(self._docks, key=lambda dock: math.dist(dock[:2], pose[:2]))
        behind_m, aside_m, yaw = dock.inverse().compose(pose)
        if behind_m > -0.005 or math.hypot(behind_m, aside_m) > _SEES_DOCK_M:
            return None
        bearing = wrap_angle(math.atan2(-aside_m, 0.12) - yaw)
        speed_mps = min(_SPEED_MPS, 0.02 - behind_m) * max(1 - 2 * abs(bearing), 0.0)
        return Command(speed_mps, min(max(3 * bearing, -_TURN_RADPS), _TURN_RADPS))

    def _undock(self) -> Command | None:
        x, _, yaw = self._from.inverse().compose(self._world.odometry(self._name))
        if x > -self._travel_m + 0.015 and abs(yaw) < 0.05:
            return Command(-_SPEED_MPS)
        return Command(0.0, _TURN_RADPS) if -0.5 < yaw < math.pi - 0.1 else None
