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


def cancelled_unheard(how):
    """tb0 works on a task that has been cancelled, and no status of it has named the task."""
    floor = Floor().run()
    floor.dispatcher.add("t", (3, 0), (5, 0))
    floor.run(0.5).cut(0)
    for step in how:
        if step == "cancel":
            floor.dispatcher.cancel(0)
        else:
            floor.dispatcher = Dispatcher(floor.fleet, floor.journal)
    assert floor.holders() == ["tb0"]
    return floor


@pytest.mark.parametrize("how", [["cancel"], ["restart", "cancel"], ["cancel", "restart"]])
@pytest.mark.parametrize("is_heard_again", [True, False])
def test_a_cancelled_task_is_queued_again_only_once_its_robot_is_without_it(how, is_heard_again):
    floor = cancelled_unheard(how)
    for _ in range(2):
        with pytest.raises(InputError, match="tb0 has not yet let go"):
            floor.dispatcher.requeue(0)
        floor.run(7)
    assert floor.cut(0, not is_heard_again).run(3 if is_heard_again else LOST_S).holders() == []
    assert floor.dispatcher.requeue(0).state is TaskState.QUEUED


def test_a_robot_that_has_let_go_does_not_hold_up_the_task_by_falling_silent():
    floor = cancelled_unheard(["cancel"]).cut(0, False).run().cut(0)
    floor.dispatcher.add("next", (1, 0), (2, 0))
    assert floor.run().dispatcher.requeue(0).state is TaskState.QUEUED
