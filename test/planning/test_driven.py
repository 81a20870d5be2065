"""Plans in seconds."""

import random

import pytest
from support.members import along, assert_conflict_free

from prism_ros.planning.driven.quickening import quickened
from prism_ros.planning.driven.schedule import Driver, Pace, Schedule
from prism_ros.planning.search.distances import Distances
from prism_ros.protocol.network_planner import NetworkPlanner
from prism_ros.protocol.records import Member
from prism_ros.world.grid import Grid

PACE = Pace(cell_s=2.0, corner_s=1.0)
HALL = Grid(["." * 7] * 5)


def test_a_schedule_counts_turns_and_keeps_a_free_cell_between_robots():
    first = Driver(along(HALL, (1, 0), (3, 0), (3, 1)), 1, 0.0, PACE)
    second = Driver(along(HALL, (0, 0), (2, 0)), 1, 0.0, PACE)
    back = Driver(along(HALL, (6, 4), (5, 4)), 1, 1.0, PACE)
    schedule = Schedule([first, second, back])
    assert [schedule.arrival_s(robot) for robot in range(3)] == [7.0, 6.0, 5.5]


@pytest.mark.parametrize(("heading", "corner"), [(1, (4, 0)), (HALL.stride, (0, 3))])
def test_a_robot_sets_out_the_way_that_it_faces_and_turns_once(heading, corner):
    stairs = along(HALL, (0, 0), (1, 0), (1, 2), (3, 2), (3, 3), (4, 3))
    paths = quickened([Driver(stairs, heading, 0.0, PACE)], (), Distances(HALL))
    assert paths == [along(HALL, (0, 0), corner, (4, 3))]


def test_of_two_equal_ways_a_robot_takes_the_one_without_contraflow():
    driver = Driver(along(HALL, (0, 0), (4, 0), (4, 3)), 0, 0.0, PACE)
    oncoming = along(HALL, (4, 0), (0, 0))
    assert quickened([driver], [oncoming[::-1]], Distances(HALL)) == [driver.path]
    assert quickened([driver], [oncoming], Distances(HALL)) == [along(HALL, (0, 0), (0, 3), (4, 3))]


def test_random_plans_keep_their_ends_and_stay_free_of_conflicts_and_get_quicker():
    grid = Grid([".......", ".@@.@..", ".......", "..@...@", "......."])
    cells, seconds = [grid.vertex(cell) for cell in grid.free_cells()], [0.0, 0.0]
    for seed in range(60):
        draw = random.Random(seed)
        ends = enumerate(zip(draw.sample(cells, 8), draw.sample(cells, 8), strict=True))
        members = [Member(f"r{i}", goal, False, (start,)) for i, (start, goal) in ends]
        drivers = [
            Driver(m.path, draw.choice((1, -1)), draw.uniform(0, 5), Pace(draw.choice((1, 2.4)), 1))
            for m in NetworkPlanner(grid, rotations=False).plan(members, 0).members
        ]
        paths = quickened(drivers, (), Distances(grid))
        assert [(p[0], p[-1]) for p in paths] == [(d.path[0], d.path[-1]) for d in drivers]
        assert_conflict_free(grid, paths, rotations=False)
        after = [d._replace(path=path) for d, path in zip(drivers, paths, strict=True)]
        for index, schedule in enumerate(map(Schedule, (drivers, after))):
            seconds[index] += sum(map(schedule.arrival_s, range(8)))
    assert seconds[1] < 0.95 * seconds[0]
