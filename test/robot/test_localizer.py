import math
import random
from dataclasses import replace

import pytest
from support.localizing import AHEAD, FLEET, HOME, Ride

from prism_ros.messages.control import Command, StopReason
from prism_ros.robot.sensing.localizer import STEADY_S
from prism_ros.world.frames import Pose
from prism_ros.world.mocap import MocapSpec

NONE, NO_POSE, JUMPED = StopReason.NONE, StopReason.NO_POSE, StopReason.POSE_JUMPED
WITH_AND_WITHOUT_ODOMETRY = pytest.mark.parametrize("has_odometry", [True, False])


def at_home(fleet=FLEET, **options):
    ride = Ride(fleet, **options)
    assert ride.run(2)[-1] is NONE
    return ride


def after_a_drive(fleet=FLEET, **options):
    ride = at_home(fleet, **options)
    assert set(ride.run(1, AHEAD) + ride.run(1)) == {NONE}
    return ride


@pytest.mark.parametrize(
    "bad", [None, Pose(math.nan, 1, 0), Pose(1, math.inf, 0), Pose(1.25, 1.25, math.nan), Pose()]
)
def test_an_invalid_pose_is_never_believed_however_long_it_lasts(bad):
    ride = at_home()
    ride.spoil = lambda _: bad
    assert set(ride.run(10)) == {NO_POSE}
    assert ride.localizer.pose == HOME
    ride.shift()
    assert ride.run(0.05) == [NONE]


def test_the_zero_pose_is_known_wherever_the_mocap_origin_lies():
    origin = Pose(2.1, 2.2, 1.0)
    ride = at_home(replace(FLEET, mocap=MocapSpec(origin=origin)))
    ride.spoil = lambda _: origin
    assert set(ride.run(5)) == {NO_POSE}


def test_a_pose_lasts_for_the_pose_timeout():
    ride = at_home()
    assert [ride.localizer.fault(ride.now + age_s) for age_s in (0.29, 0.31)] == [NONE, NO_POSE]


def test_a_first_pose_on_the_start_is_believed_at_once():
    assert Ride().run(0.05) == [NONE]


def test_a_first_pose_away_from_the_start_has_to_prove_steady():
    ride = Ride()
    ride.shift(x=2.0)
    assert set(ride.run(STEADY_S - 0.05)) == {NO_POSE}
    assert ride.run(0.15)[-1] is NONE


def test_a_first_pose_that_jumps_before_it_is_steady_begins_the_wait_again():
    ride = Ride()
    ride.shift(x=2.0)
    ride.run(STEADY_S - 0.1)
    ride.shift()
    ride.world.place("tb0", Pose(4, 4, 2))
    assert set(ride.run(STEADY_S - 0.05)) == {NO_POSE}
    assert set(ride.run(1)[2:]) == {NONE}
    assert ride.localizer.pose == pytest.approx((4, 4, 2))


def test_a_jump_before_the_first_drive_is_doubted_too_and_leaves_no_noise_behind():
    ride = at_home()
    ride.shift(y=0.4)
    assert set(ride.run(3)) == {JUMPED}
    ride.shift()
    assert set(ride.run(1) + ride.run(2, AHEAD)) == {NONE}


def test_a_turn_of_the_poses_before_the_first_drive_is_doubted():
    ride = at_home()
    ride.shift(yaw=math.pi / 2)
    assert set(ride.run(10)) == {JUMPED}


def test_a_source_that_has_calmed_down_to_one_exact_pose_is_no_longer_noisy():
    ride = after_a_drive()
    ride.noise_m = 0.04
    assert StopReason.POSE_NOISY in ride.run(15)
    ride.noise_m = 0.0
    assert ride.run(5)[-1] is NONE


def test_a_half_turn_of_noisy_poses_is_no_noise():
    ride = after_a_drive(noise_m=0.001)
    ride.shift(yaw=math.pi)
    assert set(ride.run(10)) == {JUMPED}
    ride.shift()
    assert set(ride.run(1)) == {NONE}
    assert ride.localizer.noise_m < 0.01


@pytest.mark.parametrize(("noise_rad", "is_usable"), [(0.15, True), (0.6, False)])
def test_a_heading_that_is_mostly_noise_is_not_driven_on(noise_rad, is_usable):
    ride = after_a_drive()
    ride.spoil = lambda pose: pose._replace(yaw=ride.random.gauss(pose.yaw, noise_rad))
    ride.run(10)
    assert {fault is NONE for fault in ride.run(10)} == {is_usable}


def test_a_turn_of_the_poses_at_speed_is_not_put_down_to_slip_while_the_robot_brakes():
    ride = at_home()
    ride.run(2, AHEAD)
    ride.shift(yaw=0.5)
    assert set(ride.run(0.1, AHEAD) + ride.run(5)) == {JUMPED}


@pytest.mark.parametrize("begin", [at_home, after_a_drive])
def test_scattered_poses_never_add_up_to_a_new_place(begin):
    ride, draw = begin(), random.Random(0)
    ride.spoil = lambda _: Pose(draw.uniform(2, 5), draw.uniform(2, 5), 0)
    assert NONE not in ride.run(25)


@WITH_AND_WITHOUT_ODOMETRY
@pytest.mark.parametrize("jump", [(0.1, 0, 0), (-0.1, 0, 0), (0, 0.04, 0), (3, 3, 0), (0, 0, 3)])
def test_a_jump_is_rejected_however_long_it_lasts_and_forgotten_when_it_ends(jump, has_odometry):
    ride = after_a_drive(has_odometry=has_odometry)
    ride.shift(*jump)
    assert set(ride.run(20)) == {JUMPED}
    assert ride.localizer.pose == pytest.approx(ride.truth)
    ride.shift()
    assert ride.run(0.05) == [NONE]


@pytest.mark.parametrize("jump", [(0.1, 0), (-0.1, 0), (0, 0.06), (0, -0.06)])
def test_a_jump_at_top_speed_is_rejected_while_the_robot_brakes(jump):
    ride = at_home()
    ride.run(2, AHEAD)
    ride.shift(*jump)
    assert set(ride.run(0.1, AHEAD) + ride.run(10)) == {JUMPED}
    assert ride.error_m < 0.001


@pytest.mark.parametrize("error_m", [0.02, 0.05])
@pytest.mark.parametrize(
    ("errors", "at_first", "in_the_end"),
    [(0.95, NONE, NONE), (1.05, JUMPED, NONE), (1.45, JUMPED, NONE), (1.55, JUMPED, JUMPED)],
)
def test_a_small_jump_is_believed_once_it_has_held(error_m, errors, at_first, in_the_end):
    ride = after_a_drive(replace(FLEET, pose_error_m=error_m))
    ride.shift(y=errors * error_m)
    assert set(ride.run(FLEET.timing.still_s - 0.1)) == {at_first}
    assert ride.run(0.3)[-1] is in_the_end


def test_small_jumps_are_forgiven_only_until_they_add_up():
    ride = after_a_drive()
    ride.shift(y=0.025)
    assert ride.run(5)[-1] is NONE
    ride.shift(y=0.05)
    assert set(ride.run(10)) == {JUMPED}


def test_a_carried_robot_is_believed_on_the_operators_word_which_serves_once():
    ride = after_a_drive()
    ride.world.place("tb0", Pose(4, 4, 2))
    assert set(ride.run(10)) == {JUMPED}
    ride.localizer.relocate(ride.now)
    assert set(ride.run(1.1)) == {NONE}
    assert ride.localizer.pose == pytest.approx((4, 4, 2))
    ride.shift(x=0.5)
    assert set(ride.run(1)) == {JUMPED}


@WITH_AND_WITHOUT_ODOMETRY
@pytest.mark.parametrize("late_s", [0.0, 0.25, 0.6])
def test_a_late_pose_is_carried_forward_to_the_present(late_s, has_odometry):
    ride = at_home(late_s=late_s, has_odometry=has_odometry)
    assert set(ride.wander()) == {NONE}
    assert ride.error_m < 0.005
    assert ride.localizer.unconfirmed_m[0] == pytest.approx(0.2 * late_s, abs=0.005)
    assert not ride.localizer.is_stuck(ride.now)


@WITH_AND_WITHOUT_ODOMETRY
def test_a_pose_that_stays_the_same_while_the_wheels_turn_is_stuck(has_odometry):
    ride = at_home(has_odometry=has_odometry)
    ride.run(2, AHEAD)
    last = ride.truth
    ride.spoil = lambda _: last
    ride.run(0.3, AHEAD)
    assert not ride.localizer.is_stuck(ride.now)
    ride.run(0.05, AHEAD)
    assert ride.localizer.is_stuck(ride.now)
    ride.run(10)
    assert ride.localizer.is_stuck(ride.now)
    assert (ride.localizer.measured, ride.error_m < 0.001) == (pytest.approx(last), True)
    ride.shift()
    assert ride.run(0.05) == [NONE]
    assert not ride.localizer.is_stuck(ride.now)


def test_the_unchanging_pose_of_a_robot_that_stands_is_not_stuck():
    ride = after_a_drive()
    assert set(ride.run(20)) == {NONE}
    assert not ride.localizer.is_stuck(ride.now)


@pytest.mark.parametrize("grip", [(0.7, 0.7), (0.3, 0.3), (0.7, 1.0), (1.0, 0.0)])
def test_slip_is_no_jump_and_the_poses_overrule_the_wheels(grip):
    ride = at_home()
    ride.run(1, AHEAD)
    ride.world.set_grip("tb0", *grip)
    assert set(ride.run(3, AHEAD) + ride.run(1)) == {NONE}
    by_wheels = HOME.compose(ride.world.odometry("tb0"))
    assert math.dist(by_wheels[:2], ride.truth[:2]) > 0.15
    assert ride.error_m < 0.005


def test_noise_is_smoothed():
    ride, errors_m = at_home(noise_m=0.01), []
    for _ in range(200):
        assert ride.run(0.05, AHEAD) == [NONE]
        errors_m.append(ride.error_m)
    raw_mean_m = 0.01 * math.sqrt(math.pi / 2)
    assert sum(errors_m) / len(errors_m) < 0.7 * raw_mean_m


@pytest.mark.parametrize(("noise_m", "is_usable"), [(0.01, True), (0.04, False)])
def test_poses_noisier_than_the_stated_error_are_not_driven_on(noise_m, is_usable):
    ride = after_a_drive()
    ride.noise_m = noise_m
    ride.run(5)
    faults = ride.run(10)
    assert {fault is NONE for fault in faults} == {is_usable}
    assert (StopReason.POSE_NOISY in faults) != is_usable


def test_noisy_poses_at_top_speed_pass_even_in_bursts():
    ride, held_up = at_home(noise_m=0.003), []
    localizer = ride.localizer
    ride.is_heard = lambda _: False
    for _ in range(60):
        for _ in range(5):
            ride.run(0.05, AHEAD)
            held_up.append(Pose(*map(ride.random.gauss, ride.truth, (0.003, 0.003, 0.0))))
        while held_up:
            localizer.on_pose(held_up.pop(0), ride.now)
            assert localizer.fault(ride.now) is NONE
    assert ride.localizer.measured.x == pytest.approx(ride.truth.x, abs=FLEET.pose_error_m)


def test_odometry_that_counts_anew_moves_nothing():
    ride = after_a_drive()
    ride.run(5, AHEAD)
    ride.run(1)
    ride.world.odometry = lambda _: Pose()
    assert set(ride.run(1)) == {NONE}
    assert ride.error_m < 0.001


def test_odometry_that_freezes_does_not_hide_a_stuck_pose():
    ride = at_home()
    ride.run(2, AHEAD)
    last, wheels = ride.truth, ride.world.odometry("tb0")
    ride.spoil, ride.world.odometry = lambda _: last, lambda _: wheels
    ride.run(0.6, AHEAD)
    assert ride.localizer.is_stuck(ride.now)
    assert ride.error_m < 0.02


def test_the_commands_stand_in_for_odometry_that_falls_silent():
    ride = at_home()
    ride.run(1, AHEAD)
    ride.has_odometry = False
    assert set(ride.wander()) == {NONE}
    ride.is_heard = lambda _: False
    ride.run(1, AHEAD)
    assert ride.error_m < 0.005


@pytest.mark.parametrize("late_s", [0.0, 0.5])
@pytest.mark.parametrize(("yaw", "fault"), [(0.0, NONE), (math.pi, StopReason.WRONG_HEADING)])
def test_reversing_shows_a_heading_that_is_the_wrong_way_round(yaw, fault, late_s):
    ride = Ride(late_s=late_s)
    ride.shift(yaw=yaw)
    ride.run(2)
    ride.run(0.75, Command(-0.04))
    assert ride.run(1)[-1] is fault
    assert not ride.localizer.knows_heading


@pytest.mark.parametrize("cause", ["slip", "lag"])
def test_a_stop_tells_slip_from_a_lag_that_has_grown(cause):
    ride = after_a_drive()
    ride.run(1, AHEAD)
    if cause == "slip":
        ride.world.set_grip("tb0", 0.5, 0.5)
    for tick in range(12):
        ride.late_s += 0.05 * (cause == "lag" and tick % 2)
        ride.run(0.05, AHEAD)
        if ride.localizer.awaits_poses:
            break
    assert ride.localizer.awaits_poses
    assert min(math.dist(p[:2], ride.truth[:2]) for p in ride.localizer.other_poses) < 0.005
    ride.run(1)
    assert not ride.localizer.awaits_poses
    assert ride.localizer.lag_s == pytest.approx(ride.late_s, abs=0.06)
