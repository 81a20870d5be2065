"""Confirmations, and what becomes of a list of stops when its robot or the dispatcher fails."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from support.dispatching import FLEET, LOST_S, Floor

from prism_ros import api
from prism_ros.messages.requests import StopRequest, TaskRequest
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.errors import InputError
from prism_ros.world.frames import Pose
from prism_ros.world.tasks import TaskState

RELEASE = Path(__file__).parents[1] / "promises" / "0.1.0"


def delivery(timeout_s=0.0, **fields):
    """Return a floor on which tb0 has made the first stop, and waits at the second."""
    floor = Floor()
    held = StopRequest("4,0", confirm=True, timeout_s=timeout_s)
    stops = StopRequest("2,0"), held, held, StopRequest("6,0")
    floor.dispatcher.submit(TaskRequest(stops, **fields))
    return floor.run().move(0, (2, 0)).move(0, (4, 0))


def progress(floor):
    record = floor.dispatcher.records()[0]
    return record.stops_done, record.awaits_confirmation


def test_a_repeated_confirmation_does_not_release_the_next_stop():
    floor = delivery().run(100)
    assert progress(floor) == (1, True)
    floor.dispatcher.confirm(0, 2)
    assert progress(floor.run()) == (2, True)
    floor.dispatcher.confirm(0, 2)
    assert progress(floor.run()) == (2, True)
    floor.dispatcher.confirm(0)
    assert floor.run().move(0, (6, 0)).task() == (TaskState.DONE, "tb0")


@pytest.mark.parametrize("stop", [-1, 1, 3, 9])
def test_only_the_stop_at_which_the_robot_waits_can_be_confirmed(stop):
    with pytest.raises(InputError, match=f"waits at stop 2, not {stop}"):
        delivery().dispatcher.confirm(0, stop)


def test_a_stop_that_nobody_confirms_in_time_fails_its_task_and_frees_its_robot():
    floor = delivery(timeout_s=10).run(7)
    assert floor.task() == (TaskState.STARTED, "tb0")
    assert floor.run(5).dispatcher.records()[0].reason == "nobody confirmed stop 2 within 10 s"
    assert floor.holders() == []
    with pytest.raises(InputError, match="is failed"):
        floor.dispatcher.confirm(0, 2)


def test_both_may_restart_after_a_confirmation_that_the_robot_never_heard():
    floor = delivery().cut(0)
    floor.dispatcher.confirm(0, 2)
    floor.dispatcher = Dispatcher(FLEET, floor.journal)
    floor.robots[0].restart(floor.now)
    assert floor.robots[0].executor.target == (4, 0)
    assert progress(floor.cut(0, False).run(8)) == (2, True)


def test_a_robot_that_forgot_its_progress_repeats_no_stop():
    floor = delivery()
    floor.robots[0].restart(floor.now, remembers=False)
    assert floor.run(6).task() == (TaskState.FAILED, "tb0")


def test_a_lost_robot_goes_on_from_its_stop_and_gets_its_later_tasks_back():
    floor = delivery(robot="tb0")
    floor.dispatcher.submit(TaskRequest((StopRequest("0,0"),), robot="tb0"))
    floor.cut(0).run(LOST_S)
    assert floor.dispatcher.records()[1].reason == "it is for tb0, which is lost"
    floor.cut(0, False).run(4)
    assert (floor.task(0), floor.task(1)) == ((TaskState.STARTED, "tb0"), (TaskState.QUEUED, ""))
    assert progress(floor) == (1, True)


def test_an_old_task_is_left_to_the_journal_and_its_request_still_adds_nothing():
    floor, request = Floor(), TaskRequest((StopRequest("10,0"),), request_id="first")
    refused = floor.dispatcher.submit(request)
    for _ in range(300):
        floor.dispatcher.add("", (10, 0), (0, 0))
    assert len(floor.run().dispatcher.book.records) <= 100
    assert floor.dispatcher.submit(request) == floor.dispatcher.book[0] == refused
    with pytest.raises(InputError, match="already made task 0"):
        floor.dispatcher.submit(TaskRequest((StopRequest("10,0", 5),), request_id="first"))


@pytest.mark.parametrize(
    ("stops", "cause"),
    [
        ((), "1 to 100 stops, not 0"),
        ((StopRequest("1,0"), StopRequest("attic")), "stop 2: 'attic' is not"),
        ((StopRequest("x=1,y=1,yaw=90"),), "radians"),
        ((StopRequest("1,0", float("nan")),), "finite"),
    ],
)
def test_a_request_that_cannot_be_read_adds_nothing(stops, cause):
    dispatcher = Floor().dispatcher
    with pytest.raises(InputError, match=cause):
        dispatcher.submit(TaskRequest(stops))
    assert dispatcher.records() == []


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0], list(database.iterdump())


@pytest.mark.parametrize("obstacle", [None, "the copy", "the last column"])
def test_a_journal_of_format_1_is_kept_whether_or_not_its_migration_succeeds(tmp_path, obstacle):
    path = shutil.copy(RELEASE / "state" / "journal.sqlite", tmp_path)
    if obstacle == "the copy":
        Path(f"{path}.format1").mkdir()
    elif obstacle:
        with closing(sqlite3.connect(path)) as database:
            database.execute(
                "CREATE TRIGGER t BEFORE UPDATE ON tasks BEGIN SELECT RAISE(FAIL, 'full'); END"
            )
    before, fleet = dump(path), api.load_fleet(RELEASE / "fleets" / "mission.fleet.yaml")
    with closing(Journal(path)) as journal:
        if obstacle:
            with pytest.raises(InputError, match="so it is unchanged"):
                Dispatcher(fleet, journal)
        else:
            Dispatcher(fleet, journal)
    assert dump(path if obstacle else f"{path}.format1") == before
    assert dump(path)[0] == (1 if obstacle else 2)


def test_tasks_of_one_stop_do_not_starve_the_rest():
    floor = Floor(replace(FLEET, robots=FLEET.robots[:1]))
    floor.dispatcher.submit(TaskRequest((StopRequest("9,0"),)))
    for _ in range(40):
        floor.dispatcher.submit(TaskRequest((StopRequest("0,0"),), priority=1))
    floor.robots[0].cell = (1, 0)
    assert floor.run(70).task() == (TaskState.QUEUED, "")
    floor.move(0, (0, 0)).run(25)
    assert floor.task() == (TaskState.ASSIGNED, "tb0")
    assert 10 <= floor.dispatcher.book.counts[TaskState.DONE] <= 11


def test_a_task_for_a_robot_that_was_never_heard_fails_and_says_why():
    floor = Floor().cut(1)
    floor.dispatcher.submit(TaskRequest((StopRequest("3,0"),), robot="tb1"))
    assert floor.run(LOST_S + 6).dispatcher.records()[0].reason == "it is for tb1, which is lost"


def test_a_named_task_that_was_cut_off_is_not_done_after_later_ones():
    floor = Floor().run().move(1, (7, 0)).cut(1).run(LOST_S)
    floor.dispatcher.submit(TaskRequest((StopRequest("9,0"),), robot="tb0"))
    assert floor.run(4).dispatcher.records()[0].reason == "its way is blocked by tb1"
    assert floor.cut(1, False).run(6).task()[0] is TaskState.FAILED


def test_without_chargers_a_task_waits_for_charge_unless_no_battery_would_do():
    floor = Floor(replace(FLEET, robots=FLEET.robots[:1]))
    robot = floor.robots[0]
    for wait_s in (8000, 100):
        floor.dispatcher.submit(TaskRequest((StopRequest("3,0", wait_s),), robot="tb0"))
    robot.blank = replace(robot.blank, charge=0.45)
    assert "more than one charge" in floor.run(6).dispatcher.records()[0].reason
    assert floor.dispatcher.warnings == ("tb0 has too little charge for the open tasks",)
    robot.blank = replace(robot.blank, charge=0.6)
    assert floor.run().task(1) == (TaskState.ASSIGNED, "tb0")


def test_a_late_pose_at_a_stop_that_the_robot_has_left_is_no_arrival():
    floor = Floor()
    floor.dispatcher.submit(TaskRequest((StopRequest("2,0"),), robot="tb0"))
    executor, there = floor.run().robots[0].executor, Pose(*FLEET.frame.centre((2, 0)))
    executor.advance(there, floor.now, carried=there._replace(x=there.x + 0.11))
    assert executor.progress.stops_done == 0
    executor.advance(there, floor.now, carried=there._replace(x=there.x + 0.09))
    assert executor.progress.stops_done == 1
