"""Stands in for the bases and motion capture: takes velocity commands and publishes readings."""

import math
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState

from prism_ros.messages.control import Command
from prism_ros.messages.station import Truth
from prism_ros.ros.launch.middleware import check_on_loopback
from prism_ros.ros.nodes.fleet_node import POLL_PERIOD_S, FleetNode
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.base_driver import COMMAND_QOS, command_class, robot_topic
from prism_ros.ros.transport.battery_state import state_of
from prism_ros.ros.transport.pose_sources import SENSOR_QOS
from prism_ros.runs.recorder import POSE_PERIOD_S
from prism_ros.sim.battery import SimBattery, has_batteries
from prism_ros.sim.physics import World
from prism_ros.world.fleet import RobotSpec
from prism_ros.world.frames import Pose

BATTERY_PERIOD_S = 0.5
LONGEST_STEP_S = 0.1
"""If this process is held up for longer, the floor stands still: the robots get no poses from it
in that time, and could not be blamed for what their old commands did."""


class SimulatorNode(FleetNode):
    simulates = True

    def __init__(self) -> None:
        super().__init__("simulator")
        check_on_loopback()  # Whatever its backend says.
        self._world = World(self.fleet)
        self._mocap = self.fleet.mocap.simulated()
        self._drivers = []
        self._wheels = {}
        self._batteries: dict[str, SimBattery] = {}
        self._gauges = []
        for robot in self.fleet.robots:
            topic = self._mocap.topic_for(robot.name, robot.body_name)
            self._drivers.append((robot, self.create_publisher(PoseStamped, topic, SENSOR_QOS)))
            if robot.base.odometry_topic:
                topic = robot_topic(robot, robot.base.odometry_topic)
                self._wheels[robot.name] = self.create_publisher(Odometry, topic, SENSOR_QOS)
            if has_batteries(self.fleet):
                self._batteries[robot.name] = SimBattery(self.fleet, robot)
                if robot.base.battery_topic:
                    topic = robot_topic(robot, robot.base.battery_topic)
                    self._gauges.append((robot, self.create_publisher(BatteryState, topic, 1)))
            self.create_subscription(
                command_class(robot.base),
                robot_topic(robot, robot.base.command_topic),
                partial(self._on_command, robot.name),
                COMMAND_QOS,
            )
        self._message = PoseStamped()
        self._message.header.frame_id = "world"
        self._odometry = Odometry()
        self._odometry.header.frame_id, self._odometry.child_frame_id = "odom", "base_link"
        self._publish_truth = topics.publisher(self, topics.TRUTH)
        self._stepped_at = self._told_at = self.now_s()
        self._logged_contacts = 0
        self.every(POLL_PERIOD_S, self._step)
        self.every(BATTERY_PERIOD_S, self._report_batteries)

    def _on_command(self, name: str, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self._world.command(name, Command(twist.linear.x, twist.angular.z))

    def _step(self) -> None:
        now = self.now_s()
        if now - self._stepped_at > LONGEST_STEP_S:
            self._tell_truth()
            self._stepped_at = now - POLL_PERIOD_S
            self._tell_truth()
        self._drain(now - self._stepped_at)
        self._world.step(now - self._stepped_at)
        self._stepped_at = now
        self._message.header.stamp = self._odometry.header.stamp = self.get_clock().now().to_msg()
        for name, wheels in self._wheels.items():
            _fill(self._odometry.pose.pose, self._world.odometry(name))
            wheels.publish(self._odometry)
        for robot, driver in self._drivers:
            _fill(self._message.pose, self._marker_pose(robot))
            driver.publish(self._message)
        if now - self._told_at >= POSE_PERIOD_S - POLL_PERIOD_S / 4:
            self._tell_truth()
        for contact in self._world.contact_log[self._logged_contacts :]:
            self.get_logger().error(str(contact))
        self._logged_contacts = self._world.contacts

    def _drain(self, seconds: float) -> None:
        for name, battery in self._batteries.items():
            battery.step(self._world.pose(name), self._world.is_moving(name), seconds)
            if battery.level <= 0:
                self._world.command(name, Command())

    def _report_batteries(self) -> None:
        for robot, gauge in self._gauges:
            state = state_of(self._batteries[robot.name].reading, robot.base)
            state.header.stamp = self._message.header.stamp
            gauge.publish(state)

    def _marker_pose(self, robot: RobotSpec) -> Pose:
        marker = self._world.pose(robot.name).compose(robot.marker_offset)
        return self._mocap.origin.inverse().compose(self.fleet.frame.to_map(marker))

    def _tell_truth(self) -> None:
        self._told_at = self._stepped_at
        poses = tuple(self._world.pose(robot.name) for robot in self.fleet.robots)
        self._publish_truth(Truth(self._stepped_at, poses, self._world.contacts))


def _fill(message: Any, pose: Pose) -> None:
    message.position.x, message.position.y = float(pose.x), float(pose.y)
    message.orientation.z, message.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
