"""A battery that drains while its robot is on, and fills while the robot is on a charger."""

import math

from prism_ros.messages.control import Battery
from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import Pose, wrap_angle

IDLE_SHARE = 0.8
"""Of the drain while driving: the computer and the lidar never rest."""
_CONTACT_M, _CONTACT_RAD = 0.06, 0.3
_ON_PAD_CELLS = 0.25
_TAPER_FROM = 0.8
"""Above this a battery takes half the current."""


def has_batteries(fleet: Fleet) -> bool:
    """Otherwise simulated robots run for ever, and report no charge."""
    return bool(fleet.chargers) or any(robot.charge is not None for robot in fleet.robots)


class SimBattery:
    def __init__(self, fleet: Fleet, robot: RobotSpec) -> None:
        self._frame, self._base = fleet.frame, robot.base
        self._places = [charger.place for charger in fleet.chargers if charger.serves(robot.name)]
        empty, charge = robot.base.empty_charge, 1.0 if robot.charge is None else robot.charge
        self.level = (charge - empty) / (1 - empty)
        """At 0 the motors are cut."""
        self._is_charging = False

    @property
    def reading(self) -> Battery:
        empty = self._base.empty_charge
        return Battery(round(empty + (1 - empty) * self.level, 2), 0.0, self._is_charging)

    def is_on_charger(self, pose: Pose) -> bool:
        return any(
            math.dist(pose[:2], place.pose[:2]) < _CONTACT_M
            and abs(wrap_angle(pose.yaw - place.pose.yaw)) < _CONTACT_RAD
            if place.exact
            else self._frame.is_near(place.cell, pose.x, pose.y, _ON_PAD_CELLS)
            for place in self._places
        )

    def step(self, pose: Pose, is_moving: bool, dt: float) -> None:
        self._is_charging = not is_moving and self.is_on_charger(pose)
        if self._is_charging:
            rate = (2 - _TAPER_FROM) / self._base.charge_time_s
            self.level = min(self.level + rate * dt / (1 + (self.level > _TAPER_FROM)), 1.0)
        else:
            drain = (1.0 if is_moving else IDLE_SHARE) / self._base.runtime_s
            self.level = max(self.level - drain * dt, min(self.level, 0.0))
