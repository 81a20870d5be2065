"""Judges the ROS graph: who listens to a robot's commands, and who could supply its pose."""

from collections.abc import Iterator

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile
from rclpy.topic_endpoint_info import TopicEndpointInfo

from prism_ros.ros.doctor.findings import Level, Verdict, listing
from prism_ros.ros.transport.base_driver import robot_topic
from prism_ros.ros.transport.pose_sources import FORMATS
from prism_ros.world.bases import is_stamped
from prism_ros.world.fleet import Fleet, RobotSpec

_TWIST, _TWIST_STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
_COMMAND_TYPES = {_TWIST: "twist", _TWIST_STAMPED: "twist_stamped"}
_ONLOOKERS = ("_ros2cli", "rosbag2_", "rqt_")
"""Tools that listen to a topic and drive nothing."""
_UNLIMITED_NS = 10**18
"""Each DDS has a number of its own for "no limit", and all are above this."""

CHECK_NETWORK = "check that ROS_DOMAIN_ID and RMW_IMPLEMENTATION are the same on all computers"


def judge_commands(node: Node, fleet: Fleet, robot: RobotSpec) -> Iterator[Verdict]:
    topic = robot_topic(robot, robot.base.command_topic)
    senders = node.get_publishers_info_by_topic(topic)
    own_names = (f"/{robot.name}/controller", f"/{robot.name}/agent")
    own = [sender for sender in senders if _node_name(sender) in own_names]
    # A running controller may be on another distribution than this computer.
    sent = own[0].topic_type if own else _TWIST_STAMPED if is_stamped(robot.base) else _TWIST
    listeners = _listeners(node, topic)
    verdicts = [_judge_listener(listener, topic, sent) for listener in listeners]
    if not verdicts:
        yield _explain_no_listener(node, fleet, robot, topic)
    one_fits = any(verdict.level is Level.OK for verdict in verdicts)
    for verdict in verdicts:
        is_spare = one_fits and verdict.level is Level.FAIL
        yield verdict._replace(level=Level.WARN) if is_spare else verdict
    if rivals := {_node_name(sender) for sender in senders} - set(own_names):
        yield Verdict(
            Level.WARN,
            f"{listing(rivals)} can also send to {topic}",
            "stop it: the fleet cannot keep a robot safe that something else drives",
        )


def explain_silence(node: Node, fleet: Fleet, robot: RobotSpec) -> Verdict | None:
    """Explain a missing pose by what is published on its topic; None if nothing is."""
    topic = fleet.mocap.topic_for(robot.name, robot.body_name)
    wanted = FORMATS[fleet.mocap.source].type_name
    publishers = node.get_publishers_info_by_topic(topic)
    if not publishers:
        return None
    if any(publisher.topic_type == wanted for publisher in publishers):
        return Verdict(
            Level.FAIL,
            f"{listing(map(_node_name, publishers))} offers {topic}, but sent no pose",
            "check that the cameras see the body and that the driver reaches its server; "
            "a mocap4r2 driver must be activated with `ros2 lifecycle set`",
        )
    offered = publishers[0].topic_type
    source = next((name for name, form in FORMATS.items() if form.type_name == offered), None)
    return Verdict(
        Level.FAIL,
        f"{topic} carries {offered}, not {wanted}",
        f"set `source: {source}` under `mocap` in the fleet file"
        if source
        else f"use a driver that sends one of {listing(f.message for f in FORMATS.values())}",
    )


def explain_no_driver(node: Node, fleet: Fleet, robot: RobotSpec) -> Verdict:
    text = f"nothing publishes {fleet.mocap.topic_for(robot.name, robot.body_name)}"
    sources = {form.type_name: source for source, form in FORMATS.items()}
    offers = [
        f"{topic} ({sources[type_name]})"
        for topic, types in node.get_topic_names_and_types()
        for type_name in types
        if type_name in sources and node.count_publishers(topic)
    ]
    if not offers:
        return Verdict(Level.FAIL, text, f"start the pose driver, and {CHECK_NETWORK}")
    return Verdict(
        Level.FAIL,
        f"{text}; there are poses on {listing(offers)}",
        "start the pose driver, or set `source` and `topic` under `mocap` to one of those",
    )


def _node_name(endpoint: TopicEndpointInfo) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def _listeners(node: Node, topic: str) -> list[TopicEndpointInfo]:
    endpoints = node.get_subscriptions_info_by_topic(topic)
    return [endpoint for endpoint in endpoints if not endpoint.node_name.startswith(_ONLOOKERS)]


def _short(type_name: str) -> str:
    return type_name.rpartition("/")[2]


def _judge_listener(listener: TopicEndpointInfo, topic: str, sent: str) -> Verdict:
    name, taken = _node_name(listener), listener.topic_type
    if taken != sent:
        return Verdict(
            Level.FAIL,
            f"wrong command type: {name} takes {_short(taken)} on {topic}, but the controller "
            f"sends {_short(sent)}",
            f"set `command_type: {_COMMAND_TYPES[taken]}` for this robot's base in the fleet file"
            if taken in _COMMAND_TYPES
            else "set the base's `command_topic` to one that takes Twist or TwistStamped",
        )
    if demands := list(_unmet_demands(listener.qos_profile)):
        return Verdict(
            Level.FAIL,
            f"QoS mismatch: {name} demands {' and '.join(demands)} on {topic}, so it gets nothing",
            "have it subscribe as the stock drivers do: volatile, with no deadline and with "
            "automatic liveliness",
        )
    return Verdict(Level.OK, f"{name} takes {_short(taken)} on {topic}")


def _unmet_demands(asked: QoSProfile) -> Iterator[str]:
    """Name what a listener asks for beyond `COMMAND_QOS`, which is reliable and no more."""
    if asked.durability == DurabilityPolicy.TRANSIENT_LOCAL:
        yield "transient-local durability"
    if asked.liveliness == LivelinessPolicy.MANUAL_BY_TOPIC:
        yield "manual liveliness"
    for word, limit in (("deadline", asked.deadline), ("lease", asked.liveliness_lease_duration)):
        if 0 < limit.nanoseconds < _UNLIMITED_NS:
            yield f"a {word} of {limit.nanoseconds / 1e9:g} s"


def _explain_no_listener(node: Node, fleet: Fleet, robot: RobotSpec, topic: str) -> Verdict:
    used = {robot_topic(other, other.base.command_topic) for other in fleet.robots}
    spare = [
        name
        for name, types in node.get_topic_names_and_types()
        if name not in used and _COMMAND_TYPES.keys() & types and _listeners(node, name)
    ]
    text = f"nothing listens to {topic}"
    start = f"start the base's driver in the namespace /{robot.name}"
    if not spare:
        return Verdict(Level.FAIL, text, f"{start}, and {CHECK_NETWORK}")
    return Verdict(
        Level.FAIL,
        f"{text}; there are listeners on {listing(spare)}",
        f"{start}, or set the base's `command_topic` in the fleet file",
    )
