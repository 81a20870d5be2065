import pytest
from support.localizing import AHEAD, FLEET, Ride

from prism_ros.messages.control import Command, StopReason
from prism_ros.robot.sensing.localizer import Localizer


def wandered(**options):
    ride = Ride(**options)
    ride.run(1)
    ride.wander()
    return ride


@pytest.mark.parametrize("has_odometry", [True, False])
@pytest.mark.parametrize("late_s", [0.0, 0.1, 0.25, 1.0, 2.0])
def test_the_lag_of_exact_poses_is_found_to_the_tick(late_s, has_odometry):
    lag_s = wandered(late_s=late_s, has_odometry=has_odometry).localizer.lag_s
    assert lag_s == pytest.approx(late_s, abs=0.01)


@pytest.mark.parametrize("late_s", [0.0, 0.25, 1.0])
def test_the_lag_is_found_through_a_centimetre_of_noise(late_s):
    assert wandered(late_s=late_s, noise_m=0.01).localizer.lag_s == pytest.approx(late_s, abs=0.11)


@pytest.mark.parametrize(("before_s", "after_s"), [(0.0, 0.5), (0.5, 0.0)])
def test_a_lag_that_changes_is_followed(before_s, after_s):
    ride = wandered(late_s=before_s)
    ride.run(2)
    ride.late_s = after_s
    ride.wander()
    assert ride.localizer.lag_s == pytest.approx(after_s, abs=0.01)


@pytest.mark.parametrize("leg", [(20,), (10, AHEAD)], ids=["standing", "cruising"])
def test_the_lag_is_kept_while_nothing_shows_it(leg):
    ride = wandered(late_s=0.5)
    ride.run(*leg)
    assert ride.localizer.lag_s == pytest.approx(0.5, abs=0.01)


def test_slow_wheels_are_not_taken_for_lag():
    ride = Ride()
    ride.world.set_grip("tb0", 0.7, 0.7)
    ride.wander()
    assert ride.localizer.lag_s <= 0.05


def test_jitter_on_a_long_straight_does_not_wear_the_lag_away():
    ride, lags_s = wandered(late_s=0.5), []
    ride.is_heard = lambda _: ride.random.random() < 0.6
    for _ in range(300):
        ride.late_s = max(ride.late_s - 0.05, 0.5) if ride.random.random() < 0.8 else 0.6
        ride.run(0.05, AHEAD)
        lags_s.append(ride.localizer.lag_s)
    assert min(lags_s) >= 0.45


def test_late_poses_of_a_drive_before_a_restart_do_not_hide_the_lag():
    ride = Ride(late_s=2.0)
    ride.run(0.6, Command(0.08))
    saved = ride.localizer.doubt(ride.now)
    ride.run(1.3)
    ride.localizer = Localizer(FLEET, FLEET.robots[0], saved)
    assert set(ride.run(4.9)) == {StopReason.NO_POSE}
    assert ride.run(0.2)[-1] is StopReason.NONE
    ride.run(1.2, Command(0.08))
    ride.run(0.8)
    ride.wander()
    assert ride.localizer.lag_s == pytest.approx(2.0, abs=0.1)
