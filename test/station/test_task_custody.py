"""No task stays with a robot that is lost, and none is with two robots."""

import pytest
from support.dispatching import FLEET, LOST_S, Floor
from support.driving import make_fleet

from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.tasks import reasons
from prism_ros.world.errors import InputError
from prism_ros.world.tasks import Task, TaskRecord, TaskState


def test_a_swap_does_not_go_to_a_robot_that_was_lost_meanwhile():
    floor = Floor(make_fleet(["." * 20] * 3, [(0, 0), (19, 2)]))
    floor.robots[1].accepts = False
    floor.run(7).dispatcher.add("t", (16, 0), (14, 0))
    assert floor.run().task() == (TaskState.ASSIGNED, "tb0")
    floor.robots[0].hears, floor.robots[1].accepts = False, True
    assert floor.run(1).cut(1).run(LOST_S).dispatcher.warnings == ("tb1 is lost",)
    floor.robots[0].hears = True
    for _ in range(6):
        assert floor.run(0.5).task()[1] != "tb1"
    assert floor.holders() == ["tb0"]


def test_every_task_that_a_released_journal_holds_against_a_lost_robot_is_settled():
    journal, reason = Journal(None), reasons.lost_after_start("tb0")
    journal.set_fact("map", FLEET.grid.fingerprint)
    journal.insert(
        (str(i), TaskRecord(Task(i, (3, 0), (5, 0)), TaskState.FAILED, "tb0", reason))
        for i in range(3)
    )
    for _ in range(2):
        records = Floor(FLEET, journal).run(5).dispatcher.records()
        assert [record.reason for record in records] == [reasons.forgotten("tb0")] * 3
