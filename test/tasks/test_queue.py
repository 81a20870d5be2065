"""Named robots, priorities and refusals, seen in lock-step runs."""

from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.lockstep.runner import run_lockstep
from prism_ros.runs.validator import validate
from prism_ros.tasks.task_queue import PASSED_OVER_TIMES
from prism_ros.world.frames import Pose
from prism_ros.world.tasks import Task, TaskStop

ROWS = ["..........@.", "..........@.", "..........@."]
ACROSS = {"stops": [TaskStop((0, 1)), TaskStop((9, 1))]}


def go(column, row=0, **fields):
    return {"stops": [TaskStop((column, row))], **fields}


def planned(jobs, robots=((0, 0),)):
    tasks = tuple(Task.through(index, **job) for index, job in enumerate(jobs))
    fleet = replace(make_fleet(ROWS, robots), tasks=tasks)
    run = run_lockstep(fleet)
    validate(fleet, run)
    return run["tasks"]


def order(tasks):
    return [task["id"] for task in sorted(tasks, key=lambda task: task["finished"])]


def test_a_named_robot_does_its_tasks_in_order_though_another_is_nearer():
    jobs = [go(9, robot="tb0"), go(1, robot="tb0", priority=9), go(8, robot="tb0")]
    tasks = planned(jobs, [(0, 0), (9, 1)])
    assert (order(tasks), {task["robot"] for task in tasks}) == ([0, 1, 2], {0})


def test_a_row_that_is_not_due_holds_back_its_robots_later_rows_but_no_shared_task():
    assert order(planned([go(3, robot="tb0", release=30), go(1, robot="tb0"), go(9)])) == [2, 0, 1]


def test_a_higher_priority_goes_first_however_far_it_is():
    assert order(planned([go(1, priority=-1), go(2), go(9, priority=3), go(5, priority=1)])) == [
        2,
        3,
        1,
        0,
    ]


def test_an_urgent_task_takes_the_nearest_robot_off_an_unstarted_one():
    urgent = planned([go(9), go(4, 1, priority=1, release=3)])[1]
    assert urgent["finished"] == 3 + 2


@pytest.mark.parametrize("stream", [{"priority": 5}, {"robot": "tb0"}])
def test_a_stream_that_goes_first_does_not_starve_the_rest(stream):
    jobs = [go(5, 2), *[ACROSS | stream] * 40]
    assert order(planned(jobs)).index(0) == PASSED_OVER_TIMES


def test_urgent_shared_tasks_do_not_starve_a_named_one():
    jobs = [go(5, 2, robot="tb0"), *[ACROSS | {"priority": 5}] * 40]
    assert order(planned(jobs)).index(0) == PASSED_OVER_TIMES


NEAR_WALL = TaskStop((3, 0), exact=True, pose=Pose(1.75, 1.4, 0.0))


@pytest.mark.parametrize(
    ("job", "reason"),
    [
        (go(3, robot="tb7"), "robot 'tb7'"),
        (go(11, robot="tb0"), "tb0 cannot reach its goal [11, 0]"),
        (go(3, priority=101), "its priority is 101"),
        ({"stops": [TaskStop((3, 0)), TaskStop((11, 0))]}, "stop 2 at [11, 0] cannot be reached"),
        ({"stops": [TaskStop((3, 0)), TaskStop((10, 0))]}, "stop 2 at [10, 0] is inside a wall"),
        ({"stops": [TaskStop((3, 0), wait_s=-1)]}, "has a wait of -1 s"),
        ({"stops": [TaskStop((3, 0), timeout_s=5)]}, "needs no confirmation"),
        ({"stops": [TaskStop((3, 0))] * 101}, "101 stops, and the limit is 100"),
        ({"stops": [NEAR_WALL]}, "within 0.164 m of a blocked cell"),
    ],
)
def test_an_impossible_job_is_refused_with_its_reason_and_the_rest_go_on(job, reason):
    refused, other = planned([job, {"stops": [TaskStop((3, 0))] * 100}], [(0, 0), (11, 2)])
    assert reason in refused["reason"]
    assert (refused["finished"], other["finished"]) == (None, 3)
