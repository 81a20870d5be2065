import math

import pytest
from support.driving import make_fleet

from prism_ros.messages.control import Command
from prism_ros.sim.physics import World
from prism_ros.world.frames import Pose

HALL = ["." * 20] * 5


def world_with(base="burger", starts=((2, 2),)):
    return World(make_fleet(HALL, starts, base=base))


def steady_motion(world, command):
    """Return the speed and turn rate that a command settles at."""
    world.command("tb0", command)
    world.step(1.0)
    before = world.pose("tb0")
    world.step(0.05)
    after = world.pose("tb0")
    return math.dist(before[:2], after[:2]) / 0.05, math.remainder(
        after.yaw - before.yaw, 6.283
    ) / 0.05


def test_speed_builds_up_at_the_acceleration_limit():
    world = world_with()
    world.command("tb0", Command(0.2))
    world.step(0.2)
    assert world.pose("tb0").x - 1.25 == pytest.approx(1.0 * 0.2**2 / 2)


@pytest.mark.parametrize(
    ("command", "motion"),
    [
        (Command(0.009, 0.009), (0, 0)),
        (Command(0.119, -0.019), (0.11, -0.01)),
        (Command(5.0), (0.21, 0)),
        (Command(math.nan), (0, 0)),
        # The outer wheel is at its limit already, so turning costs speed.
        (Command(0.21, 1.0), (0.17, 0.5)),
    ],
)
def test_a_turtlebot3_truncates_and_limits_each_wheel(command, motion):
    assert steady_motion(world_with(), command) == pytest.approx(motion, abs=1e-3)


@pytest.mark.parametrize(("base", "keeps_going"), [("burger", True), ("kobuki", False)])
def test_only_a_base_with_a_timeout_stops_by_itself(base, keeps_going):
    world = world_with(base)
    world.command("tb0", Command(0.2))
    world.step(10.0)
    assert world.is_moving("tb0") == keeps_going


def test_a_slow_left_wheel_bends_the_path_to_the_left():
    world = world_with()
    world.set_grip("tb0", 0.8, 1.0)
    assert steady_motion(world, Command(0.2)) == pytest.approx((0.18, 0.25), abs=1e-3)


def test_odometry_counts_from_the_start_and_feels_neither_slip_nor_hands():
    world = world_with()
    world.set_grip("tb0", 0.5, 0.5)
    world.command("tb0", Command(0.2))
    world.step(1.1)
    assert world.pose("tb0").x - 1.25 == pytest.approx(0.1)
    world.place("tb0", Pose(3.0, 1.0, 2.0))
    assert world.odometry("tb0") == pytest.approx((0.2, 0.0, 0.0))


def test_robots_that_start_far_apart_touch_once():
    world = world_with(starts=[(0, 2), (12, 2), (12, 4)])
    world.command("tb0", Command(0.2))
    world.step(35.0)
    assert [(contact.robot, contact.other) for contact in world.contact_log] == [("tb0", "tb1")]
    assert world.contact_log[0].time_s == pytest.approx((6 - 0.248) / 0.2 + 0.1, abs=0.06)
    assert world.closest_m < 0.01


def test_the_closest_approach_is_exact_for_distant_robots():
    world = world_with(starts=[(0, 0), (10, 4)])
    world.command("tb0", Command(0.2))
    world.step(40.0)
    assert (world.contacts, world.closest_m) == (0, pytest.approx(2.0, abs=1e-3))


def test_each_touch_of_a_wall_counts():
    world = world_with(starts=[(0, 2)])
    for speed in (-0.1, 0.1, -0.1):
        world.command("tb0", Command(speed))
        world.step(2.0)
    assert world.contacts == 2


def test_a_lifted_robot_touches_nothing_until_it_is_put_down():
    world = world_with(starts=[(0, 2), (2, 2)])
    world.lift("tb1")
    world.command("tb0", Command(0.2))
    world.step(5.0)
    assert world.contacts == 0
    world.place("tb1", Pose(1.25, 1.25))
    world.step(0.05)
    assert world.contacts == 1
