"""The distances on which safe driving rests, and the check that a fleet leaves room for them."""

import math

from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet

CLEARANCE_M = 0.04
"""Room between a robot on a cell's centre and the cell's edge, for tracking and mocap error."""

CLAIM_REACH_CELLS = 1.75
"""A robot asks for a cell only when its centre is this near, measured along the route."""


def min_cell_size_m(radius_m: float) -> float:
    return round(2 * (radius_m + CLEARANCE_M), 6)


def top_speed_mps(fleet: Fleet) -> float:
    return max(robot.base.max_speed_mps for robot in fleet.robots)


def unseen_travel_m(fleet: Fleet) -> float:
    """Return how far a robot can be from where the tracker's list has it."""
    unseen_s = fleet.timing.bodies_timeout_s + fleet.timing.pose_timeout_s
    return top_speed_mps(fleet) * unseen_s + CLEARANCE_M


def contention_radius_m(fleet: Fleet) -> float:
    """Return how near to a cell a body must have been sensed for it to hold or want that cell."""
    return CLAIM_REACH_CELLS * fleet.frame.cell_size_m + unseen_travel_m(fleet)


def min_driven_diameter_cells(fleet: Fleet) -> float:
    """Return the smallest range at which a robot hears every body whose agreement it needs."""
    radius = CLAIM_REACH_CELLS + contention_radius_m(fleet) / fleet.frame.cell_size_m
    return float(math.ceil(2 * radius))


def driven_diameter_cells(fleet: Fleet) -> float:
    return fleet.radio.diameter_cells(fleet.grid, min_driven_diameter_cells(fleet))


def check_drivable(fleet: Fleet, file: object = None) -> None:
    """Refuse a cell size, radio range or timing that is too small for real bodies."""
    widest = max(fleet.robots, key=lambda robot: robot.base.radius_m)
    smallest_m = min_cell_size_m(widest.base.radius_m)
    if fleet.frame.cell_size_m < smallest_m:
        raise InputError(
            f"a cell size of {fleet.frame.cell_size_m:g} m is too small to be safe: "
            f"{widest.name} ({widest.base.name}) needs {smallest_m:g} m or more",
            file,
        )
    needed = min_driven_diameter_cells(fleet)
    side = max(fleet.grid.width, fleet.grid.height)
    if not isinstance(fleet.radio.range, str) and fleet.radio.range * side < needed:
        raise InputError(
            f"a radio range of {fleet.radio.range:g} ({fleet.radio.range * side:g} cells across) "
            f"is too small to be safe: driving needs {needed:g} cells, so use 'min', or "
            f"{math.ceil(1000 * needed / side) / 1000:g} or more",
            file,
        )
    timing = fleet.timing
    for name, value, least in (
        ("link_timeout_s", timing.link_timeout_s, 5 * timing.beacon_period_s),
        ("still_s", timing.still_s, 2 * timing.link_timeout_s),
        ("still_s", timing.still_s, 4 * (timing.bodies_timeout_s + timing.pose_timeout_s)),
        ("lost_after_s", timing.lost_after_s, 2 * timing.still_s),
    ):
        if value < least:
            raise InputError(
                f"timing.{name} is {value:g}; the other timings need {least:g} or more", file
            )
