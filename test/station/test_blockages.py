"""Tasks that lost bodies cut off."""

import pytest
from support.dispatching import LOST_S, Floor
from support.driving import make_fleet

from prism_ros.station.journal import Journal
from prism_ros.world.tasks import TaskState


def corridor(tasks, journal=None):
    """tb1 takes no tasks, and falls silent where it cuts off the last two cells."""
    floor = Floor(make_fleet(["." * 12], [(0, 0), (9, 0)], tasks), journal)
    floor.robots[1].accepts = False
    return floor.run(7).cut(1)


@pytest.mark.parametrize("release", [60, 60.5])
@pytest.mark.parametrize("ends", [((10, 0), (11, 0)), ((3, 0), (11, 0)), ((11, 0), (3, 0))])
def test_a_task_released_behind_a_lost_body_fails_and_is_given_to_nobody(ends, release):
    floor = corridor([(*ends, release)]).run(LOST_S)
    assert floor.task() == (TaskState.QUEUED, "")
    for _ in range(60):
        assert floor.run(0.5).holders() == []
    assert floor.dispatcher.records()[0].reason == "its way is blocked by tb1"
    assert floor.dispatcher.finished


def test_a_long_queue_fails_and_returns_a_part_at_a_time_with_few_waits_for_the_disk():
    journal, statements = Journal(None), []
    floor = corridor([((10, 0), (11, 0), 20)] * 1600, journal)
    journal._database.set_trace_callback(statements.append)
    book = floor.dispatcher.book

    def run(seconds):
        for _ in range(round(2 * seconds)):
            statements.clear()
            revision = book.revision
            floor.run(0.5)
            assert book.revision - revision <= 505
            assert statements.count("COMMIT") <= 5

    run(LOST_S + 6)
    assert book.counts[TaskState.FAILED] == 1600
    floor.cut(1, False)
    run(1)
    floor.dispatcher.cancel(1599)
    run(5)
    assert (book.counts[TaskState.FAILED], book.counts[TaskState.CANCELLED]) == (0, 1)
