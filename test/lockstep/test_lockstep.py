import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from support.joint_search import random_grid
from support.members import checked_run, fleet_of, state_at
from support.tiny_fleets import judged

from prism_ros.formats.movingai import read_map, read_scenario, scenario_fleet
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import RadioSpec
from prism_ros.world.tasks import Task

TEST_FOLDER = Path(__file__).parents[1]
ROOM = ["." * 8] * 4


def case(name):
    grid = read_map(TEST_FOLDER / "cases" / f"{name}.map")
    tasks = read_scenario(TEST_FOLDER / "cases" / f"{name}.scen", grid)
    return scenario_fleet(grid, tasks, len(tasks))


def crowd(seed, robots, width=16):
    rng = Random(seed)
    grid = random_grid(rng, width, 12, density=0.12)
    starts, goals = (rng.sample(grid.free_cells(), robots) for _ in range(2))
    return fleet_of(grid.rows, *zip(starts, goals, strict=True))


def with_tasks(fleet, *more):
    added = (Task(len(fleet.tasks) + index, *task) for index, task in enumerate(more))
    return replace(fleet, tasks=(*fleet.tasks, *added))


def paths_of(run):
    return [robot["path"] for robot in run["robots"]]


@pytest.mark.parametrize(
    "name", ["corridor-swap", "two-blocked-doors", "sleeper-in-dead-end", "junction"]
)
def test_hard_cases_are_solved(name):
    assert checked_run(case(name))["status"] == "solved"


def test_two_robots_reach_a_shared_goal_in_turn_and_one_rests_beside_it():
    run = checked_run(case("shared-goal"))
    gaps = sorted(abs(path[-1][0] - 3) + abs(path[-1][1] - 1) for path in paths_of(run))
    assert (run["status"], gaps) == ("solved", [0, 1])


def test_an_unreachable_goal_is_refused_and_the_rest_is_done():
    run = checked_run(case("unreachable-goal"))
    assert run["status"] == "partial"
    assert run["tasks"][0]["finished"] == 5
    assert "cannot be reached" in run["tasks"][1]["reason"]


def test_an_impossible_swap_is_proved_so():
    run = checked_run(case("impossible-swap"))
    assert run["status"] == "unsolvable"
    assert "tb0, tb1" in run["tasks"][0]["reason"]


def test_other_robots_finish_when_some_are_stuck():
    rows = ["." * 5 + "@" * 15, "@" * 20, "." * 20]
    run = checked_run(fleet_of(rows, ((0, 0), (4, 0)), ((4, 0), (0, 0)), ((0, 2), (19, 2))))
    assert run["status"] == "unsolvable"
    assert [task["finished"] for task in run["tasks"]] == [None, None, 19]


def test_a_robot_pushes_another_to_touch_a_goal_that_it_cannot_keep():
    fleet = with_tasks(fleet_of(["." * 8], ((0, 0), (6, 0)), ((4, 0), (4, 0))), ((6, 0), (0, 0), 6))
    assert checked_run(fleet)["tasks"][0]["finished"] is not None


def test_cbs_alone_runs_out_of_time_on_an_impossible_swap():
    run = checked_run(case("impossible-swap"), "prism-exact", 0.2)
    assert run["status"] == "timeout"
    assert "time limit" in run["tasks"][0]["reason"]


def test_tiny_instances_are_solved_exactly_when_exhaustive_search_can():
    statuses = {(solvable, run["status"]) for solvable, run in map(judged, range(100, 180))}
    assert statuses == {(True, "solved"), (False, "unsolvable")}


@pytest.mark.parametrize("comm", ["proximity", "los"])
@pytest.mark.parametrize("reach", ["min", 0.5, "full"])
def test_a_crowd_is_solved_with_any_radio(comm, reach):
    run = checked_run(replace(crowd(1, 30), radio=RadioSpec(comm, reach)))
    assert run["status"] == "solved"


def test_a_task_waits_for_its_release_and_service_is_counted_from_there():
    run = checked_run(with_tasks(fleet_of(ROOM, ((0, 0), (2, 0))), ((2, 1), (5, 1), 999.5)))
    assert (run["tasks"][1]["started"], run["tasks"][1]["finished"]) == (1001, 1004)
    assert run["stats"]["mean_service_steps"] == (2 + 4.5) / 2
    assert run["stats"]["tasks_per_step"] == pytest.approx(2 / 1004, abs=1e-6)


def test_a_release_too_late_to_write_out_is_refused():
    with pytest.raises(InputError, match="task 1 is released at step 1e"):
        checked_run(with_tasks(fleet_of(ROOM, ((0, 0), (2, 0))), ((2, 1), (5, 1), 1e12)))


def test_a_robot_whose_unstarted_task_is_taken_goes_back_to_its_last_goal():
    fleet = fleet_of(["." * 20] * 2, ((0, 0), (1, 0)), ((12, 1), (17, 1)))
    run = checked_run(with_tasks(fleet, ((19, 1), (19, 0))))
    assert (state_at(run, 0, 2)["task"], run["tasks"][2]["robot"]) == (2, 1)
    assert paths_of(run)[0][-1] == [1, 0]


def test_robots_park_while_there_are_parking_cells():
    fleet = fleet_of(ROOM, ((0, 0), (1, 0)), ((0, 1), (3, 1)), ((0, 2), (5, 2)))
    run = checked_run(replace(fleet, parking=((7, 3), (0, 3))))
    assert [path[-1] for path in paths_of(run)] == [[0, 3], [7, 3], [5, 2]]


def test_a_parked_robot_goes_home_when_a_task_ends_on_its_cell():
    fleet = fleet_of(ROOM, ((0, 0), (1, 0)), ((7, 3), (0, 1)))
    run = checked_run(replace(fleet, parking=((0, 1),)))
    assert [path[-1] for path in paths_of(run)] == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("packets", "kinds"),
    [
        ("both", {"bounded", "infinite"}),
        ("bounded", {"bounded"}),
        ("infinite", {"infinite"}),
        ("none", set()),
    ],
)
def test_each_kind_of_packet_can_be_switched_off(packets, kinds):
    run = checked_run(crowd(1, 30), packets=packets, time_replans=True)
    changes = [change for robot in run["robots"] for _, change in robot["states"]]
    assert {kind for kind in ("bounded", "infinite") if any(c.get(kind) for c in changes)} == kinds
    assert len(run["replan_times"]) == run["stats"]["replans"]


def test_paths_do_not_depend_on_robots_that_are_never_heard():
    near = crowd(1, 30)
    rows = [row + "@@" + row for row in near.grid.rows]
    ends = [(task.start, task.goal) for task in near.tasks]
    others = [((goal[0] + 18, goal[1]), (start[0] + 18, start[1])) for start, goal in ends]
    alone, together = (checked_run(fleet_of(rows, *e)) for e in (ends, ends + others))
    assert paths_of(together)[:30] == paths_of(alone)


def test_a_robot_drives_as_if_alone_until_it_hears_another():
    fleet = case("corridor-swap")
    alone = checked_run(replace(fleet, robots=fleet.robots[:1], tasks=fleet.tasks[:1]))
    run = checked_run(fleet)
    heard = next(step for step, change in run["robots"][0]["states"] if change.get("links"))
    assert heard == 7
    assert paths_of(run)[0][: heard + 1] == paths_of(alone)[0][: heard + 1]
    assert paths_of(run)[0] != paths_of(alone)[0]


def test_a_seed_gives_the_same_run_under_any_hash_seed():
    script = (
        "import sys; sys.path[:0] = sys.argv[1:]; from test_lockstep import *;"
        "runs = [checked_run(f) for f in (crowd(1, 30), case('junction'))];"
        "print([(run['robots'], run['stats']) for run in runs])"
    )
    folders = [TEST_FOLDER / "lockstep", TEST_FOLDER, TEST_FOLDER.parent]
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script, *folders],
            env={**os.environ, "PYTHONHASHSEED": hash_seed},
        )
        for hash_seed in ("1", "2")
    }
    assert len(outputs) == 1
