from dataclasses import replace
from random import Random

import pytest

from prism_ros import api
from prism_ros.planning.search.distances import UNREACHABLE, Distances
from prism_ros.runs.validator import validate
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import Task, TaskStop


def floor(random, side):
    grid = Grid(["".join(random.choices(".@", (5, 1), k=side)) for _ in range(side)])
    distances = Distances(grid)
    regions = (
        [cell for cell in grid.free_cells() if table[grid.vertex(cell)] < UNREACHABLE]
        for table in (distances.to(grid.vertex(cell)) for cell in grid.free_cells()[::9])
    )
    return grid.rows, max(regions, key=len)


def lifelong_fleet(seed, robots, goals, waits=(0,)):
    random = Random(seed)
    rows, cells = floor(random, 10)
    fleet = api.make_fleet(rows, random.sample(cells, robots), [])
    stops = (TaskStop(random.choice(cells), random.choice(waits)) for _ in range(robots * goals))
    tasks = [Task.through(i, [stop], robot=f"tb{i % robots}") for i, stop in enumerate(stops)]
    return replace(fleet, tasks=tuple(tasks))


def planned(fleet, **options):
    run = api.plan(fleet, **options)
    validate(fleet, run)
    return run


@pytest.mark.parametrize("seed", range(4))
def test_a_crowd_that_plans_in_a_window_ends_on_its_goals(seed):
    random = Random(seed)
    rows, cells = floor(random, 14)
    starts, goals = random.sample(cells, 45), random.sample(cells, 45)
    run = planned(api.make_fleet(rows, starts, zip(starts, goals, strict=True)))
    assert run["status"] == "solved"
    assert run["stats"]["window_plans"] > 0


@pytest.mark.parametrize("seed", range(4))
def test_robots_with_their_own_tasks_and_waits_finish_them_and_rest(seed):
    run = planned(lifelong_fleet(seed, robots=12, goals=4, waits=(0, 0, 2)))
    assert run["status"] == "solved"
    assert run["stats"]["window_plans"] > 0


def test_no_path_depends_on_a_goal_that_its_robot_has_yet_to_learn():
    fleet = lifelong_fleet(0, robots=12, goals=9)
    run = planned(fleet, max_steps=15)
    known = max(task["id"] for task in run["tasks"] if task["finished"] is not None) + 12
    other = Task.through(0, [TaskStop(fleet.robots[0].start)])
    later = [replace(other, id=t.id, robot=t.robot) for t in fleet.tasks[known + 1 :]]
    assert later
    changed = planned(replace(fleet, tasks=(*fleet.tasks[: known + 1], *later)), max_steps=15)
    assert [r["path"] for r in changed["robots"]] == [r["path"] for r in run["robots"]]


def test_the_cache_grows_to_hold_a_table_for_each_robot():
    distances = Distances(Grid(["." * 20]), cache_bytes=0, robots=20)
    tables = [distances.to(goal) for goal in range(20)]
    assert all(distances.to(goal) is table for goal, table in enumerate(tables))


@pytest.mark.parametrize(("bay", "status"), [("@@@@@@@", "unsolvable"), ("@.@@@@@", "solved")])
def test_a_window_does_not_put_off_a_meeting_in_a_corridor_for_ever(bay, status):
    fleet = api.make_fleet([bay, "......."], [(0, 1), (6, 1)], [])
    goals = [("tb0", 6), ("tb1", 0), ("tb0", 5), ("tb1", 2)]
    tasks = [Task.through(i, [TaskStop((x, 1))], robot=name) for i, (name, x) in enumerate(goals)]
    run = planned(replace(fleet, tasks=tuple(tasks)), max_steps=2000)
    assert run["status"] == status
    assert run["stats"]["window_plans"] > 0


def test_a_stalled_crowd_does_not_wait_out_its_windows():
    rows = [".@.....", ".@@@@@.", "...@...", ".@.@.@.", ".....@.", "..@@.@.", ".....@."]
    xs, ys = (0, 6, 2, 0, 2, 4, 2, 0, 1, 2, 4), (4, 5, 6, 2, 3, 5, 0, 5, 2, 2, 3)
    to_xs, to_ys = (2, 6, 2, 0, 5, 0, 0, 3, 4, 4, 3), (6, 2, 4, 0, 2, 6, 5, 6, 3, 6, 4)
    starts, goals = list(zip(xs, ys, strict=True)), zip(to_xs, to_ys, strict=True)
    fleet = api.make_fleet(rows, starts, zip(starts, goals, strict=True))
    run = api.plan(fleet, range="full", seed=123)
    assert run["status"] == "solved"
    assert run["makespan"] < 60
