"""The dispatcher and the robots' task executors, with the test moving robots and cutting links."""

import sqlite3
from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.messages.dispatch import Phase, Status
from prism_ros.messages.sensing import Bodies, Body
from prism_ros.robot.agent import Agent
from prism_ros.robot.task_executor import TaskExecutor
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.errors import InputError
from prism_ros.world.frames import Pose
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import NO_TASK, Task, TaskState

ROWS = ["..........@.", "......@@@@@.", "......@@@@@."]
FLEET = make_fleet(ROWS, [(0, 0), (0, 2)])
LOST_S = FLEET.timing.lost_after_s + 2


class Robot:
    def __init__(self, fleet, spec):
        self.fleet, self.name, self.cell = fleet, spec.name, spec.start
        self.blank = next(m for m in Agent(fleet, spec.name, 1).tick(0) if isinstance(m, Status))
        self.boot = 0
        self.speaks = self.hears = self.accepts = True
        self.restart(0.0)

    def restart(self, now):
        self.executor, self.sequence, self.boot = TaskExecutor(self.fleet, now), 0, self.boot + 1

    def tick(self, now):
        executor = self.executor
        executor.check_trust(self.cell, now)
        executor.advance(Pose(*self.fleet.frame.centre(self.cell)), now)
        self.sequence += 1
        executor.note_status(self.sequence, now)
        return replace(
            self.blank,
            boot=self.boot,
            sequence=self.sequence,
            cell=self.cell,
            order_number=executor.order_number,
            task_id=executor.task_id,
            phase=executor.phase,
            accepts_tasks=self.accepts,
        )


class Floor:
    def __init__(self, fleet=FLEET, journal=None):
        self.fleet, self.journal, self.now = fleet, journal or Journal(None), 0.0
        self.dispatcher = Dispatcher(fleet, self.journal)
        self.robots = [Robot(fleet, spec) for spec in fleet.robots]

    def run(self, seconds=2):
        centre = self.fleet.frame.centre
        for _ in range(round(seconds * 2)):
            self.now += 0.5
            bodies = tuple(Body(r.name, *centre(r.cell), 0.124) for r in self.robots)
            self.dispatcher.on_bodies(Bodies(bodies), self.now)
            for robot in self.robots:
                status = robot.tick(self.now)
                if robot.speaks:
                    self.dispatcher.on_status(status, self.now)
            for assignment in self.dispatcher.tick(self.now):
                for robot in self.robots:
                    if robot.hears and (assignment.robot, assignment.boot) == (
                        robot.name,
                        robot.boot,
                    ):
                        robot.executor.take(assignment, self.now)
        return self

    def move(self, index, cell):
        self.robots[index].cell = cell
        return self.run()

    def cut(self, index, cut=True):
        self.robots[index].speaks = self.robots[index].hears = not cut
        return self

    def task(self, task_id=0):
        record = self.dispatcher.records()[task_id]
        return record.state, record.robot

    def holders(self):
        return [robot.name for robot in self.robots if robot.executor.is_working]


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
    assert floor.robots[0].executor.task_id == NO_TASK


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
    assert floor.run().robots[0].executor.phase is Phase.DONE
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
    assert "tb0 was lost" in floor.dispatcher.records()[0].reason
    floor.dispatcher.requeue(0)
    assert floor.run().cut(0, False).run().holders() == ["tb1"]


def test_a_lost_robot_that_returns_goes_on_with_its_task(floor):
    floor.move(0, (3, 0)).cut(0).run(LOST_S).cut(0, False).run()
    assert (floor.task(), floor.holders()) == ((TaskState.STARTED, "tb0"), ["tb0"])


def test_a_task_finished_out_of_earshot_counts_though_its_robot_dies(floor):
    floor.cut(0).move(0, (3, 0)).move(0, (5, 0)).run(LOST_S)
    assert floor.task() == (TaskState.DONE, "tb0")


def test_a_restarted_agent_gets_its_started_task_back(floor):
    floor.move(0, (3, 0)).move(0, (4, 0)).robots[0].restart(floor.now)
    assert floor.run(4).robots[0].executor.phase is Phase.MISSION


@pytest.mark.parametrize("restarts", [True, False])
def test_a_task_that_may_have_been_started_unseen_is_left_to_the_operator(floor, restarts):
    floor.cut(0).now += 10
    if restarts:
        floor.cut(0, False).robots[0].restart(floor.now)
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
    assert floor.run().task() == (TaskState.ASSIGNED, "tb1")
    assert floor.dispatcher.warnings == ("tb0 is given no task: it has another map",)


def test_a_restarted_dispatcher_goes_on_from_its_journal(tmp_path):
    fleet = replace(FLEET, tasks=(Task(0, (3, 0), (5, 0), name="mail"),))
    floor = Floor(fleet, Journal(tmp_path / "tasks.db"))
    floor.dispatcher.add("later", (1, 2), (2, 2))
    records = floor.run().move(0, (3, 0)).dispatcher.records()
    floor.journal.close()
    floor.dispatcher = Dispatcher(fleet, Journal(tmp_path / "tasks.db"))
    assert floor.dispatcher.records() == records
    assert floor.dispatcher.add("later", (1, 2), (2, 2)).task.id == 1
    assert floor.move(0, (5, 0)).task() == (TaskState.DONE, "tb0")


def test_a_journal_of_format_1_opens(tmp_path):
    """Spelled out here, so that a change of the schema cannot change this test with it."""
    database = sqlite3.connect(tmp_path / "old.db")
    database.executescript(
        f"""
        CREATE TABLE tasks (id INTEGER PRIMARY KEY, request TEXT UNIQUE, name, start_column,
            start_row, goal_column, goal_row, release, state, robot, reason);
        CREATE TABLE facts (name TEXT PRIMARY KEY, value);
        INSERT INTO tasks VALUES (0, 'r', 'mail', 3, 0, 5, 2, 1.5, 'failed', 'tb0', 'why');
        INSERT INTO facts VALUES ('map', {Grid(ROWS).fingerprint});
        PRAGMA application_id = 1347572557;
        PRAGMA user_version = 1;
        """
    )
    database.close()
    (record,) = Dispatcher(FLEET, Journal(tmp_path / "old.db")).records()
    assert record.task == Task(0, (3, 0), (5, 2), 1.5, "mail")
    assert (record.state, record.robot, record.reason) == (TaskState.FAILED, "tb0", "why")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("PRAGMA user_version = 2", "it has format 2"),
        ("PRAGMA application_id = 0", "some other database"),
        ("UPDATE tasks SET state = 'odd'", "damaged"),
        ("UPDATE facts SET value = 1 WHERE name = 'map'", "another map"),
        (None, "not a database"),
    ],
)
def test_a_journal_that_cannot_be_used_is_named_and_left_as_it_is(tmp_path, damage, cause):
    path = tmp_path / "tasks.db"
    journal = Journal(path)
    Dispatcher(FLEET, journal).add("r", (1, 0), (2, 0))
    journal.close()
    if damage:
        database = sqlite3.connect(path, isolation_level=None)
        database.execute(damage)
        database.close()
    else:
        path.write_text("a shopping list\n" * 100)
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"tasks.db: .*{cause}"):
        Dispatcher(FLEET, Journal(path))
    assert path.read_bytes() == before


def test_two_dispatchers_cannot_share_a_journal(tmp_path):
    first = Journal(tmp_path / "tasks.db")
    with pytest.raises(InputError, match="another dispatcher"):
        Journal(tmp_path / "tasks.db")
    first.close()
