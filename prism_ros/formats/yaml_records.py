"""Reads a dataclass from YAML by its type hints, so that each of its fields is a key."""

import dataclasses
import enum
import functools
import re
import types
import typing
from collections.abc import Collection, Mapping
from typing import Any, Literal, TypeVar

from prism_ros.formats.text_parsing import quoted
from prism_ros.formats.yaml_tree import Node
from prism_ros.world.errors import InputError

Record = TypeVar("Record")

_SCALARS = {float: Node.number, int: Node.whole, bool: Node.flag, str: Node.text}
_DESCRIPTIONS = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


def read_record(node: Node, kind: type[Record]) -> Record:
    required = [
        field.name
        for field in dataclasses.fields(typing.cast(Any, kind))
        if field.default is field.default_factory is dataclasses.MISSING
    ]
    return _build(node, kind, node.fields(record_keys(kind), required), {})


def read_overrides(node: Node, fields: Mapping[str, Node], record: Record) -> Record:
    """Return `record` with the given fields of `node` in place of its own."""
    kind = type(record)
    return _build(node, kind, fields, {key: getattr(record, key) for key in record_keys(kind)})


def record_keys(kind: type) -> Collection[str]:
    return [field.name for field in dataclasses.fields(kind) if field.init]


def read_value(node: Node, hint: Any) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint in _SCALARS:
        return _SCALARS[hint](node)
    if origin is Literal:
        choices = {str(choice): choice for choice in arguments}
        return choices[node.choice(choices)]
    if origin in (typing.Union, types.UnionType):
        return _read_union(node, arguments)
    if origin is tuple and arguments[-1] is Ellipsis:
        return tuple(read_value(item, arguments[0]) for item in node.items())
    if origin is tuple:
        return tuple(map(read_value, node.items(len(arguments)), arguments))
    if dataclasses.is_dataclass(hint):
        return read_record(node, typing.cast(type, hint))
    if issubclass(hint, enum.Enum):
        members = {str(member.value): member for member in hint}
        return members[node.choice(members)]
    return _read_named_tuple(node, hint)


@functools.cache
def _hints(kind: Any) -> dict[str, Any]:
    return typing.get_type_hints(kind)


def _build(
    node: Node, kind: type[Record], fields: Mapping[str, Node], defaults: dict[str, Any]
) -> Record:
    hints = _hints(typing.cast(Any, kind))
    values = {key: read_value(child, hints[key]) for key, child in fields.items()}
    try:
        return kind(**defaults | values)
    except ValueError as error:
        # The record checks itself. Point at the first key that its message names.
        named = (fields[word].line for word in re.findall(r"\w+", str(error)) if word in fields)
        raise InputError(f"{node.key}: {error}", node.file, next(named, node.line)) from None


def _read_named_tuple(node: Node, kind: Any) -> Any:
    hints = _hints(kind)
    if isinstance(node.value, dict):
        fields = node.fields(hints, [key for key in hints if key not in kind._field_defaults])
    elif isinstance(node.value, list) and len(node.value) == len(hints):
        fields = dict(zip(hints, node.value, strict=True))
    else:
        raise node.error(f"expected [{', '.join(hints)}]")
    return kind(
        **{
            key: child.angle() if key == "yaw" else read_value(child, hints[key])
            for key, child in fields.items()
        }
    )


def _read_union(node: Node, arguments: tuple[Any, ...]) -> Any:
    options = [hint for hint in arguments if hint is not types.NoneType]
    for hint in options:
        try:
            return read_value(node, hint)
        except InputError:
            if len(options) == 1 or (hint is options[-1] and not isinstance(node.value, str)):
                raise
    wanted = " or ".join(
        ", ".join(map(repr, typing.get_args(hint)))
        if typing.get_origin(hint) is Literal
        else _DESCRIPTIONS.get(hint, "a list")
        for hint in options
    )
    raise node.error(f"expected {wanted}, and found {quoted(node.text())}")
