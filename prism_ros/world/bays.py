"""The cells that a robot needs at a stop: its *bay*. Off a cell's centre, that is several."""

import math
from dataclasses import replace
from operator import sub

from prism_ros.world.bases import BaseProfile
from prism_ros.world.batteries import Charger
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Pose
from prism_ros.world.grid import Cell
from prism_ros.world.margins import clearance_m, dock_clearance_m
from prism_ros.world.tasks import TaskStop

_ROUNDING_M = 1e-5
"""On the centre of a cell of the least size, a robot needs no other."""
_SWEEP_STEP_M = 0.02
_APART_CELLS = 5
_LEAST_AHEAD_SHARE = 0.25
"""A wall that is further to the side than this lies along the way to a dock."""


def bay_cells(fleet: Fleet, base: BaseProfile, stop: TaskStop) -> list[Cell]:
    """Some may be blocked, and then the robot does not fit."""
    if not stop.exact:
        return [stop.cell]
    reach_m = base.radius_m + clearance_m(fleet.pose_error_m) - _ROUNDING_M
    return fleet.frame.cells_under(stop.pose.x, stop.pose.y, reach_m)


def fits(fleet: Fleet, base: BaseProfile, stop: TaskStop) -> bool:
    return all(map(fleet.grid.is_free, bay_cells(fleet, base, stop)))


def charging_stop(fleet: Fleet, base: BaseProfile, place: TaskStop) -> TaskStop:
    """Return where a robot drives to charge: for a base that docks, the pose before the dock."""
    if not base.dock_travel_m:
        return place
    return TaskStop.at_pose(fleet.frame, place.pose.compose(Pose(-base.dock_travel_m)))


def charging_cells(fleet: Fleet, base: BaseProfile, place: TaskStop) -> list[Cell]:
    """A dock may stand in a blocked cell, which nobody else can want."""
    if not base.dock_travel_m:
        return bay_cells(fleet, base, place)
    cells = _swept(fleet, base, place, dock_clearance_m(fleet.pose_error_m))
    return sorted(filter(fleet.grid.is_free, cells))


def dock_cells(fleet: Fleet, base: BaseProfile, place: TaskStop) -> list[Cell]:
    """Return the cells that a robot may drive at, since the dock may stand in them."""
    half_m = fleet.frame.cell_size_m / 2

    def is_ahead(cell: Cell) -> bool:
        pairs = zip(place.pose[:2], fleet.frame.centre(cell), strict=True)
        nearest = Pose(*(min(max(at, centre - half_m), centre + half_m) for at, centre in pairs))
        ahead_m, aside_m, _ = place.pose.inverse().compose(nearest)
        return ahead_m > _LEAST_AHEAD_SHARE * abs(aside_m)

    return list(filter(is_ahead, bay_cells(fleet, base, place)))


def _swept(fleet: Fleet, base: BaseProfile, place: TaskStop, room_m: float) -> set[Cell]:
    steps, reach_m = math.ceil(base.dock_travel_m / _SWEEP_STEP_M), base.radius_m + room_m
    way = (place.pose.compose(Pose(-base.dock_travel_m * i / steps)) for i in range(steps + 1))
    return {cell for x, y, _ in way for cell in fleet.frame.cells_under(x, y, reach_m)}


def check_charger(fleet: Fleet, index: int) -> None:
    """Refuse a charger that one of its robots could not use."""
    charger, names = fleet.chargers[index], [robot.name for robot in fleet.robots]
    for name in charger.robots:
        if name not in names:
            raise InputError(f"there is no robot named {name!r}")
    if not fleet.grid.is_free(charger.place.cell):
        raise InputError("the middle of a robot that charges must be in a free cell")
    users = {robot.base: robot.name for robot in fleet.robots if charger.serves(robot.name)}
    for base, name in users.items():
        if base.dock_travel_m and not charger.place.exact:
            raise InputError(f"{name} docks, so give x, y and yaw as it stands when docked")
        if base.dock_travel_m and not base.odometry_topic:
            raise InputError(f"{name} docks by itself, and needs an odometry_topic to follow that")
        if not fits(fleet, base, charging_stop(fleet, base, charger.place)):
            where = f"{base.dock_travel_m:g} m before the dock" if base.dock_travel_m else "there"
            raise InputError(f"{name} does not fit {where}: a wall is too near")
        if base.dock_travel_m:
            way = _swept(fleet, base, charger.place, clearance_m(fleet.pose_error_m) - _ROUNDING_M)
            if not all(
                map(fleet.grid.is_free, way.difference(dock_cells(fleet, base, charger.place)))
            ):
                raise InputError(f"{name} does not fit on the way to the dock: a wall is too near")
    for number, other in enumerate(fleet.chargers[:index], 1):
        if _blocks(fleet, charger, other) or _blocks(fleet, other, charger):
            raise InputError(f"it is too near charger {number}: one robot would shut the other out")


def without_docks(fleet: Fleet) -> Fleet:
    """Return the fleet for bases that have no actions, and are driven onto their chargers."""
    robots = (replace(r, base=replace(r.base, dock_travel_m=0.0)) for r in fleet.robots)
    return replace(fleet, robots=tuple(robots))


def _blocks(fleet: Fleet, one: Charger, other: Charger) -> bool:
    """Tell whether a robot that charges at one stands on a cell that the other needs."""
    if max(map(abs, map(sub, one.place.cell, other.place.cell))) > _APART_CELLS:
        return False
    ones, others = ({r.base for r in fleet.robots if c.serves(r.name)} for c in (one, other))
    taken = {cell for base in ones for cell in bay_cells(fleet, base, one.place)}
    return any(taken.intersection(charging_cells(fleet, base, other.place)) for base in others)
