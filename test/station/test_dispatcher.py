"""The dispatcher and the robots' task executors, with the test moving robots and cutting links."""

import itertools
import sys
from dataclasses import replace

import pytest
from support.dispatching import FLEET, LOST_S, Floor

from prism_ros.messages.dispatch import Phase
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.errors import InputError
from prism_ros.world.tasks import NO_TASK, Task, TaskRecord, TaskState


@pytest.fixture
def floor():
    """tb0 has been given a task from (3, 0) to (5, 0)."""
    floor = Floor()
    floor.dispatcher.add("first", (3, 0), (5, 0))
    assert floor.run().task() == (TaskState.ASSIGNED, "tb0")
    return floor


def test_a_task_is_started_and_done_on_arrival(floor):
    assert floor.move(0, (5, 0)).task() == (TaskState.ASSIGNED, "tb0")
    assert floor.move(0, (3, 0)).task() == (TaskState.STARTED, "tb0")
    assert floor.move(0, (5, 0)).task() == (TaskState.DONE, "tb0")
    assert floor.dispatcher.finished
    assert floor.robots[0].executor.progress.task_id == NO_TASK


def test_a_repeated_request_is_harmless_and_a_reused_one_is_an_error(floor):
    assert floor.dispatcher.add("first", (3, 0), (5, 0)).task.id == 0
    with pytest.raises(InputError, match="already made task 0"):
        floor.dispatcher.add("first", (3, 0), (4, 0))
    assert [floor.dispatcher.add("", (3, 0), (5, 0)).task.id for _ in "ab"] == [1, 2]


@pytest.mark.parametrize(
    ("start", "goal", "reason"),
    [
        ((0, 0), (40, 0), "off the map"),
        ((-1, 0), (1, 0), "off the map"),
        ((6, 1), (0, 0), "inside a wall"),
        ((0, 0), (11, 0), "cannot be reached"),
        ((11, 0), (11, 2), "no robot can reach"),
    ],
)
def test_an_impossible_task_is_refused_with_its_reason(start, goal, reason):
    record = Floor().dispatcher.add("r", start, goal)
    assert record.state is TaskState.REFUSED
    assert reason in record.reason


def test_a_task_goes_to_another_only_once_its_holder_has_let_go(floor):
    floor.robots[0].accepts = floor.robots[0].hears = False
    assert floor.run(10).holders() == ["tb0"]
    floor.robots[0].hears = True
    assert floor.run(3).holders() == ["tb1"]


def test_a_task_finished_while_it_was_being_taken_back_is_not_done_again(floor):
    floor.robots[0].accepts = floor.robots[0].hears = False
    floor.run().cut(0).move(0, (3, 0)).move(0, (5, 0))
    floor.robots[0].hears = True
    assert floor.run().robots[0].executor.progress.phase is Phase.DONE
    assert floor.cut(0, False).run().task() == (TaskState.DONE, "tb0")
    assert floor.holders() == []


def test_a_lost_robots_unstarted_task_goes_to_another_and_never_to_both(floor):
    floor.cut(0)
    for _ in range(2 * round(LOST_S)):
        assert len(floor.run(0.5).holders()) <= 1
    assert floor.task() == (TaskState.ASSIGNED, "tb1")
    assert floor.dispatcher.warnings == ("tb0 is lost",)
    assert floor.cut(0, False).run().holders() == ["tb1"]


def test_a_silent_robot_that_moves_keeps_its_task(floor):
    floor.cut(0)
    for step in range(round(LOST_S)):
        floor.move(0, (step % 2, 1))
    assert (floor.task(), floor.holders()) == ((TaskState.ASSIGNED, "tb0"), ["tb0"])


@pytest.mark.parametrize("said_so", [True, False])
def test_a_lost_robots_started_task_fails_and_can_be_queued_again(floor, said_so):
    floor.cut(0, not said_so).move(0, (3, 0)).move(0, (4, 2)).cut(0).run(LOST_S)
    assert floor.task() == (TaskState.FAILED, "tb0")
    assert ("was lost" if said_so else "may have started") in floor.dispatcher.records()[0].reason
    floor.dispatcher.requeue(0)
    assert floor.run().cut(0, False).run().holders() == ["tb1"]


def test_a_lost_robot_that_returns_goes_on_with_its_task(floor):
    floor.move(0, (3, 0)).cut(0).run(LOST_S).cut(0, False).run()
    assert (floor.task(), floor.holders()) == ((TaskState.STARTED, "tb0"), ["tb0"])


def test_a_task_finished_out_of_earshot_is_done_only_on_its_robots_word(floor):
    floor.cut(0).move(0, (3, 0)).move(0, (5, 0)).run(LOST_S)
    assert (floor.task(), floor.holders()) == ((TaskState.FAILED, "tb0"), [])
    floor.robots[0].restart(floor.now)
    assert floor.cut(0, False).run().task() == (TaskState.DONE, "tb0")


@pytest.mark.parametrize("dispatcher_restarts", [False, True])
def test_a_robot_that_passes_both_ends_without_the_task_has_not_done_it(dispatcher_restarts):
    floor = Floor().run()
    floor.robots[0].hears = False
    floor.dispatcher.add("unheard", (3, 0), (5, 0))
    floor.run().cut(0).move(0, (3, 0)).move(0, (5, 0)).run(LOST_S)
    assert floor.task() == (TaskState.FAILED, "tb0")
    if dispatcher_restarts:
        floor.dispatcher = Dispatcher(floor.fleet, floor.journal)
    assert floor.cut(0, False).run(3).task() == (TaskState.ASSIGNED, "tb0")


def test_a_status_that_comes_late_does_not_rule_out_a_start(floor):
    late = floor.robots[0].tick(floor.now)
    floor.cut(0).move(0, (3, 0)).move(0, (1, 1)).run(5)
    floor.dispatcher.on_status(late, floor.now)
    assert floor.run(LOST_S).task() == (TaskState.FAILED, "tb0")


@pytest.mark.parametrize(
    ("cells", "state"),
    [
        ([(1, 0)], TaskState.ASSIGNED),
        ([(3, 0), (5, 0)], TaskState.FAILED),
    ],
)
def test_an_agent_that_lost_its_progress_gets_the_task_back_unless_it_may_be_done(
    floor, cells, state
):
    floor.cut(0).run()
    for cell in cells:
        floor.move(0, cell)
    floor.robots[0].restart(floor.now, remembers=False)
    assert floor.cut(0, False).run(4).task() == (state, "tb0")


def test_a_restarted_agent_waits_for_the_dispatcher_before_it_goes_on(floor):
    floor.cut(0).robots[0].restart(floor.now)
    assert floor.run(LOST_S).holders() == ["tb1"]


def test_a_restarted_agent_gets_its_started_task_back(floor):
    floor.move(0, (3, 0)).move(0, (4, 0)).robots[0].restart(floor.now)
    assert floor.run(4).robots[0].executor.progress.phase is Phase.MISSION


def test_a_task_that_may_have_been_started_unseen_is_left_to_the_operator(floor):
    floor.cut(0).now += 10
    assert floor.run(LOST_S).task() == (TaskState.FAILED, "tb0")
    assert "may have started" in floor.dispatcher.records()[0].reason
    assert floor.holders() == []


def test_a_task_behind_a_lost_robot_fails_until_the_way_clears():
    floor = Floor().move(1, (7, 0)).cut(1)
    floor.dispatcher.add("behind", (9, 0), (1, 1))
    assert floor.run(LOST_S + 3).task()[0] is TaskState.FAILED
    assert "blocked by tb1" in floor.dispatcher.records()[0].reason
    assert floor.cut(1, False).run(3).task() == (TaskState.ASSIGNED, "tb1")


def test_a_started_task_can_be_cancelled_but_a_done_one_cannot(floor):
    floor.move(0, (3, 0)).dispatcher.cancel(0)
    with pytest.raises(InputError, match="not yet let go"):
        floor.dispatcher.requeue(0)
    assert floor.run().holders() == []
    floor.dispatcher.requeue(0)
    floor.run().move(0, (5, 0))
    for act, task_id in ((floor.dispatcher.cancel, 0), (floor.dispatcher.requeue, 0)):
        with pytest.raises(InputError, match="is done"):
            act(task_id)
    with pytest.raises(InputError, match="no task 7"):
        floor.dispatcher.cancel(7)


def test_a_task_waits_for_its_release_across_a_restart():
    floor = Floor(replace(FLEET, tasks=(Task(0, (3, 0), (5, 0), release=10.0),))).run(7)
    floor.dispatcher = Dispatcher(floor.fleet, floor.journal)
    assert floor.run(2).task()[0] is TaskState.QUEUED
    assert floor.run(3).task()[0] is TaskState.ASSIGNED


def test_idle_robots_are_sent_to_different_parking_cells():
    floor = Floor(replace(FLEET, parking=((5, 2), (4, 2)))).run()
    assert {robot.executor.target for robot in floor.robots} == {(5, 2), (4, 2)}


def test_a_robot_with_another_map_gets_no_task_and_is_named():
    floor = Floor()
    floor.robots[0].blank = replace(floor.robots[0].blank, map_fingerprint=1)
    floor.dispatcher.add("r", (1, 0), (2, 0))
    assert floor.run(7).task() == (TaskState.ASSIGNED, "tb1")
    assert floor.dispatcher.warnings == ("tb0 is given no task: it has another map",)


def test_the_first_task_waits_for_every_robot_or_for_five_seconds():
    floor = Floor().cut(1)
    floor.dispatcher.add("r", (1, 2), (2, 2))
    assert (floor.run(5).task()[0], floor.dispatcher.awaited) == (TaskState.QUEUED, ["tb1"])
    assert (floor.run(1).task(), floor.dispatcher.awaited) == ((TaskState.ASSIGNED, "tb0"), [])


def test_a_tick_and_its_message_do_not_grow_with_the_task_list():
    """Counted in calls and lines of Python, which do not depend on the computer."""

    def work(finished, queued):
        journal, task = Journal(None), Task(0, (3, 0), (5, 0))
        states = [TaskState.DONE] * finished + [TaskState.QUEUED] * queued
        journal.insert((str(i), TaskRecord(replace(task, id=i), s)) for i, s in enumerate(states))
        journal.set_fact("map", FLEET.grid.fingerprint)
        floor, events = Floor(FLEET, journal).run(), itertools.count()

        def trace(*_):
            next(events)
            return trace

        before = sys.gettrace()
        sys.settrace(trace)
        try:
            floor.move(0, (3, 0)).move(0, (5, 0)).run(10)
            changes = floor.dispatcher.changes()
        finally:
            sys.settrace(before)
        assert floor.dispatcher.book.counts[TaskState.DONE] == finished + 1
        return next(events), len(changes.records)

    (few, _), (many, listed) = work(0, 600), work(10_000, 5_000)
    assert many < 1.1 * few
    assert listed <= 100
