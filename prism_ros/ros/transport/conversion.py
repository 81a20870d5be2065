"""Converts between the core's records and ROS messages.

A record and its message have the same field names, so a converter is derived from the record's
type hints, once for each pair. An Enum is a uint8 with constants named FIELD_MEMBER, and a tuple
of fixed length fills a message's fields in order.
"""

import dataclasses
import math
import typing
from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import Any, NamedTuple

import prism_ros.msg as msg


class MalformedError(ValueError):
    """A message holds a value that no sender of this protocol would put there."""


class Converter(NamedTuple):
    to_message: Callable[[Any], Any]
    to_record: Callable[[Any], Any]
    """Raises MalformedError."""


def to_message(record: Any) -> Any:
    """Return the message that has the name of the record's class."""
    return converter(type(record)).to_message(record)


def to_record(record_type: type, message: Any) -> Any:
    return converter(record_type).to_record(message)


def converter(record_type: Any, message_name: str = "") -> Converter:
    """Raises TypeError if the record and its message have drifted apart."""
    return _derive(record_type, getattr(msg, message_name or record_type.__name__))


@cache
def _derive(record_type: Any, message_type: Any) -> Converter:
    ros_types = message_type.get_fields_and_field_types()
    is_dataclass = dataclasses.is_dataclass(record_type)
    if typing.get_origin(record_type) is tuple:
        hints = dict(zip(ros_types, typing.get_args(record_type), strict=True))
        build = _plain_tuple
    else:
        hints, build = typing.get_type_hints(record_type), record_type
    if list(hints) != list(ros_types):
        raise TypeError(
            f"{message_type.__name__}.msg has the fields {list(ros_types)}, and its record has "
            f"{list(hints)}: build the package again"
        )
    fields = [(name, _field(hints[name], ros_types[name], message_type, name)) for name in hints]

    def encode_dataclass(record: Any) -> Any:
        return message_type(**{name: to(getattr(record, name)) for name, (to, _) in fields})

    def encode_tuple(record: Any) -> Any:
        pairs = zip(fields, record, strict=True)
        return message_type(**{name: to(value) for (name, (to, _)), value in pairs})

    def decode(message: Any) -> Any:
        return build(*[back(getattr(message, name)) for name, (_, back) in fields])

    return Converter(encode_dataclass if is_dataclass else encode_tuple, decode)


def _field(hint: Any, ros_type: str, message_type: Any, name: str) -> Converter:
    if ros_type.startswith("sequence<") and typing.get_args(hint)[1:] == (...,):
        item = _field(typing.get_args(hint)[0], ros_type[len("sequence<") : -1], message_type, name)
        to, back = item
        if back in (int, str):
            return Converter(list, tuple)
        return Converter(lambda items: list(map(to, items)), lambda items: tuple(map(back, items)))
    if ros_type.startswith("prism_ros/"):
        return converter(hint, ros_type.removeprefix("prism_ros/"))
    if isinstance(hint, type) and issubclass(hint, Enum):
        return _enum(hint, message_type, name)
    if hint is float and ros_type == "double":
        return Converter(float, _finite)
    if (hint, ros_type) in ((bool, "boolean"), (str, "string")) or (
        hint is int and ros_type.removeprefix("u").startswith("int")
    ):
        return Converter(hint, hint)
    raise TypeError(f"{message_type.__name__}.{name} is a {ros_type}, which cannot hold {hint}")


def _enum(enum: type[Enum], message_type: Any, field: str) -> Converter:
    numbers = {member: getattr(message_type, f"{field.upper()}_{member.name}") for member in enum}
    members = {number: member for member, number in numbers.items()}

    def decode(number: int) -> Enum:
        if number not in members:
            raise MalformedError(f"{number} is no {field}")
        return members[number]

    return Converter(numbers.__getitem__, decode)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise MalformedError(f"{value} is not a finite number")
    return value


def _plain_tuple(*values: Any) -> tuple[Any, ...]:
    return values
