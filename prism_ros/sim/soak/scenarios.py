"""Seeded fleets for soak tests: buildings with doors and corridors, and mixed faults."""

import math
import random
from collections.abc import Sequence
from dataclasses import replace

from prism_ros.sim.soak.sweep import LAG_CASES_FROM
from prism_ros.world.bases import BASES
from prism_ros.world.faults import LEADER, PLANNER, FaultEvent, Faults
from prism_ros.world.fleet import Fleet, RadioSpec, RobotSpec
from prism_ros.world.frames import Frame
from prism_ros.world.grid import BLOCKED, FREE, Cell, Grid
from prism_ros.world.margins import min_cell_size_m
from prism_ros.world.tasks import Task

_CELL_SIZE_M = 0.5
_BASE_MIXES = (
    ("burger",),
    ("burger",),
    ("burger", "kobuki", "turtlebot4"),
    ("burger", "waffle", "kobuki", "turtlebot4"),
)
_ROOM_CELLS = 4
_FAULTS_UNTIL_S = 80.0
_ROBOTS_PER_ROOM = 10 / 12


def building(rooms_across: int, rooms_down: int, draw: random.Random) -> Grid:
    """Return rooms joined, with some loops, by one-cell doors and by corridors up to 3 long."""

    def spans(rooms: int) -> list[range]:
        result = [range(_ROOM_CELLS)]
        while len(result) < rooms:
            first = result[-1].stop + draw.choice((1, 1, 2, 3))
            result.append(range(first, first + _ROOM_CELLS))
        return result

    columns, rows = spans(rooms_across), spans(rooms_down)
    free = {(x, y) for across in columns for down in rows for x in across for y in down}
    # Every room but the first opens to the left or upward, so all are connected.
    for i, across in enumerate(columns):
        for j, down in enumerate(rows):
            left, up = draw.choice(((True, False), (False, True), (True, True), (True, True)))
            if i and (left or not j):
                door = draw.choice(down)
                free.update((x, door) for x in range(columns[i - 1].stop, across.start))
            if j and (up or not i):
                door = draw.choice(across)
                free.update((door, y) for y in range(rows[j - 1].stop, down.start))
    return Grid(
        [
            "".join(FREE if (x, y) in free else BLOCKED for x in range(columns[-1].stop))
            for y in range(rows[-1].stop)
        ]
    )


def random_fleet(grid: Grid, robots: int, tasks: int, seed: int) -> Fleet:
    draw, cells = random.Random(f"fleet/{seed}"), grid.free_cells()
    return Fleet(
        grid,
        Frame(_CELL_SIZE_M, grid.height),
        tuple(
            RobotSpec(f"tb{index}", start, draw.uniform(-math.pi, math.pi))
            for index, start in enumerate(draw.sample(cells, robots))
        ),
        tuple(Task(index, draw.choice(cells), draw.choice(cells)) for index in range(tasks)),
        seed=seed,
    )


def mixed_fault_fleet(seed: int) -> Fleet:
    """Return 4 to 10 robots with two tasks each, and a draw from every kind of fault."""
    draw = random.Random(f"mixed/{seed}")
    count = draw.randint(4, 10)
    grid = building(*draw.choice(((2, 2), (3, 2)) if count < 7 else ((3, 2), (3, 3))), draw)
    fleet = random_fleet(grid, count, 2 * count, seed)
    bases = draw.choice(_BASE_MIXES)
    robots = tuple(replace(robot, base=BASES[draw.choice(bases)]) for robot in fleet.robots)
    drift_m = draw.choice((0.0, 0.0, 0.01, 0.02))
    least_m = min_cell_size_m(max(robot.base.radius_m for robot in robots))
    frame = Frame(round(least_m + draw.choice((0.0, 0.05, 0.17)), 3), grid.height)
    delay_s, jitter_share = draw.uniform(0, 0.5), draw.random()
    faults = Faults(
        loss=draw.uniform(0, 0.3),
        delay_s=delay_s * (1 - jitter_share),
        jitter_s=delay_s * jitter_share,
        duplication=draw.uniform(0, 0.1),
        plan_time_s=draw.uniform(0.05, 0.5),
        slow_wheels=draw.uniform(0, 0.15),
        slip=draw.uniform(0, 0.1),
        clock_skew=draw.uniform(0, 0.05),
        mocap_noise_m=draw.choice((0.001, 0.003, 0.01)) * draw.uniform(0.5, 1),
        pose_delay_s=draw.choice((0.0, 0.1, 0.25, 0.6)) * draw.uniform(0.5, 1),
        pose_drift_m=drift_m,
        mocap_loss=draw.uniform(0, 0.1),
        events=_random_events([robot.name for robot in robots], draw),
    )
    radio = RadioSpec("los" if draw.random() < 0.3 else "proximity")
    if seed >= LAG_CASES_FROM:
        lasts_s, lag_s = draw.uniform(1, 30), draw.uniform(0.3, 2)
        lag = FaultEvent("pose_lag", 2.0, 10.0, _FAULTS_UNTIL_S, lasts_s, amount=lag_s)
        faults = replace(faults, events=(*faults.events, lag))
    return replace(fleet, frame=frame, robots=robots, radio=radio, faults=faults)


def _random_events(names: Sequence[str], draw: random.Random) -> tuple[FaultEvent, ...]:
    def seconds(most: float) -> float:
        return draw.uniform(0.3, most)

    def anyone() -> str:
        return draw.choice(("", LEADER, PLANNER))

    passing = [
        FaultEvent("blackout", for_s=seconds(8)),
        FaultEvent("partition", for_s=seconds(15)),
        FaultEvent("one_way", for_s=seconds(15)),
        FaultEvent("wifi_out", robot=anyone(), for_s=seconds(45)),
        FaultEvent("restart", robot=anyone(), part="agent"),
        FaultEvent("restart", part="controller"),
        FaultEvent("crash", robot=anyone(), for_s=seconds(45)),
        FaultEvent("crash", robot=anyone(), part="agent", for_s=seconds(15)),
        FaultEvent("crash", part="controller", for_s=seconds(15)),
        FaultEvent("crash", part="dispatcher", for_s=seconds(20)),
        FaultEvent("crash", part="tracker", for_s=seconds(15)),
        FaultEvent("freeze", part="tracker", for_s=seconds(15)),
        FaultEvent("freeze", robot=anyone(), for_s=seconds(15)),
        FaultEvent("freeze", robot=anyone(), part="agent", for_s=seconds(15)),
        FaultEvent("freeze", part="controller", for_s=seconds(10)),
        FaultEvent("freeze", part="dispatcher", for_s=seconds(20)),
        FaultEvent("leave", for_s=5 + seconds(40)),
        FaultEvent("push", amount=draw.uniform(0.1, 0.6)),
        FaultEvent("carry", for_s=1 + seconds(6)),
        FaultEvent("slip", for_s=seconds(2), amount=draw.uniform(0.1, 1.0)),
        FaultEvent("clock_jump", amount=draw.choice((-1, 1)) * 10 ** draw.uniform(0, 4)),
        FaultEvent("mocap_dropout", for_s=seconds(40)),
        FaultEvent("mocap_nan", for_s=seconds(5)),
        FaultEvent("mocap_zero", for_s=seconds(5)),
        FaultEvent("mocap_stuck", for_s=seconds(40), amount=draw.choice((0.0, 0.0005))),
        FaultEvent("mocap_flip", for_s=seconds(15), amount=draw.choice((1, 2)) * math.pi / 2),
        FaultEvent("mocap_jump", for_s=seconds(15), amount=10 ** draw.uniform(-1.3, 0.5)),
        FaultEvent("emergency_stop", for_s=seconds(15)),
    ]
    events = [
        replace(event, at_s=draw.uniform(2, _FAULTS_UNTIL_S)) for event in draw.sample(passing, 8)
    ]
    when_s = draw.uniform(5, _FAULTS_UNTIL_S)
    lasting = [
        FaultEvent("crash", when_s, robot=anyone()),
        FaultEvent("leave", when_s),
        FaultEvent("join", when_s, robot=draw.choice(names)),
    ]
    return (*events, *draw.sample(lasting, draw.randint(0, 1)))


def corridor_fleet(seed: int) -> tuple[Fleet, Cell, Cell]:
    """Return two robots without tasks, and the corridor's ends, on which they stand."""
    grid = Grid(["@@@@.@@@@", ".........", "@@@@@@@@@"])
    ends = (0, 1), (grid.width - 1, 1)
    robots = RobotSpec("tb0", ends[0]), RobotSpec("tb1", ends[1], math.pi)
    return Fleet(grid, Frame(_CELL_SIZE_M, grid.height), robots, seed=seed), *ends


def equal_density_fleet(robots: int, seed: int) -> Fleet:
    """Return a building that grows with the fleet, and more work than it can do in minutes."""
    rooms = robots / _ROBOTS_PER_ROOM
    down = max(1, math.floor(math.sqrt(rooms)))
    grid = building(round(rooms / down), down, random.Random(f"building/{seed}"))
    return random_fleet(grid, robots, 6 * robots, seed)
