"""Records and messages agree, survive the wire, and bad bytes are refused."""

import dataclasses
import math
import random
import typing
from enum import Enum
from pathlib import Path

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from rclpy.serialization import serialize_message

from prism_ros.messages.control import DriveReport
from prism_ros.messages.sensing import Body
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.conversion import MalformedError, converter, to_message
from prism_ros.ros.transport.envelope import read_envelope
from prism_ros.sim.message_size import message_bytes

ROOT = Path(__file__).parents[2]
TOPICS = [topic for topic in vars(topics).values() if isinstance(topic, topics.Topic)]


def sample(hint, draw):
    """Return a random value of a record's type."""
    arguments = typing.get_args(hint)
    if arguments[1:] == (...,):
        return tuple(sample(arguments[0], draw) for _ in range(draw.randrange(3)))
    if arguments:
        return tuple(sample(argument, draw) for argument in arguments)
    if issubclass(hint, Enum):
        return draw.choice(list(hint))
    plain = {
        bool: draw.random() < 0.5,
        int: draw.randrange(2**31),
        float: draw.uniform(-9, 9),
        str: "".join(draw.choices("tb_09é", k=draw.randrange(12))),
    }
    if hint in plain:
        return plain[hint]
    return hint(*(sample(field, draw) for field in typing.get_type_hints(hint).values()))


def on_the_wire(record):
    return serialize_message(to_message(record))


@pytest.mark.parametrize("topic", TOPICS, ids=lambda topic: topic.name)
def test_every_record_survives_the_wire(topic):
    draw = random.Random(0)
    for _ in range(30):
        record = sample(topic.record_type, draw)
        assert topic.decode(on_the_wire(record)) == record


@pytest.mark.parametrize("topic", TOPICS, ids=lambda topic: topic.name)
def test_the_simulator_counts_the_bytes_that_ros_serializes(topic):
    draw = random.Random(3)
    for _ in range(30):
        record = sample(topic.record_type, draw)
        size = message_bytes(record)
        # Fast DDS pads a message of fixed size to whole words.
        assert len(on_the_wire(record)) in (size, size + -size % 4)


def test_the_widest_numbers_in_use_fit():
    order = sample(topics.ASSIGNMENT.record_type, random.Random(0))
    order = dataclasses.replace(order, boot=2**32 - 1, number=1000 << 32, task_id=-1)
    assert topics.ASSIGNMENT.decode(on_the_wire(order)) == order


def test_a_record_that_has_drifted_from_its_message_is_noticed():
    grown = dataclasses.make_dataclass("Body", [("colour", str, "")], bases=(Body,), frozen=True)
    with pytest.raises(TypeError, match="colour"):
        converter(grown)
    retyped = dataclasses.make_dataclass("Cell", [("column", float), ("row", int)])
    with pytest.raises(TypeError, match=r"Cell\.column"):
        converter(retyped)


@pytest.mark.parametrize("topic", [topics.BEACONS, topics.REPORTS, topics.PLANS])
def test_the_envelope_is_read_as_the_whole_message_would_be(topic):
    draw = random.Random(1)
    for _ in range(60):
        record = sample(topic.record_type, draw)
        route = getattr(record, "route", ())
        assert read_envelope(on_the_wire(record), routed=topic is not topics.BEACONS) == (
            record.sender.encode(),
            record.x,
            record.y,
            route[0].encode() if route else b"",
        )


def test_bad_values_and_sizes_are_malformed():
    unknown_reason = to_message(DriveReport())
    unknown_reason.stop_reason = 200
    for data, cause in (
        (serialize_message(unknown_reason), "stop_reason"),
        (on_the_wire(DriveReport(battery_volts=math.nan)), "finite"),
        (on_the_wire(DriveReport()) + bytes(topics.DRIVE_REPORT.max_bytes), "limit"),
    ):
        with pytest.raises(MalformedError, match=cause):
            topics.DRIVE_REPORT.decode(data)


def test_a_message_that_is_cut_short_is_malformed():
    data = on_the_wire(sample(topics.PLANS.record_type, random.Random(2)))
    for size in range(4, len(data) - 8, 7):
        with pytest.raises(MalformedError):
            topics.PLANS.decode(data[:size])
    with pytest.raises(MalformedError):
        read_envelope(data[:20], routed=True)


def test_every_interface_is_commented_and_in_the_manual():
    manual = (ROOT / "docs" / "ros-interfaces.md").read_text()
    for path in [*ROOT.glob("msg/*.msg"), *ROOT.glob("srv/*.srv"), *ROOT.glob("action/*")]:
        assert path.read_text().startswith("# "), path
    services = [v for name, v in vars(topics).items() if name.isupper() and isinstance(v, str)]
    for name in (*(topic.name for topic in TOPICS), *services):
        assert f"{name}`" in manual
