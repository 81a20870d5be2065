from dataclasses import replace

import pytest
from support.driving import make_fleet
from support.runs import driven_run, lockstep_run

from prism_ros.runs.run_file import new_run
from prism_ros.runs.validator import InvalidRun, validate

BOTH = pytest.mark.parametrize("make", [lockstep_run, driven_run])


def path(index, *cells):
    return lambda run: run["robots"][index].update(path=[*map(list, cells)])


def task(index, **changes):
    return lambda run: run["tasks"][index].update(changes)


def top(**changes):
    return lambda run: run.update(changes)


def shift(index, x=0.0, y=0.0, after_s=-1.0, ramp_s=1e-9):
    def change(run):
        for pose in run["robots"][index]["poses"]:
            share = min(max((pose[0] - after_s) / ramp_s, 0), 1)
            pose[1:3] = pose[1] + share * x, pose[2] + share * y

    return change


def assert_refused(fleet, run, rule):
    with pytest.raises(InvalidRun, match=rule):
        validate(fleet, run)


@BOTH
@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (top(format=3), "format 3"),
        (lambda run: run["map"].update(rows=["....", "...."]), "map is not the fleet's"),
        (lambda run: run["robots"].reverse(), "robots are not the fleet's"),
        (lambda run: run["tasks"].pop(), "missing or repeated"),
        (task(1, id=0), "missing or repeated"),
        (task(0, goal=[1, 0]), "task 0 is not the fleet's"),
        (task(0, finished=None), "not done and gives no reason"),
        (task(0, finished=None, reason="died"), "status is solved but task 0"),
        (top(status="partial"), "partial but every task is done"),
        (task(0, robot=None), "has no 'robot'"),
        (task(0, started=2, finished=1), "finishes before it starts"),
        (task(1, robot=0), "overlaps another task of tb0"),
        (task(0, started=1), "tb0 is not at its start"),
        (task(0, finished=1), "tb0 is not at its goal"),
    ],
)
def test_a_false_account_is_refused(make, change, rule):
    fleet, run = make()
    validate(fleet, run)
    change(run)
    assert_refused(fleet, run, rule)


@BOTH
def test_a_task_may_not_start_before_its_release(make):
    fleet, run = make()
    tasks = (replace(fleet.tasks[0], release=1), fleet.tasks[1])
    assert_refused(replace(fleet, tasks=tasks), run, "starts unreleased")


@BOTH
def test_a_partial_run_is_valid_until_it_is_unsafe(make):
    fleet, run = make()
    run["status"] = "partial"
    task(1, finished=None, started=None, robot=None, reason="refused")(run)
    validate(fleet, run)
    (path(1, (2, 1), (2, 0)) if make is lockstep_run else shift(1, 0, 0.3, 0, 1))(run)
    assert_refused(fleet, run, "tb0 and tb1")


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (path(0, (1, 0), (2, 0)), "tb0 begins on the wrong cell"),
        (path(0, (0, 0), (1, 0), (2, 0), (3, 0)), "tb0 is in a wall at step 3"),
        (path(0, (0, 0), (-1, 0)), "tb0 is in a wall at step 1"),
        (path(0, (0, 0), (2, 0)), "tb0 jumps at step 1"),
        (path(1, (2, 1), (1, 1), (1, 0), (2, 0)), "tb0 and tb1 share a cell at step 3"),
        (path(1, (2, 1), (2, 0), (1, 0)), "tb0 and tb1 swap cells at step 2"),
        (path(0, (0, 0), (1, 0), (2, 0), (1, 0)), "tb0 ends away from its resting cell"),
        (top(sum_of_costs=3), "sum_of_costs is 3 but the paths cost 4"),
        (top(makespan=1), "makespan is 1"),
        (top(makespan=3), "makespan is 3"),
    ],
)
def test_a_broken_lockstep_rule_is_named(change, rule):
    fleet, run = lockstep_run()
    change(run)
    assert_refused(fleet, run, rule)


def test_a_robot_may_end_on_a_parking_cell():
    fleet, run = lockstep_run()
    path(0, (0, 0), (1, 0), (2, 0), (1, 0))(run)
    run["sum_of_costs"] = 5
    assert_refused(replace(fleet, parking=((0, 0),)), run, "ends away")
    validate(replace(fleet, parking=((1, 0),)), run)


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (top(cell_size=0.4), "cell_size is not the fleet's"),
        (lambda run: run["robots"][0].update(poses=[]), "tb0 has no poses"),
        (shift(0, x=0.2), "tb0 begins on the wrong cell"),
        (shift(0, x=0.1, after_s=1.05), "tb0 jumps at 1.10 s"),
        (lambda run: run["robots"][0]["poses"].__delitem__(slice(5, 9)), "moves unrecorded"),
        (shift(0, y=0.13, after_s=0, ramp_s=1), "tb0 touches a wall at 1.00 s"),
        (shift(0, x=0.13, after_s=4, ramp_s=1), "tb0 touches a wall at 5.00 s"),
        (shift(1, y=0.26, after_s=0, ramp_s=1), "tb0 and tb1 touch at 2.3"),
    ],
)
def test_a_broken_driving_rule_is_named(change, rule):
    fleet, run = driven_run()
    change(run)
    assert_refused(fleet, run, rule)


def test_a_jump_is_excused_only_while_the_robot_is_handled():
    fleet, run = driven_run()
    shift(0, x=0.1, after_s=1.05)(run)
    run["robots"][0]["handled"] = [[1.0, 1.1]]
    validate(fleet, run)
    run["robots"][0]["handled"] = [[2.0, 2.1]]
    assert_refused(fleet, run, "jumps")


def test_one_swap_among_400_robots_is_found():
    starts = [(column, row) for row in range(20) for column in range(20)]
    fleet = make_fleet(["." * 20] * 20, starts)
    robots = [{"id": f"tb{i}", "path": [list(start)] * 100} for i, start in enumerate(starts)]
    run = new_run(fleet, 4, "solved", robots, [])
    run.update(sum_of_costs=0, makespan=0)
    validate(fleet, run)
    robots[215]["path"][70], robots[235]["path"][70] = starts[235], starts[215]
    assert_refused(fleet, run, "tb215 and tb235 swap cells at step 70")


def test_a_robot_can_arrive_while_it_is_pushed_or_just_lifted_but_not_long_after():
    fleet, run = driven_run()
    run["robots"][0]["handled"] = [[4.5, None]]
    validate(fleet, run)
    del run["robots"][0]["poses"][47:]
    validate(fleet, run)
    del run["robots"][0]["poses"][37:]
    run["robots"][0]["handled"] = [[3.5, None]]
    assert_refused(fleet, run, "tb0 is not at its goal")
