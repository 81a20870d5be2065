import math
import random
from dataclasses import replace

import pytest
from support.driving import Rig, corridor, make_fleet

from prism_ros.messages.control import Command, StopReason
from prism_ros.world.bases import BASES
from prism_ros.world.frames import Pose
from prism_ros.world.margins import min_cell_size_m

STRAIGHT = [(column, 0) for column in range(9)]
STAIRS = [((step + 1) // 2, step // 2) for step in range(9)]
U_TURN = [(2, 0), (1, 0), (0, 0), (0, 1), (1, 1), (2, 1)]
EVERY_BASE = pytest.mark.parametrize("base", ["burger", "waffle", "kobuki", "turtlebot4"])


def rig_on(route, base="burger", cell_size_m=None, **options):
    size = cell_size_m or min_cell_size_m(BASES[base].radius_m)
    rig = Rig(make_fleet(corridor(route), route[:1], base=base, cell_size_m=size), **options)
    rig.grant(route)
    return rig


@EVERY_BASE
@pytest.mark.parametrize("route", [STRAIGHT, STAIRS, U_TURN], ids=["straight", "stairs", "u"])
def test_it_settles_between_walls_at_the_smallest_cell_size(base, route):
    rig = rig_on(route, base, noise_m=0.003, latency_ticks=2)
    assert rig.settle(route[-1], 60) < 60
    assert rig.distance_to(route[-1]) < 0.015
    assert rig.world.contacts == 0
    assert set(rig.run(10)) == {Command()}


@EVERY_BASE
def test_commands_stay_within_the_limits_of_the_base(base):
    profile = BASES[base]
    commands = rig_on(U_TURN, base).run(20)
    wheels = [
        abs(c.linear_mps) + abs(c.angular_radps) * profile.wheel_separation_m / 2 for c in commands
    ]
    assert 0.9 * profile.max_speed_mps < max(wheels) <= profile.max_speed_mps + 1e-9
    assert max(abs(command.angular_radps) for command in commands) <= profile.max_turn_radps


def test_a_straight_run_is_driven_at_top_speed_while_cells_come_and_go():
    rig, speeds = rig_on(STRAIGHT, cell_size_m=0.5), []
    while rig.distance_to(STRAIGHT[-1]) > 0.2:
        assert rig.now < 30
        behind = int((rig.pose.x - 0.15) // 0.5)
        rig.grant(STRAIGHT[behind : int(rig.pose.x // 0.5) + 2])
        speeds.append(rig.tick().linear_mps)
    assert min(speeds[25:]) == pytest.approx(0.21), "after the check of its heading"


def test_corners_cost_little_time_and_pass_near_the_centre():
    rig, nearest = rig_on(STAIRS, cell_size_m=0.5), dict.fromkeys(STAIRS, math.inf)
    while rig.distance_to(STAIRS[-1]) > 0.05:
        assert rig.tick().linear_mps > 0
        nearest = {cell: min(least, rig.distance_to(cell)) for cell, least in nearest.items()}
    assert rig.now < 1.15 * 8 * 0.5 / 0.21
    assert max(nearest.values()) < 0.2 * 0.5


def test_a_speed_share_is_kept():
    rig = rig_on(STRAIGHT, cell_size_m=0.5)
    rig.grant(STRAIGHT, speed_share=0.5)
    assert max(command.linear_mps for command in rig.run(5)) == pytest.approx(0.105)


def test_it_copes_with_a_slow_wheel():
    rig = rig_on(U_TURN, cell_size_m=0.5, noise_m=0.002)
    rig.world.set_grip("tb0", 0.7, 1.0)
    assert rig.settle(U_TURN[-1], 60) < 60
    assert (rig.world.contacts, rig.distance_to(U_TURN[-1]) < 0.015) == (0, True)


def test_it_drives_on_poses_that_come_five_times_a_second():
    rig = rig_on(STAIRS)
    for tick in range(500):
        rig.mocap_on = tick % 4 == 0
        rig.tick()
    assert (rig.world.contacts, rig.distance_to(STAIRS[-1]) < 0.015) == (0, True)


@EVERY_BASE
def test_from_any_pose_in_its_first_cell_it_gets_through_without_a_touch(base):
    draw = random.Random(base)
    for _ in range(12):
        route = draw.choice([STAIRS[:4], U_TURN[:4], STAIRS[:1]])
        rig = rig_on(route, base, noise_m=0.001)
        x, y = (value + draw.uniform(-0.035, 0.035) for value in rig.pose[:2])
        rig.world.place("tb0", Pose(x, y, draw.uniform(-math.pi, math.pi)))
        assert rig.settle(route[-1], 30) < 30
        assert rig.world.contacts == 0


@pytest.mark.parametrize("yaw", [0.0, math.pi / 2, math.pi, -2.0])
def test_a_pushed_robot_drives_off_a_wall_and_out_of_the_next_cell(yaw):
    fleet = make_fleet(["@@@", "...", "@@@"], [(1, 1)])
    rig = Rig(replace(fleet, robots=(replace(fleet.robots[0], yaw=yaw),)))
    rig.world.place("tb0", Pose(0.95, 0.88, yaw))
    assert rig.world.contacts == 1
    rig.grant([(1, 1)], held=[(1, 1), (2, 1)])
    while rig.distance_to((1, 1)) > 0.015 and rig.now < 10:
        rig.tick()
        assert rig.pose.y < 0.881
        assert rig.report.stop_reason is StopReason.NONE
    assert rig.now < 10


def test_a_settled_robot_that_is_nudged_returns():
    rig = rig_on(STRAIGHT[:1], cell_size_m=0.5)
    rig.run(0.5)
    rig.world.place("tb0", Pose(0.25, 0.275, 0.0))
    rig.run(9)
    assert rig.distance_to((0, 0)) < 0.01
