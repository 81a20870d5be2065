"""Short ways to write members, packets and fleets on a map typed as text."""

from itertools import pairwise

from prism_ros.formats.movingai import scenario_fleet
from prism_ros.lockstep.runner import run_lockstep
from prism_ros.planning.problem import position
from prism_ros.protocol.records import INFINITE_FLUSH_TIME, InfoPacket, Member
from prism_ros.runs.validator import validate
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import Task


def along(grid, *corners):
    """Return the path through cells that are joined by straight lines."""
    path = [grid.vertex(corners[0])]
    for (column, row), (next_column, next_row) in pairwise(corners):
        steps = abs(next_column - column) + abs(next_row - row)
        move = (grid.vertex((next_column, next_row)) - path[-1]) // steps
        path += [path[-1] + move * step for step in range(1, steps + 1)]
    return tuple(path)


def mover(grid, name, start, goal, **fields):
    return Member(name, grid.vertex(goal), False, (grid.vertex(start),), **fields)


def sleeper(grid, name, cell, **fields):
    return Member(name, grid.vertex(cell), True, (grid.vertex(cell),), **fields)


def bounded(subject, path, received=0, flush_time=50):
    return InfoPacket(subject, path[-1], path, (), received, flush_time)


def infinite(subject, vertex):
    return InfoPacket(subject, vertex, (vertex,), (), 0, INFINITE_FLUSH_TIME)


def assert_conflict_free(grid, paths, rotations=True):
    for step in range(1, max(map(len, paths))):
        onward = {position(path, step - 1): position(path, step) for path in paths}
        assert len(set(onward.values())) == len(paths), f"two robots meet at step {step}"
        moves = {origin: vertex for origin, vertex in onward.items() if origin != vertex}
        for origin, vertex in moves.items():
            assert vertex in grid.neighbours[origin]
            for _ in range(1 if rotations else len(paths)):
                vertex = moves.get(vertex)
                assert vertex != origin, f"a swap or a rotation at step {step}"


def fleet_of(rows, *ends):
    """Return a robot for each (start, goal), already on its way."""
    return scenario_fleet(Grid(rows), [Task(i, *pair) for i, pair in enumerate(ends)], len(ends))


def checked_run(fleet, *arguments, **options):
    run = run_lockstep(fleet, *arguments, **options)
    validate(fleet, run)
    return run


def state_at(run, robot, step):
    state = {}
    for time, changes in run["robots"][robot]["states"]:
        if time <= step:
            state.update(changes)
    return state
