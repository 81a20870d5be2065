"""What a dispatcher makes of the journal that an earlier one left."""

import sqlite3
from dataclasses import replace

import pytest
from support.dispatching import FLEET, ROWS, Floor

from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.errors import InputError
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import Task, TaskState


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
        ("PRAGMA user_version = 3", "it has format 3"),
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


def restarted(rows, later_rows):
    """Finish every row of one fleet file, and return the queued tasks of a start on another."""
    journal = Journal(None)
    fleets = [
        replace(FLEET, tasks=tuple(Task(i, *row) for i, row in enumerate(tasks)))
        for tasks in (rows, later_rows)
    ]
    for record in Dispatcher(fleets[0], journal).records():
        journal.update(replace(record, state=TaskState.DONE, robot="tb0"))
    Dispatcher(fleets[1], journal)
    records = Dispatcher(fleets[1], journal).records()
    return [(r.task.start, r.task.goal, r.task.name) for r in records if r.state.is_open]


A, B, C = ((0, 0), (1, 0)), ((2, 0), (3, 0)), ((4, 0), (5, 0))


@pytest.mark.parametrize(
    ("rows", "later_rows", "queued"),
    [
        ([A, B, C], [B, C], []),
        ([A, B, C], [C, A, B], []),
        ([A, B], [C, A, B], [(*C, "")]),
        ([A, A, B], [A, B], []),
        ([A, B], [A, A, B], [(*A, "")]),
        ([(*A, 0, "old")], [(*A, 5, "renamed")], []),
        ([(*A, 0, "old")], [(*A, 0, "new"), (*A, 0, "old")], [(*A, "new")]),
    ],
)
def test_an_edited_fleet_file_adds_only_its_new_rows(rows, later_rows, queued):
    assert restarted(rows, later_rows) == queued


def test_a_robots_task_of_another_mission_is_not_taken_for_this_ones():
    fleet = replace(FLEET, tasks=(Task(0, (3, 0), (5, 0)),))
    floor = Floor(fleet).run().move(0, (3, 0)).cut(0).move(0, (5, 0))
    floor.dispatcher = Dispatcher(fleet, Journal(None))
    assert floor.cut(0, False).run(4).task() == (TaskState.ASSIGNED, "tb0")
    assert floor.robots[0].executor.target == (3, 0)
