"""Which rows of a fleet file are new, over several starts on one journal."""

from dataclasses import replace

import pytest
from support.dispatching import FLEET

from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.tasks import Task


def last_start(*files):
    """Each file is a string of names, and all rows have the same ends."""
    journal = Journal(None)
    for names in files:
        tasks = tuple(Task(i, (0, 0), (1, 0), name=name) for i, name in enumerate(names))
        dispatcher = Dispatcher(replace(FLEET, tasks=tasks), journal)
    return dispatcher


@pytest.mark.parametrize(
    ("files", "tasks"),
    [
        (["a", "", "b"], "ab"),
        (["a", "", "b", "b", "c"], "ab"),
        (["ab", "b", "bc"], "abc"),
        (["a", "b", "c", "c"], "a"),
        (["a", "", "a"], "a"),
        (["a", "", "a", "b"], "a"),
    ],
)
def test_a_row_is_an_edit_only_of_one_that_was_there_at_the_last_start(files, tasks):
    assert "".join(record.task.name for record in last_start(*files).records()) == tasks


def test_a_row_that_is_taken_for_an_edit_is_named():
    assert last_start("ab", "ba").start_notes == []
    (note,) = last_start("ab", "bc").start_notes
    assert note.startswith("row 1 of the task list is taken for task 0 of the journal")
    assert last_start("a" * 15, "b" * 15).start_notes[10:] == ["the same goes for 5 more rows"]
