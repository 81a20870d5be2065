"""Bases and a pose driver as a lab has them. Only their teardown comes from the product.

Topic names, types and QoS are those of the upstream drivers, and the geometry is worked out with
matrices, so that a mistake in the product cannot cancel itself.
"""

import math
import random
import threading
import time
from dataclasses import dataclass, field

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import BatteryState
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

from prism_ros.ros.transport.teardown import destroy_node

RELIABLE = QoSProfile(depth=10)
BEST_EFFORT = qos_profile_sensor_data
WITH_DEADLINE = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, deadline=Duration(nanoseconds=10**7)
)
Z_UP_TO_Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])


def motion(x, y, yaw, z=0.0):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = euler2mat(0, 0, yaw), (x, y, z)
    return matrix


def battery(percentage, **fields):
    return BatteryState(percentage=float(percentage), **{"present": True} | fields)


@dataclass
class Robot:
    """By default a TurtleBot3 on Jazzy, which truncates a command and keeps it for ever."""

    name: str
    x: float
    y: float
    yaw: float = 0.0
    command_topic: str = "cmd_vel"
    stamped: bool = True
    command_qos: QoSProfile = field(default_factory=lambda: RELIABLE)
    body: str = ""
    marker: tuple = (0.0, 0.0, 0.0)
    marker_height: float = 0.19
    noise_m: float = 0.0
    units_per_metre: float = 1.0
    y_up: bool = False
    hidden_as: str = ""
    """What the driver sends while it cannot see the body: zero, nan, frozen or nothing."""
    velocity: tuple = (0.0, 0.0)
    commands: list = field(default_factory=list)
    last_seen: tuple = ()
    battery: BatteryState | None = None
    battery_topic: str = "battery_state"

    def attach(self, node):
        if self.command_topic:
            kind, topic = TwistStamped if self.stamped else Twist, self.command_topic
            node.create_subscription(
                kind, f"/{self.name}/{topic}", self.on_command, self.command_qos
            )
        if self.battery:
            gauge = node.create_publisher(BatteryState, f"/{self.name}/{self.battery_topic}", 10)
            node.create_timer(0.2, lambda: gauge.publish(self.battery))

    def on_command(self, message):
        twist = message.twist if self.stamped else message
        self.velocity = (int(twist.linear.x * 100) / 100, int(twist.angular.z * 100) / 100)
        self.commands.append(self.velocity)

    def drive(self, seconds):
        linear, angular = self.velocity
        middle = self.yaw + angular * seconds / 2
        self.x += linear * seconds * math.cos(middle)
        self.y += linear * seconds * math.sin(middle)
        self.yaw += angular * seconds

    def reading(self, origin):
        """Return x, y, z, qw, qx, qy, qz in a frame that lies at `origin` on the floor."""
        if self.hidden_as == "zero":
            return (0.0,) * 7
        if self.hidden_as == "nan":
            return (*self.last_seen[:3], *[math.nan] * 4)
        if not self.hidden_as:
            x, y = (random.gauss(at, self.noise_m) for at in (self.x, self.y))
            marker = motion(x, y, self.yaw) @ motion(*self.marker, self.marker_height)
            marker = np.linalg.inv(motion(*origin)) @ marker
            if self.y_up:
                marker = Z_UP_TO_Y_UP @ marker @ Z_UP_TO_Y_UP.T
            self.last_seen = (*marker[:3, 3] * self.units_per_metre, *mat2quat(marker[:3, :3]))
        return self.last_seen


@dataclass
class Driver:
    """By default vrpn_mocap."""

    message_class: type = PoseStamped
    topic: str = "/vrpn_mocap/{}/pose"
    qos: QoSProfile = field(default_factory=lambda: BEST_EFFORT)
    rate_hz: float = 50.0
    origin: tuple = (0.0, 0.0, 0.0)
    clock_error_s: int = 0

    def messages(self, robots):
        for robot in robots:
            message = self.message_class()
            message.header.stamp.sec = int(time.time()) + self.clock_error_s
            nested = self.message_class in (Odometry, PoseWithCovarianceStamped)
            self.fill(message.pose.pose if nested else message.pose, robot)
            yield self.topic.format(robot.body or robot.name), message

    def fill(self, pose, robot):
        at, turn = pose.position, pose.orientation
        at.x, at.y, at.z, turn.w, turn.x, turn.y, turn.z = map(float, robot.reading(self.origin))


class NamedPoseDriver(Driver):
    """motion_capture_tracking, whose `message_class` is NamedPoseArray."""

    def messages(self, robots):
        from motion_capture_tracking_interfaces.msg import NamedPose

        poses = [NamedPose(name=robot.body or robot.name) for robot in robots]
        for named, robot in zip(poses, robots, strict=True):
            self.fill(named.pose, robot)
        yield self.topic, self.message_class(poses=poses)


class RigidBodyDriver(Driver):
    """mocap4r2, whose `message_class` is RigidBodies."""

    def messages(self, robots):
        from mocap4r2_msgs.msg import RigidBody

        bodies = [RigidBody(rigid_body_name=robot.body) for robot in robots]
        for body, robot in zip(bodies, robots, strict=True):
            self.fill(body.pose, robot)
        yield self.topic, self.message_class(rigidbodies=bodies)


class Lab:
    """Runs the robots and the driver on a thread, for the length of a `with` block."""

    def __init__(self, robots, driver=None):
        self.robots, self.driver = robots, driver or Driver()
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node("lab", context=self._context, start_parameter_services=False)
        for robot in robots:
            robot.attach(self.node)
        self._publishers = {}
        self._stepped_at = time.monotonic()
        self.node.create_timer(1 / self.driver.rate_hz, self._step)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._spin)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        destroy_node(self.node)
        self._context.shutdown()

    def _spin(self):
        executor = SingleThreadedExecutor(context=self._context)
        executor.add_node(self.node)
        while not self._done.is_set():
            executor.spin_once(timeout_sec=0.1)
        executor.shutdown()

    def _step(self):
        now = time.monotonic()
        for robot in self.robots:
            # While this process is held up it takes no stop command, as a real base would.
            robot.drive(min(now - self._stepped_at, 0.1))
        self._stepped_at = now
        reported = [robot for robot in self.robots if robot.hidden_as != "nothing"]
        for topic, message in self.driver.messages(reported):
            if topic not in self._publishers:
                self._publishers[topic] = self.node.create_publisher(
                    type(message), topic, self.driver.qos
                )
            self._publishers[topic].publish(message)
