import random
from dataclasses import replace

import pytest
from support.tiny_fleets import tiny_fleet

from prism_ros.formats.movingai import scenario_fleet
from prism_ros.lockstep.baselines.centralized import run_centralized
from prism_ros.lockstep.baselines.tpts import run_tpts
from prism_ros.lockstep.limits import Limits
from prism_ros.lockstep.record import run_from
from prism_ros.runs.validator import validate
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import Task

both_baselines = pytest.mark.parametrize("solver", [run_centralized, run_tpts])


def run(solver, fleet, should_stop=lambda: False):
    result = run_from(fleet, solver(fleet, Limits(should_stop)), 0.0)
    validate(fleet, result)
    return result


def fleet_of(rows, trips, robots):
    return scenario_fleet(Grid(rows), [Task(i, *trip) for i, trip in enumerate(trips)], robots)


def well_formed_fleet(seed):
    """Every start and goal is a bay off an open floor, so no resting robot cuts a route."""
    rng = random.Random(seed)
    rows = [".@" * 6, "." * 12, "." * 12, ".@" * 6]
    bays = [(column, row) for column in range(0, 12, 2) for row in (0, 3)]
    first = rng.sample(bays, 6)
    trips = [(first[i], first[i + 3]) for i in range(3)]
    trips += [(*rng.choices(bays, k=2), rng.choice((0, 0, 7.5, 90))) for _ in range(7)]
    fleet = fleet_of(rows, trips, robots=3)
    return replace(
        fleet,
        allocation=rng.choice(("distance", "manhattan")),
        parking=tuple(rng.sample(bays, rng.choice((0, 0, 2, 3)))),
    )


@both_baselines
def test_well_formed_instances_with_more_tasks_than_robots_are_solved(solver):
    for seed in range(10):
        assert run(solver, well_formed_fleet(seed))["status"] == "solved", seed


@both_baselines
def test_an_unreachable_task_is_refused_and_the_rest_are_done(solver):
    result = run(solver, fleet_of(["...@."], [((0, 0), (2, 0)), ((1, 0), (4, 0))], robots=1))
    assert result["status"] == "partial"
    assert result["tasks"][0]["finished"] == 2
    assert "cannot be reached" in result["tasks"][1]["reason"]


@both_baselines
def test_two_robots_reach_a_shared_goal_in_turn(solver):
    fleet = fleet_of([".....", "....."], [((0, 0), (2, 0)), ((4, 0), (2, 0))], robots=2)
    assert run(solver, fleet)["status"] == "solved"


@both_baselines
def test_the_time_limit_leaves_a_valid_run(solver):
    calls = iter(range(1000))
    result = run(solver, well_formed_fleet(0), lambda: next(calls) > 25)
    assert result["status"] == "timeout"


def test_cbs_proves_a_swap_in_a_corridor_impossible():
    fleet = fleet_of(["...."], [((0, 0), (3, 0)), ((3, 0), (0, 0))], robots=2)
    assert run(run_centralized, fleet)["status"] == "unsolvable"


def test_tpts_reports_an_ill_formed_instance_that_cbs_solves():
    fleet = fleet_of([".....", "@@.@@"], [((0, 0), (4, 0)), ((4, 0), (0, 0))], robots=2)
    result = run(run_tpts, fleet)
    assert result["status"] == "partial"
    assert "not well-formed" in result["tasks"][0]["reason"]
    assert run(run_centralized, fleet)["sum_of_costs"] == 11


def test_tpts_hands_a_task_to_a_robot_that_reaches_it_sooner():
    trips = [((0, 0), (1, 0)), ((11, 1), (8, 1)), ((10, 0), (11, 0))]
    result = run(run_tpts, fleet_of(["." * 12] * 2, trips, robots=2))
    assert (result["stats"]["task_swaps"], result["tasks"][2]["robot"]) == (1, 1)
    assert result["status"] == "solved"


def test_tpts_ends_with_a_valid_run_on_any_tiny_instance():
    statuses = {run(run_tpts, tiny_fleet(seed))["status"] for seed in range(30)}
    assert statuses >= {"solved", "partial"}
