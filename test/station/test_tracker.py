import math

import pytest
from support.driving import make_fleet

from prism_ros.messages.sensing import Bodies, Body
from prism_ros.station.tracker import Tracker
from prism_ros.world.frames import Pose

HOME = Pose(1.25, 1.25, 0.0)


@pytest.fixture
def tracker():
    tracker = Tracker(make_fleet(["." * 10] * 10, [(2, 7), (5, 5)]))
    tracker.on_pose("tb0", HOME, 0.0)
    return tracker


def test_it_lists_what_it_has_seen_strangers_too(tracker):
    tracker.on_pose("cart", Pose(3, 3, 0), 0.25)
    listed = Body("tb0", 1.25, 1.25, 0.124, 0.25), Body("cart", 3, 3, 0.124, 0.0)
    assert tracker.tick(0.25) == Bodies(listed)


@pytest.mark.parametrize("wild", [None, Pose(math.nan, 0, 0), Pose(), Pose(4, 4, 0)])
def test_a_body_with_wild_poses_stays_where_it_was_and_ages(tracker, wild):
    for tick in range(1, 9):
        tracker.on_pose("tb0", wild, tick / 10)
    assert tracker.tick(0.8).bodies == (Body("tb0", 1.25, 1.25, 0.124, 0.8),)


def test_a_carried_body_is_listed_at_its_new_place(tracker):
    for tick in range(50, 63):
        tracker.on_pose("tb0", Pose(4, 4, 1), tick / 10)
    assert tracker.tick(6.2).bodies == (Body("tb0", 4, 4, 0.124, 0.0),)


def test_only_a_vanished_body_can_be_removed_and_it_can_come_back(tracker):
    assert "still sees tb0" in tracker.remove("tb0", 1.0)
    assert "no body named 'tb9'" in tracker.remove("tb9", 5.0)
    assert tracker.remove("tb0", 5.0) == tracker.remove("tb0", 5.1) == ""
    assert tracker.tick(6.0) == Bodies((), ("tb0",))
    tracker.on_pose("tb0", Pose(4, 4, 0), 7.0)
    assert tracker.tick(7.0) == Bodies((Body("tb0", 4, 4, 0.124, 0.0),))
