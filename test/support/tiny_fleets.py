"""Seeded tiny instances, and an exhaustive search that shares no code with the planner.

`python test/support/tiny_fleets.py 2000` checks that many instances and prints a tally.
"""

import itertools
import sys
from collections import Counter
from random import Random

import networkx as nx

from prism_ros.formats.movingai import scenario_fleet
from prism_ros.lockstep.runner import run_lockstep
from prism_ros.runs.validator import validate
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import Task


def corridor(rng):
    """A corridor with up to three dead ends off it."""
    length = rng.randint(5, 18)
    cells = {(column, 3) for column in range(length)}
    for column in rng.sample(range(length), rng.randint(0, 3)):
        side = rng.choice((-1, 1))
        cells |= {(column, 3 + side * depth) for depth in range(1, rng.randint(2, 4))}
    return cells


def loop(rng):
    """A ring, often with a tail or a bridge."""
    width, height = rng.randint(3, 8), rng.randint(3, 6)
    box = itertools.product(range(width), range(height))
    cells = {(c, r) for c, r in box if c in (0, width - 1) or r in (0, height - 1)}
    row = rng.randrange(height)
    cells |= {(width + step, row) for step in range(rng.randint(0, 7))}
    if rng.random() < 0.3:
        cells |= {(width // 2, r) for r in range(height)}
    return cells


def tree(rng):
    """Winding dead ends, with no loop."""
    cells, size = {(3, 3)}, rng.randint(7, 22)
    for _ in range(300):
        cell = rng.choice(around(rng.choice(sorted(cells))))
        if len(cells) < size and min(cell) >= 0 and len(cells.intersection(around(cell))) == 1:
            cells.add(cell)
    return cells


def room(rng):
    """A small room with a long dead end."""
    width, height = rng.randint(2, 3), rng.randint(2, 3)
    row = rng.randrange(height)
    tail = {(width + step, row) for step in range(rng.randint(3, 14))}
    return set(itertools.product(range(width), range(height))) | tail


def around(cell):
    column, row = cell
    return [(column + 1, row), (column - 1, row), (column, row + 1), (column, row - 1)]


def tiny_fleet(seed):
    """Return 2 to 5 robots with a task each; about one in four rests where it is."""
    rng = Random(seed)
    cells = sorted(rng.choice((corridor, loop, tree, room))(rng))
    width, height = (max(axis) + 1 for axis in zip(*cells, strict=True))
    rows = ["".join(".@"[(c, r) not in cells] for c in range(width)) for r in range(height)]
    starts = rng.sample(cells, min(rng.choice((2, 3, 4, 4, 5, 5)), len(cells) - 1))
    resting = [start for start in starts[1:] if rng.random() < 0.3]
    others = rng.sample([cell for cell in cells if cell not in resting], len(starts) - len(resting))
    goals = [start if start in resting else others.pop() for start in starts]
    tasks = [Task(i, *ends) for i, ends in enumerate(zip(starts, goals, strict=True))]
    return scenario_fleet(Grid(rows), tasks, len(tasks))


def is_solvable(fleet, rotations=True):
    """Search from both ends. Every joint step splits into single moves and turns of full cycles."""
    graph = nx.grid_2d_graph(fleet.grid.width, fleet.grid.height).subgraph(fleet.grid.free_cells())
    neighbours = {cell: list(graph[cell]) for cell in graph}
    # With at most five robots, a full cycle on a grid is a square of four.
    squares = [[(c, r), (c + 1, r), (c + 1, r + 1), (c, r + 1)] for c, r in graph if rotations]
    squares = [square for square in squares if all(cell in graph for cell in square)]

    def successors(places):
        for robot, here in enumerate(places):
            for cell in neighbours[here]:
                if cell not in places:
                    yield (*places[:robot], cell, *places[robot + 1 :])
        for square in squares:
            if all(cell in places for cell in square):
                for turn in (1, 3):
                    onward = dict(zip(square, square[turn:] + square[:turn], strict=True))
                    yield tuple(onward.get(cell, cell) for cell in places)

    near, far = ({tuple(getattr(task, end) for task in fleet.tasks)} for end in ("start", "goal"))
    seen = near | far
    while near and near.isdisjoint(far):
        following = {after for places in near for after in successors(places)}
        if not following.isdisjoint(far):
            return True
        near, far = sorted((following - seen, far), key=len)
        seen |= following
    return bool(near)


def judged(seed):
    """Return whether the instance can be solved, and its run. A valid run is itself a proof."""
    fleet = tiny_fleet(seed)
    run = run_lockstep(fleet, time_limit_s=60)
    validate(fleet, run)
    return run["status"] == "solved" or is_solvable(fleet), run


if __name__ == "__main__":
    tally, slowest, longest = Counter(), 0.0, 0
    for seed in range(int(sys.argv[1])):
        solvable, run = judged(seed)
        tally["solvable" if solvable else "not solvable", run["status"]] += 1
        tally["runs with a rendezvous"] += run["stats"]["muster_plans"] > 0
        slowest, longest = max(slowest, run["planning_seconds"]), max(longest, run["makespan"])
    print(dict(tally), f"slowest {slowest:.2f} s, longest {longest} steps")
