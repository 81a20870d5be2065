import math
import random
from dataclasses import replace

import pytest
from transforms3d.euler import euler2quat

from prism_ros.ros.transport.pose_frames import PoseConverter, Reading
from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.grid import Grid
from prism_ros.world.mocap import MocapSpec

ROBOT = RobotSpec("tb0", (1, 0))
FLEET = Fleet(Grid(["....", "...."]), Frame(0.5, 2), (ROBOT,))
HALF = math.sqrt(0.5)
FACING_Y = Reading(1.0, 2.0, 0.2, 0.0, 0.0, HALF, HALF)


def convert(reading, robot=ROBOT, fleet=FLEET, **mocap):
    return PoseConverter(replace(fleet, mocap=MocapSpec(**mocap)), robot).convert(reading)


def test_millimetres_and_y_up_give_the_same_pose():
    expected = pytest.approx((1.0, 2.0, math.pi / 2))
    assert convert(FACING_Y) == expected
    assert convert(Reading(1000, 200, -2000, 0, HALF, 0, HALF), units="mm", up="y") == expected


def test_heading_and_tilt_agree_with_another_library_at_any_norm():
    draw = random.Random(0).uniform
    for _ in range(200):
        roll, pitch, yaw = draw(-3, 3), draw(-1.5, 1.5), draw(-3.1, 3.1)
        w, x, y, z = euler2quat(roll, pitch, yaw) * draw(0.96, 1.04)
        reading = Reading(0, 0, 0, x, y, z, w)
        assert reading.yaw == pytest.approx(yaw)
        assert math.cos(reading.tilt) == pytest.approx(math.cos(roll) * math.cos(pitch))


def test_a_marker_ahead_of_the_axle_and_turned_is_taken_back_to_the_axle():
    robot = replace(ROBOT, marker_offset=Pose(0.1, 0.0, math.pi / 2))
    assert convert(FACING_Y, robot) == pytest.approx((0.9, 2.0, 0.0))


def test_the_mocap_frame_is_placed_on_the_map_and_the_map_on_the_grid():
    fleet = replace(FLEET, frame=Frame(0.5, 2, Pose(-10.0, -20.0, 0.0)))
    pose = convert(FACING_Y, fleet=fleet, origin=Pose(3.0, 4.0, -math.pi / 2))
    assert pose == pytest.approx((15.0, 23.0, 0.0))


def test_wheel_odometry_counts_from_the_robots_start():
    robot = replace(ROBOT, yaw=-math.pi / 2)
    pose = convert(Reading(0.5, 0, 0, 0, 0, 0, 1), robot, from_start=True)
    assert pose == pytest.approx((0.75, 0.25, -math.pi / 2))


@pytest.mark.parametrize(
    "reading",
    [
        Reading(0, 0, 0, 0, 0, 0, 0),
        Reading(1, 2, 0, 0, 0, 0, 0.5),
        Reading(1, 2, 0, 1e308, 1e308, 1e308, 1e308),
        Reading(1, 2, 0, 1, 0, 0, 0),
        Reading(1, 2, 0, 0, HALF, 0, HALF),
        *(
            FACING_Y._replace(**{field: bad})
            for field in Reading._fields
            for bad in (math.nan, math.inf)
        ),
    ],
)
def test_a_bad_or_overturned_reading_is_no_pose(reading):
    assert convert(reading) is None


def test_a_body_that_is_no_robot_is_an_obstacle_however_it_lies():
    assert convert(Reading(1, 2, 0, 1, 0, 0, 0), None)[:2] == (1, 2)
