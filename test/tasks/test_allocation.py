import pytest

from prism_ros.tasks.allocation import Allocator, Worker
from prism_ros.world.grid import NO_VERTEX, Grid
from prism_ros.world.tasks import Task

LINE = Grid(["." * 30])
WALLED = Grid([".@...", ".@...", ".@...", "....."])
SPLIT = Grid(["..@.."])


def at(column):
    return Task(column, (column, 0), (29, 0))


def test_the_default_rule_measures_the_true_way_and_the_papers_ignores_walls():
    tasks = [Task(0, (2, 0), (4, 0)), Task(1, (0, 3), (4, 0))]
    assert Allocator(WALLED).assign([Worker("a", 0)], tasks) == {"a": 1}
    assert Allocator(WALLED, "manhattan").assign([Worker("a", 0)], tasks) == {"a": 0}


def test_a_nearer_robot_takes_over_an_unstarted_task():
    workers = [Worker("a", 0, task_id=20), Worker("b", 18)]
    assert Allocator(LINE).assign(workers, [at(20)]) == {"b": 20}


def test_two_robots_swap_tasks_when_that_saves_travel():
    workers = [Worker("a", 0, task_id=20), Worker("b", 21, task_id=1)]
    assert Allocator(LINE).assign(workers, [at(1), at(20)]) == {"a": 1, "b": 20}


def test_a_held_task_is_not_taken_for_a_small_gain():
    workers = [Worker("a", 8, task_id=10), Worker("b", 11)]
    assert Allocator(LINE).assign(workers, [at(10)]) == {"a": 10}


def test_a_new_task_goes_to_the_nearest_robot_for_any_gain():
    assert Allocator(LINE).assign([Worker("a", 8), Worker("b", 11)], [at(10)]) == {"b": 10}


def test_a_busy_robot_is_given_nothing():
    workers = [Worker("a", 10, busy_until_vertex=11), Worker("b", 0)]
    assert Allocator(LINE).assign(workers, [at(10)]) == {"b": 10}


def test_a_task_is_left_for_the_robot_that_will_finish_beside_it():
    workers = [Worker("a", 10), Worker("b", 25, busy_until_vertex=15)]
    assert Allocator(LINE).assign(workers, [at(14), at(5)]) == {"a": 5}


def test_an_old_task_goes_before_a_nearer_one_that_came_much_later():
    tasks = [Task(0, (20, 0), (29, 0)), Task(1, (1, 0), (0, 0), release=1000)]
    assert Allocator(LINE).assign([Worker("a", 0)], tasks) == {"a": 0}


def test_no_robot_is_given_a_task_that_it_cannot_reach():
    for rule in ("distance", "manhattan"):
        assert Allocator(SPLIT, rule).assign([Worker("a", 1)], [Task(0, (3, 0), (4, 0))]) == {}


def test_parking_is_the_nearest_cell_in_reach():
    assert Allocator(LINE).nearest_parking(10, [0, 13, 29]) == 13
    assert Allocator(SPLIT).nearest_parking(1, [3]) == NO_VERTEX


@pytest.mark.parametrize(("long_first", "taken"), [(False, 0), (True, 1)])
def test_the_longer_of_the_last_tasks_may_go_first(long_first, taken):
    grid = Grid(["." * 21] * 2)
    tasks = [Task(0, (9, 0), (9, 1)), Task(1, (11, 0), (3, 1))]
    allocator = Allocator(grid, long_first=long_first)
    assert allocator.assign([Worker("a", 10), Worker("b", 0, busy_until_vertex=10)], tasks) == {
        "a": taken
    }
