"""Carries an agent's radio messages over DDS, to those whom they concern.

Each robot has an inbox: a topic for each kind of message, which only its agent reads. A sender
keeps the publishers that it has made, since every endpoint that comes or goes is announced to the
whole network. So robots that meet again cause no discovery, and wait for none.
"""

import math
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher, PublisherEventCallbacks
from rclpy.serialization import serialize_message

from prism_ros.messages.radio import PROTOCOL, Beacon, Plan, Report
from prism_ros.robot.agent import Agent
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.audience import Audience
from prism_ros.ros.transport.conversion import MalformedError, to_message
from prism_ros.ros.transport.envelope import Envelope, read_envelope
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Point
from prism_ros.world.limits import MAX_NAME_LENGTH

_INBOX: dict[type, topics.Topic[Any]] = {
    topic.record_type: topic for topic in (topics.BEACONS, topics.REPORTS, topics.PLANS)
}


class RadioLink:
    def __init__(
        self,
        node: Node,
        fleet: Fleet,
        agent: Agent,
        receive: Callable[[Beacon | Report | Plan], None],
        now_s: Callable[[], float],
    ) -> None:
        self._node, self._agent, self._receive, self._now_s = node, agent, receive, now_s
        self._audience = Audience(fleet)
        self._publishers: dict[tuple[str, type], Publisher] = {}
        self._broadcast = self._create_publisher(topics.BROADCAST)
        self._listeners = 0
        self._publisher(agent.name, Beacon)
        dropped = agent.count_dropped
        for topic in topics.BROADCAST, topics.BEACONS.of(agent.name):
            topics.subscribe(node, topic, self._on_beacon, dropped, self._note_beacon)
        for kind in Report, Plan:
            topics.subscribe(node, _INBOX[kind].of(agent.name), receive, dropped, self._is_next_hop)

    def send_beacon(self, beacon: Beacon) -> None:
        listeners = self._broadcast.get_subscription_count()
        if listeners > self._listeners:
            self._audience.greet()
        self._listeners = listeners
        position, data = Point(beacon.x, beacon.y), serialize_message(to_message(beacon))
        names = self._audience.choose(position, self._now_s(), self._has_inbox)
        if names is None:
            self._broadcast.publish(data)
        else:
            # A second agent of this name reads the same inbox, wherever it is.
            for name in *names, self._agent.name:
                if publisher := self._publishers.get((name, Beacon)):
                    publisher.publish(data)
        self._open_an_inbox(position)

    def send_routed(self, message: Report | Plan) -> None:
        if (next_hop := message.route[0]) in self._audience:
            self._publisher(next_hop, type(message)).publish(to_message(message))

    def _open_an_inbox(self, position: Point) -> None:
        """Match ahead of need, and with one robot at a time so as not to delay a heartbeat."""
        for name in self._audience.prospects(position):
            if missing := [kind for kind in _INBOX if (name, kind) not in self._publishers]:
                for kind in missing:
                    self._publisher(name, kind)
                return

    def _has_inbox(self, name: str) -> bool:
        publisher = self._publishers.get((name, Beacon))
        return publisher is not None and publisher.get_subscription_count() > 0

    def _publisher(self, name: str, kind: type) -> Publisher:
        if (name, kind) not in self._publishers:
            self._publishers[name, kind] = self._create_publisher(_INBOX[kind].of(name))
        return self._publishers[name, kind]

    def _create_publisher(self, topic: topics.Topic[Any]) -> Publisher:
        # Each default event handler would add to the cost of every poll.
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self._node.create_publisher(
            topic.message_type, topic.name, topic.qos, event_callbacks=events
        )

    def _note_beacon(self, data: bytes) -> bool:
        """Note where the sender is, and tell whether the agent needs the rest."""
        sender, x, y, _ = _read(data, routed=False)
        name = sender.decode(errors="replace")
        if name == self._agent.name:
            return True
        if not (name.isascii() and name.isidentifier() and len(name) <= MAX_NAME_LENGTH):
            raise MalformedError("its sender's name is not one that a robot can have")
        self._audience.hear(name, Point(x, y), self._now_s())
        return self._agent.in_range(x, y)

    def _on_beacon(self, beacon: Beacon) -> None:
        if beacon.sender == self._agent.name and beacon.protocol != PROTOCOL:
            # This twin may have no inbox, and stands aside only while it hears every beacon.
            self._audience.is_everyone = True
        self._receive(beacon)

    def _is_next_hop(self, data: bytes) -> bool:
        _, x, y, next_hop = _read(data, routed=True)
        return next_hop == self._agent.name.encode() and self._agent.in_range(x, y)


def _read(data: bytes, routed: bool) -> Envelope:
    envelope = read_envelope(data, routed)
    if not math.isfinite(envelope.x + envelope.y) or (routed and not envelope.next_hop):
        raise MalformedError("it has no position or no route")
    return envelope
