"""Small simulated fleets for tests."""

from dataclasses import replace

from support.driving import make_fleet

from prism_ros.sim.soak.trials import judge
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.faults import Faults

DOOR = ["..@..", ".....", "..@.."]
THROUGH_THE_DOOR = [((0, 1), (4, 1)), ((4, 0), (0, 0))]


def under_way(rows=DOOR, tasks=THROUGH_THE_DOOR, idle=(), events=(), seed=0, **faults):
    """Return a fleet in which robot i has started task i; `idle` are the cells of the others."""
    starts = [start for start, _ in tasks]
    fleet = make_fleet(rows, [*starts, *idle], tasks, seed=seed)
    robots = tuple(
        replace(robot, first_task=index if index < len(tasks) else None)
        for index, robot in enumerate(fleet.robots)
    )
    return replace(fleet, robots=robots, faults=Faults(events=tuple(events), **faults))


def finished(fleet_or_simulation, limit_s=300):
    """Run to the end, insist that the soak's own judge finds nothing, and return the run."""
    simulation = fleet_or_simulation
    if not isinstance(simulation, VirtualFleet):
        simulation = VirtualFleet(simulation, operator=True)
    simulation.finish(limit_s)
    verdict = judge(simulation)
    assert verdict.problems == []
    return verdict.run
