"""Lists of stops and waits, in lock-step."""

import random
from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.lockstep.runner import run_lockstep
from prism_ros.runs.validator import InvalidRun, validate
from prism_ros.sim.soak.scenarios import building, random_fleet
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import RadioSpec
from prism_ros.world.tasks import Task, TaskStop


def waiting_in_the_way(rows, reach="min"):
    tasks = (
        Task.through(0, [TaskStop((4, 0), wait_s=20), TaskStop((8, 0))], robot="tb0"),
        Task.through(1, [TaskStop((7, 0))], robot="tb1"),
    )
    return replace(make_fleet(rows, [(3, 0), (0, 0)]), tasks=tasks, radio=RadioSpec(range=reach))


@pytest.mark.parametrize("reach", ["min", "full"])
@pytest.mark.parametrize(
    ("rows", "is_behind"), [(["." * 9] * 2, False), (["." * 9, "@@@.@@@@@"], True)]
)
def test_a_waiting_robot_stays_and_the_other_goes_round_it_or_behind_it(rows, is_behind, reach):
    fleet = waiting_in_the_way(rows, reach)
    run = run_lockstep(fleet)
    validate(fleet, run)
    assert run["status"] == "solved"
    assert run["robots"][0]["path"][1:23] == [[4, 0]] * 21 + [[5, 0]]
    assert (run["tasks"][1]["finished"] > 21) == is_behind


def test_the_validator_notices_a_short_wait_a_skipped_stop_and_the_wrong_robot():
    fleet = waiting_in_the_way(["." * 9] * 2)
    first, second = fleet.tasks
    for task, rule in (
        (replace(first, stops=(TaskStop((4, 0), wait_s=21), first.stops[1])), "skips stop 1"),
        (replace(first, stops=(first.stops[0], TaskStop((0, 1)), first.stops[1])), "skips stop 2"),
        (replace(first, robot="tb1"), "is not for tb0"),
    ):
        run = run_lockstep(fleet)
        del run["tasks"][0]["stops"], run["tasks"][0]["named_robot"]
        with pytest.raises(InvalidRun, match=rule):
            validate(replace(fleet, tasks=(task, second)), run)


@pytest.mark.parametrize("solver", ["cbs", "tpts"])
def test_a_baseline_says_what_it_cannot_do(solver):
    with pytest.raises(InputError, match=f"task 0 .* {solver} cannot"):
        run_lockstep(waiting_in_the_way(["." * 9] * 2), solver)


@pytest.mark.parametrize("seed", range(30))
def test_mixed_jobs_in_a_building_are_all_done(seed):
    draw = random.Random(seed)
    fleet = random_fleet(building(3, 2, draw), draw.randint(2, 10), 0, seed)
    places = draw.sample(fleet.grid.free_cells(), 8)
    tasks = tuple(
        Task.through(
            index,
            [
                TaskStop(draw.choice(places), draw.choice((0, 0, 1, 12)))
                for _ in range(draw.randint(1, 4))
            ],
            robot=draw.choice(("", "", "tb0", "tb1")),
            priority=draw.randint(-1, 2),
            release=draw.choice((0, 0, 40)),
        )
        for index in range(20)
    )
    fleet = replace(fleet, tasks=tasks, radio=RadioSpec(range=draw.choice(("min", "full"))))
    run = run_lockstep(fleet, time_limit_s=30)
    validate(fleet, run)
    assert run["status"] == "solved"


def test_waits_that_would_fill_the_memory_are_refused():
    task = Task.through(0, [TaskStop((1, 0), wait_s=86_400)] * 100)
    with pytest.raises(InputError, match="2,500,000 steps in a task"):
        run_lockstep(replace(waiting_in_the_way(["." * 9]), tasks=(task,)))
