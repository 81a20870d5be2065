import itertools
import random

from prism_ros.messages.stops import WHOLE_FLEET
from prism_ros.robot.control.stop_latch import RELEASES_KEPT, StopLatch


def test_the_fleets_stop_and_a_robots_are_released_apart():
    latch = StopLatch()
    latch.press(1)
    latch.press(2, "tb0")
    latch.release("tb0")
    assert latch.holds("tb0") and latch.holds("tb1")
    latch.press(3, "tb0")
    latch.release()
    assert latch.holds("tb0") and not latch.holds("tb1")


def test_a_resume_does_not_undo_a_press_that_it_has_not_seen():
    here = StopLatch()
    here.press(1)
    there = StopLatch(here.stops)
    here.release()
    there.press(2)
    here.merge(there.stops)
    assert here.stopped == {WHOLE_FLEET}


def test_an_old_copy_does_not_bring_a_released_stop_back():
    latch = StopLatch()
    latch.press(1)
    old = latch.stops
    latch.release()
    latch.merge(old)
    assert not latch.stopped


def test_the_latch_stays_small_and_forgets_on_the_safe_side():
    latch = StopLatch()
    latch.press(0)
    ancient = latch.stops
    for stop_id in range(1, 3 * RELEASES_KEPT):
        latch.release()
        latch.press(stop_id)
    latch.release()
    assert len(latch.stops) == RELEASES_KEPT
    latch.merge(ancient)
    assert latch.holds("tb0")
    latch.release()
    latch.merge(ancient)
    assert not latch.stopped


def test_copies_agree_in_whatever_order_they_are_merged():
    draw = random.Random(0)
    for _ in range(50):
        holders = [StopLatch() for _ in range(3)]
        for stop_id in range(20):
            holder, robot = draw.choice(holders), draw.choice([WHOLE_FLEET, "tb0", "tb1"])
            if draw.random() < 0.5:
                holder.press(stop_id, robot)
            else:
                holder.release(robot)
            draw.choice(holders).merge(draw.choice(holders).stops)
        merged = set()
        for order in itertools.permutations(holders):
            latch = StopLatch()
            for holder in order:
                latch.merge(holder.stops)
            merged.add(latch.stops)
        assert len(merged) == 1
