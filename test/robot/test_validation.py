from prism_ros.messages.dispatch import TaskAssignment
from prism_ros.messages.validation import is_valid
from prism_ros.world.grid import Grid


def test_a_verdict_is_remembered_only_for_the_same_message_on_the_same_map():
    open_map, walled = Grid(["..."]), Grid(["..@"])
    inside, outside = (TaskAssignment("tb0", 1, 1, 0, 0, (0, 0), (x, 0)) for x in (2, 3))
    for message, grid in ((inside, walled), (outside, open_map)):
        assert [is_valid(inside, open_map) for _ in range(2)] == [True, True]
        assert [is_valid(message, grid) for _ in range(2)] == [False, False]
