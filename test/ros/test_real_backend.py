"""The real agent and controller against stand-alone bases and pose drivers, on real DDS."""

import importlib
import math
import time

import pytest

pytest.importorskip("prism_ros.msg")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from support.fake_lab import (
    BEST_EFFORT,
    RELIABLE,
    WITH_DEADLINE,
    Driver,
    NamedPoseDriver,
    RigidBodyDriver,
    Robot,
    battery,
)
from support.lab_fleet import centre, fleet_in_lab, wait_for, write_fleet
from support.ros_fleet import run_prism

from prism_ros.messages.dispatch import Activity
from prism_ros.world.errors import InputError

ARRIVED_M = 0.12
STILL = (0.0, 0.0)
CHARGING = 1
ONE_CELL_UP = [{"start": [1, 2], "goal": [1, 1]}]


def upstream(package, message):
    pytest.importorskip(package, reason=f"the ROS package {package} is not installed")
    return getattr(importlib.import_module(f"{package}.msg"), message)


def assert_rests_at(robot, cell):
    wait_for(lambda: robot.velocity == STILL, f"{robot.name} stands")
    assert math.dist((robot.x, robot.y), centre(*cell)) < ARRIVED_M


def odometry():
    """A TurtleBot4 on Humble, by its own wheels."""
    robot = Robot("tb0", *centre(1, 2), 1.0, stamped=False, command_qos=BEST_EFFORT)
    robot.marker_height = 0.0
    driver = Driver(Odometry, "/{}/odom", BEST_EFFORT, 20, origin=(*centre(1, 2), 1.0))
    sections = {
        "mocap": {"source": "odometry", "from_start": True},
        "bases": {"turtlebot4": {"command_type": "twist"}},
    }
    return robot, driver, {"base": "turtlebot4", "yaw": 1.0}, sections


def pose_with_covariance():
    """Every conversion at once, from a driver that offers a deadline."""
    offset, origin = [-0.05, 0.03, 0.7], [2.0, -1.0, 2.5]
    robot = Robot("tb0", *centre(1, 2), body="one", marker=offset, units_per_metre=1e3, y_up=True)
    driver = Driver(PoseWithCovarianceStamped, "/poses/{}", WITH_DEADLINE, origin=origin)
    mocap = {"topic": "/poses/{body}", "units": "mm", "up": "y", "origin": origin}
    listed = {"body": "one", "marker_offset": offset}
    return robot, driver, listed, {"mocap": {"source": "pose_with_covariance", **mocap}}


def named_pose_array():
    message = upstream("motion_capture_tracking_interfaces", "NamedPoseArray")
    driver = NamedPoseDriver(message, "/poses", WITH_DEADLINE, 100)
    return Robot("tb0", *centre(1, 2)), driver, {}, {"mocap": {"source": "named_pose_array"}}


def rigid_bodies():
    message = upstream("mocap4r2_msgs", "RigidBodies")
    driver = RigidBodyDriver(message, "/rigid_bodies", QoSProfile(depth=1000), 100)
    robot = Robot("tb0", *centre(1, 2), body="7", y_up=True)
    return robot, driver, {"body": 7}, {"mocap": {"source": "rigid_bodies", "up": "y"}}


@pytest.mark.parametrize("source", [odometry, pose_with_covariance, named_pose_array, rigid_bodies])
def test_a_robot_does_a_task_by_each_pose_source(tmp_path, source):
    robot, driver, listed, sections = source()
    listed = [{"name": "tb0", "start": [1, 2], **listed}]
    config = write_fleet(tmp_path / "lab.yaml", listed, tasks=ONE_CELL_UP, **sections)
    with fleet_in_lab(config, [robot], driver) as (_, watch):
        watch.until_done()
        assert_rests_at(robot, (1, 1))
    assert robot.commands[-1] == STILL


def test_a_bump_or_motors_off_stop_a_turtlebot3_and_a_low_battery_takes_no_task(tmp_path):
    state = upstream("turtlebot3_msgs", "SensorState")(torque=True, battery=12.0)
    robot = Robot("tb0", *centre(0, 0))
    tasks = [{"start": [0, 0], "goal": [3, 0]}]
    config = write_fleet(tmp_path / "lab.yaml", [{"name": "tb0", "start": [0, 0]}], tasks=tasks)
    with fleet_in_lab(config, [robot]) as (lab, watch):
        publisher = lab.node.create_publisher(type(state), "/tb0/sensor_state", RELIABLE)
        lab.node.create_timer(0.05, lambda: publisher.publish(state))
        for field, value, word in (("bumper", 1, "bump"), ("torque", False, "motors")):
            wait_for(lambda: robot.velocity[0] > 0.1, "the robot drives")
            sound = getattr(state, field)
            setattr(state, field, value)
            watch.until(lambda w=word: any(w in s.detail for s in watch.statuses.values()), word)
            assert robot.velocity == STILL
            assert word in run_prism("doctor", config).stdout.partition("FAIL health")[2]
            setattr(state, field, sound)
        state.battery = 10.7
        watch.until_done()
        watch.until(lambda: not watch.statuses["tb0"].accepts_tasks, "it refuses tasks")
        watch.operator.add_task("next", (3, 0), (3, 1))
        time.sleep(2.0)
        assert watch.operator.list_tasks()[1].state.value == "queued"
        state.battery = 12.3
        watch.until(lambda: len(watch.tasks) == 2, "the new task is listed")
        watch.until_done()


@pytest.fixture
def mixed(tmp_path):
    """A Burger and a Kobuki without tasks, a cart, and a Vicon driver whose clock is a day slow."""
    robots = [
        Robot("tb0", *centre(0, 0), battery=battery(80, voltage=11.94)),
        Robot("tb1", *centre(0, 2), command_topic="commands/velocity", stamped=False),
        Robot("cart", *centre(5, 3), command_topic=""),
        Robot("wand", *centre(1, 2), command_topic=""),
    ]
    robots[1].battery = battery(60, current=math.nan, power_supply_status=CHARGING)
    robots[1].battery_topic = "sensors/battery_state"
    listed = [{"name": "tb0", "start": [0, 0]}, {"name": "tb1", "start": [0, 2], "base": "kobuki"}]
    mocap = {"topic": "/vicon/{body}/{body}", "ignore": ["wand"]}
    config = write_fleet(tmp_path / "lab.yaml", listed, mocap=mocap)
    driver = Driver(topic="/vicon/{0}/{0}", qos=RELIABLE, clock_error_s=-86400)
    with fleet_in_lab(config, robots, driver) as (_, watch):
        watch.until(
            lambda: [s.activity for s in watch.statuses.values()] == [Activity.RESTING] * 2,
            "both robots rest",
        )
        yield config, {robot.name: robot for robot in robots}, watch


def test_a_sound_fleet_reports_its_charge_and_fails_the_doctor_only_for_another_map(mixed):
    config, _, watch = mixed
    watch.until(lambda: all(s.charge >= 0 for s in watch.statuses.values()), "charges are known")
    charges = {name: (round(s.charge, 2), s.charging) for name, s in watch.statuses.items()}
    assert charges == {"tb0": (0.8, False), "tb1": (0.6, True)}
    result = run_prism("doctor", config)
    assert result.returncode == 0, result.stdout
    assert result.stdout.count("matches the fleet file") == 2
    other = config.with_name("other.yaml")
    other.write_text(config.read_text().replace("......", "...@..", 1))
    result = run_prism("doctor", other)
    assert (result.returncode, result.stdout.count("it has another map")) == (1, 2)


def test_a_strange_body_is_tracked_and_can_be_removed_only_once_it_is_gone(mixed):
    _, robots, watch = mixed
    watch.until(lambda: set(watch.bodies) == {"tb0", "tb1", "cart"}, "the cart is tracked")
    with pytest.raises(InputError, match="still sees cart"):
        watch.operator.remove_body("cart")
    robots["cart"].hidden_as = "nothing"
    watch.until(lambda: watch.bodies["cart"].age_s > 2.2, "the cart has vanished")
    assert watch.bodies["cart"].x == pytest.approx(centre(5, 3)[0])
    watch.operator.remove_body("cart")
    watch.until(lambda: set(watch.bodies) == {"tb0", "tb1"}, "the cart is forgotten")


def test_a_mixed_fleet_stops_for_each_kind_of_occlusion_and_then_finishes(mixed):
    _, robots, watch = mixed
    burger, kobuki = robots["tb0"], robots["tb1"]
    watch.operator.add_task("a", (0, 0), (3, 0))
    watch.operator.add_task("b", (0, 2), (2, 2))
    for hidden_as in ("zero", "nan", "nothing", "frozen"):
        wait_for(lambda: burger.velocity[0] > 0.1, "the Burger drives")
        burger.hidden_as, hidden_at_x = hidden_as, burger.x
        wait_for(lambda: burger.velocity == STILL, f"it stops for {hidden_as}")
        time.sleep(0.5)
        # A pose that only repeats itself is tried again with one slow tick.
        assert burger.velocity[0] <= (0.04 if hidden_as == "frozen" else 0)
        assert burger.x - hidden_at_x < 0.2, hidden_as
        burger.hidden_as = ""
    watch.until(lambda: len(watch.tasks) == 2, "both tasks are listed")
    watch.until_done()
    assert_rests_at(burger, (3, 0))
    assert_rests_at(kobuki, (2, 2))
