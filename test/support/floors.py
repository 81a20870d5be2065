"""Floors on which all tasks share a place. Tasks run between the open hall and each `D`."""

import random
from dataclasses import replace

from support.driving import make_fleet

from prism_ros.world.fleet import RadioSpec
from prism_ros.world.tasks import Task, TaskStop

HALL = 6
FLOORS = {
    "long lane": ["@" * 12, "@" * 12, "." * 11 + "D", "@" * 12, "@" * 12],
    "bent lane": ["@@@...@", "@@@.@.@", "....@.@", "@@@@@.@", "@@@@@.D"],
    "two docks": ["....D", "@@@@@", "@@@@@", "@@@@@", "..D@@"],
    "forked lane": ["@@@@..D", "@@@@.@@", ".....@@", "@@@@.@@", "@@@@..D"],
    "small room": ["@@@@@@@@", "@@@@@@..", "........", "@@@@@@.D", "@@@@@@@@"],
    "second hall": ["@@@@@@..D.", "@@@@@@....", "........D.", "@@@@@@....", "@@@@@@D..D"],
    "bench": ["@", "@", "D", "@", "@"],
    "corner": [".D", "..", "..", "..", ".."],
}


def dock_fleet(floor, robots, radio_range="min", tasks=16, seed=0, from_dock=False, named=False):
    rows = ["." * HALL + row for row in FLOORS[floor]]
    docks = [(x, y) for y, row in enumerate(rows) for x, mark in enumerate(row) if mark == "D"]
    draw, hall = random.Random(seed), [(x, y) for x in range(HALL) for y in range(len(rows))]
    starts = draw.sample(hall, 12)[:robots]
    ends = [
        (draw.choice(hall), draw.choice(docks))[:: -1 if from_dock else 1] for _ in range(tasks)
    ]
    rows = [row.replace("D", ".") for row in rows]
    fleet = make_fleet(rows, starts, ends, radio=RadioSpec(range=radio_range), seed=seed)
    if not named:
        return fleet
    jobs = (
        Task.through(index, [*map(TaskStop, cells)], robot=f"tb{index % robots}")
        for index, cells in enumerate(ends)
    )
    return replace(fleet, tasks=tuple(jobs))
