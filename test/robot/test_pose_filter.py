import math
import random
from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.robot.sensing.pose_filter import STEADY_S, PoseFilter
from prism_ros.world.frames import Pose
from prism_ros.world.mocap import MocapSpec

FLEET = make_fleet(["." * 10] * 10, [(2, 7)])
HOME = Pose(1.25, 1.25, 0.0)


def at_home(fleet=FLEET):
    poses = PoseFilter(fleet, fleet.robots[0])
    assert poses.update(HOME, 0.0)
    return poses


def feed(poses, pose, first_s, seconds):
    return [poses.update(pose, first_s + tick / 100) for tick in range(round(seconds * 100))]


@pytest.mark.parametrize(
    "bad", [None, Pose(math.nan, 1, 0), Pose(1, math.inf, 0), Pose(1.25, 1.25, math.nan), Pose()]
)
def test_an_invalid_pose_is_never_believed_however_long_it_lasts(bad):
    poses = at_home()
    assert not any(feed(poses, bad, 0.01, 5))
    assert (poses.pose, poses.seen_at, poses.doubtful) == (HOME, 0.0, True)
    assert poses.update(HOME, 5.1)


def test_the_zero_pose_is_known_wherever_the_mocap_origin_lies():
    origin = Pose(2.1, 2.2, 1.0)
    assert not any(feed(at_home(replace(FLEET, mocap=MocapSpec(origin=origin))), origin, 0.01, 5))


@pytest.mark.parametrize("wild", [Pose(1.35, 1.25, 0), Pose(4, 4, 0), Pose(1.25, 1.25, math.pi)])
def test_a_passing_jump_is_rejected_throughout(wild):
    poses = at_home()
    assert not any(feed(poses, wild, 0.01, 0.9 * STEADY_S))
    assert poses.update(HOME, 0.92)


def test_a_carried_robot_is_believed_once_it_is_steady():
    verdicts = feed(at_home(), Pose(4, 4, 2), 3.0, 2)
    assert verdicts.index(True) == pytest.approx(100 * STEADY_S, abs=1)
    assert all(verdicts[verdicts.index(True) :])


def test_scattered_poses_never_add_up_to_a_new_place():
    poses, draw = at_home(), random.Random(0)
    wild = [Pose(draw.uniform(2, 5), draw.uniform(2, 5), 0) for _ in range(500)]
    assert not any(poses.update(pose, tick / 100) for tick, pose in enumerate(wild))


def test_a_first_pose_away_from_the_start_has_to_prove_steady():
    verdicts = feed(PoseFilter(FLEET, FLEET.robots[0]), Pose(4, 4, 0), 0.0, 2)
    assert (verdicts[0], verdicts[-1]) == (False, True)


def test_noisy_poses_at_top_speed_pass_even_in_bursts():
    poses, draw = at_home(), random.Random(0)
    for tick in range(1, 300):
        measured_s = tick / 20
        received_s = math.ceil(measured_s * 4) / 4
        pose = Pose(draw.gauss(HOME.x + 0.21 * measured_s, 0.003), draw.gauss(HOME.y, 0.003), 0)
        assert poses.update(pose, received_s)
