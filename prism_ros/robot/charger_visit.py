"""Takes a robot to its charger and off it again, by the base's own actions where it docks."""

import math
from dataclasses import replace

from prism_ros.messages.control import DriveReport, Manoeuvre
from prism_ros.robot.arrival import has_left, is_at
from prism_ros.robot.coordination.bay import Target, target_at
from prism_ros.world.batteries import NO_CHARGER
from prism_ros.world.bays import charging_cells, charging_stop
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import offset_from_segment
from prism_ros.world.grid import Vertex
from prism_ros.world.tasks import TaskStop

CHARGING = -2
"""In place of a task's id: such a robot has somewhere to go, and does not rest."""

_ON_DOCK_M = 0.25
_LONGEST_MANOEUVRE_S = 60.0


class ChargerVisit:
    def __init__(self, fleet: Fleet, name: str) -> None:
        self._fleet, self._base = fleet, fleet.robot(name).base
        self._places = {i: c.place for i, c in enumerate(fleet.chargers) if c.serves(name)}
        self._approaches: dict[int, tuple[TaskStop, Target]] = {}
        self._manoeuvre, self._began_at = Manoeuvre.NONE, math.inf
        self._leaving: tuple[Vertex, ...] = ()
        """The bay that it has undocked in. Its way out may lead over the dock again."""
        self.index = NO_CHARGER
        """The charger that it is at, or is going to."""
        self.has_arrived = False

    def target(
        self, wanted: int | None, drive: DriveReport, here: Vertex, holds_bay: bool, now: float
    ) -> Target | None:
        """`wanted` is None while the robot has had no word. None is returned once it is away."""
        if here not in self._leaving or wanted in self._places:
            self._leaving = ()
        if drive.docked and self._base.dock_travel_m and not (self.has_arrived or self._leaving):
            for index, place in self._places.items():
                if math.dist(place.pose[:2], drive.pose[:2]) < _ON_DOCK_M:
                    self.index, self.has_arrived = index, True
        stays = wanted in (None, self.index)
        if self.has_arrived and self._base.dock_travel_m:
            if target := self._at_dock(stays, drive, here, now):
                return target
            self.has_arrived, self._manoeuvre = False, Manoeuvre.NONE
            self._leaving = () if stays else self._approach()[1].bay
        if not stays:
            self.index, self.has_arrived = wanted if wanted in self._places else NO_CHARGER, False
        if self.index == NO_CHARGER:
            return None
        stop, target = self._approach()
        if self.has_arrived and drive.charging and here in (target.aim.goal, *target.bay):
            return replace(target, is_fixed=True, halts=True)  # It must not chase a wandering pose.
        if has_left(self._fleet.frame, stop, drive.measured):
            self.has_arrived = False
        elif (holds_bay or not target.bay) and self._stands_at(stop, drive):
            self.has_arrived = True
        return replace(target, is_fixed=self.has_arrived)

    def _stands_at(self, stop: TaskStop, drive: DriveReport) -> bool:
        return drive.standing_s > 0 and is_at(self._fleet.frame, stop, drive.measured)

    def _approach(self) -> tuple[TaskStop, Target]:
        if self.index not in self._approaches:
            fleet, place = self._fleet, self._places[self.index]
            stop = charging_stop(fleet, self._base, place)
            target = target_at(fleet, self._base, stop, CHARGING, False)
            if self._base.dock_travel_m:
                cells = charging_cells(fleet, self._base, place)
                target = replace(target, bay=tuple(sorted(map(fleet.grid.vertex, cells))))
            self._approaches[self.index] = stop, target
        return self._approaches[self.index]

    def _at_dock(self, stays: bool, drive: DriveReport, here: Vertex, now: float) -> Target | None:
        stop, approach = self._approach()
        aside = offset_from_segment(drive.pose, stop.pose, self._places[self.index].pose)
        if here not in approach.bay or math.hypot(*aside) > _ON_DOCK_M:  # It was carried away.
            return None
        target = replace(approach, pose_cells=approach.bay, is_fixed=True)
        if drive.manoeuvring:
            self._began_at = min(self._began_at, now)
            is_called_off = self._manoeuvre is Manoeuvre.DOCK and not stays
            if is_called_off or now - self._began_at > _LONGEST_MANOEUVRE_S:
                self._manoeuvre = Manoeuvre.NONE
            return replace(target, halts=True, manoeuvre=self._manoeuvre)
        self._began_at = math.inf
        if drive.docked and stays:
            return Target(target.aim, is_fixed=True, halts=True)
        if drive.docked or (stays and self._stands_at(stop, drive)):
            self._manoeuvre = Manoeuvre.UNDOCK if drive.docked else Manoeuvre.DOCK
            return replace(target, halts=True, manoeuvre=self._manoeuvre)
        # After a manoeuvre that was cut short, it drives to the place before the dock by itself.
        return target if stays or has_left(self._fleet.frame, stop, drive.pose) else None
