"""Reads poses from the topics of motion capture and localization drivers."""

import importlib
import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from prism_ros.ros.transport.pose_frames import PoseConverter, Reading
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Pose, wrap_angle
from prism_ros.world.mocap import Source

SENSOR_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Asks for nothing that a publisher could fail to offer, so it matches every driver."""

DISCOVERY_PERIOD_S = 1.0


class PoseFormat(NamedTuple):
    package: str
    message: str
    bodies: Callable[[Any], Iterable[tuple[str, Any]]]
    """Each body's name and geometry_msgs/Pose. The name is empty where the topic tells it."""

    @property
    def type_name(self) -> str:
        return f"{self.package}/msg/{self.message}"

    def message_class(self) -> type:
        try:
            found: type = getattr(importlib.import_module(f"{self.package}.msg"), self.message)
        except ImportError as error:
            raise InputError(
                f"the pose source needs the ROS package {self.package}, which cannot be imported "
                f"({error}): install it on this computer and source its workspace"
            ) from error
        return found

    def readings(self, message: Any) -> Iterator[tuple[str, Reading]]:
        for name, pose in self.bodies(message):
            at, turn = pose.position, pose.orientation
            yield name, Reading(at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w)


FORMATS: dict[Source, PoseFormat] = {
    "pose_stamped": PoseFormat("geometry_msgs", "PoseStamped", lambda m: [("", m.pose)]),
    "named_pose_array": PoseFormat(
        "motion_capture_tracking_interfaces",
        "NamedPoseArray",
        lambda m: [(body.name, body.pose) for body in m.poses],
    ),
    "rigid_bodies": PoseFormat(
        "mocap4r2_msgs",
        "RigidBodies",
        lambda m: [(body.rigid_body_name, body.pose) for body in m.rigidbodies],
    ),
    "odometry": PoseFormat("nav_msgs", "Odometry", lambda m: [("", m.pose.pose)]),
    "pose_with_covariance": PoseFormat(
        "geometry_msgs", "PoseWithCovarianceStamped", lambda m: [("", m.pose.pose)]
    ),
}


def take_message(subscription: Any) -> Any:
    """Return the oldest message that waits for a subscription, or None, without an executor."""
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    return None if taken is None else taken[0]


class _NeverCalled(ReentrantCallbackGroup):
    """Keeps its subscriptions out of the executor, so that their messages wake nothing."""

    def can_execute(self, entity: object) -> bool:
        return False


class PoseReader:
    """The newest pose of the named robots, or with `names` None of all that the driver tracks.

    Drivers send 100 poses a second or more, and waking Python for each costs more than the whole
    controller. So DDS keeps only the newest, and the node calls `take` as each tick begins.
    Stamps are never read: the driver's clock need not agree with this one.
    """

    def __init__(self, node: Node, fleet: Fleet, names: Iterable[str] | None = None) -> None:
        fleet.mocap.check_topics({robot.name: robot.body_name for robot in fleet.robots})
        self._node, self._fleet = node, fleet
        self._format = FORMATS[fleet.mocap.source]
        self._message_class = self._format.message_class()
        self._group = _NeverCalled()
        # A body with no known start has no known frame either.
        self._takes_strangers = names is None and not fleet.mocap.from_start
        self._next_discovery = 0.0
        robots = fleet.robots if names is None else [fleet.robot(name) for name in names]
        self._bodies = {r.body_name: (r.name, PoseConverter(fleet, r)) for r in robots}
        self._subscriptions: dict[str, tuple[str, Any]] = {}
        for robot in robots:
            self._subscribe(fleet.mocap.topic_for(robot.name, robot.body_name), robot.body_name)

    def take(self) -> list[tuple[str, Pose | None]]:
        """Return the poses that are new since the last call; None where one was invalid."""
        if self._takes_strangers and not self._fleet.mocap.lists_all_bodies:
            self._discover()
        poses = []
        for topic_body, subscription in self._subscriptions.values():
            message = take_message(subscription)
            for listed_body, reading in () if message is None else self._format.readings(message):
                body = listed_body if self._fleet.mocap.lists_all_bodies else topic_body
                if body in self._bodies or self._adopt(body):
                    name, converter = self._bodies[body]
                    poses.append((name, converter.convert(reading)))
        return poses

    def _subscribe(self, topic: str, body: str) -> None:
        if topic in self._subscriptions:
            return
        subscription = self._node.create_subscription(
            self._message_class, topic, lambda _: None, SENSOR_QOS, callback_group=self._group
        )
        self._subscriptions[topic] = body, subscription

    def _discover(self) -> None:
        now = time.monotonic()
        if now < self._next_discovery:
            return
        self._next_discovery = now + DISCOVERY_PERIOD_S
        for topic, types in self._node.get_topic_names_and_types():
            if topic not in self._subscriptions and self._format.type_name in types:
                body = self._fleet.mocap.name_in(topic)
                if body not in self._bodies and self._adopt(body):
                    self._subscribe(topic, body)

    def _adopt(self, body: str) -> bool:
        """Start to follow a body that is not in the fleet file, if this reader should."""
        if not self._takes_strangers or not body or body in self._fleet.mocap.ignore:
            return False
        # It must not pass for a robot that is tracked under another name.
        name = f"{body} (body)" if any(r.name == body for r in self._fleet.robots) else body
        self._bodies[body] = name, PoseConverter(self._fleet, None)
        return True


class OdometryReader:
    """The newest pose by a base's own wheels, taken in the same way as `PoseReader`'s."""

    def __init__(self, node: Node, topic: str) -> None:
        self._format = FORMATS["odometry"]
        self._subscription = node.create_subscription(
            self._format.message_class(),
            topic,
            lambda _: None,
            SENSOR_QOS,
            callback_group=_NeverCalled(),
        )

    def take(self) -> Pose | None:
        if (message := take_message(self._subscription)) is None:
            return None
        [(_, reading)] = self._format.readings(message)
        yaw = 2 * math.atan2(reading.qz, reading.qw)
        return Pose(reading.x, reading.y, wrap_angle(yaw)) if reading.is_valid else None
