"""The size that a message has on the wire in CDR, the encoding of ROS 2.

A record does not say how wide its integers are, so the types come from its file in msg/.
"""

import re
from functools import cache
from typing import Any

from prism_ros.formats.files import packaged_path, read_text

_ENCAPSULATION_BYTES = 4
_LENGTH_BYTES = 4
_NUMBER_BYTES = {"bool": 1, "byte": 1, "char": 1, "float32": 4, "float64": 8} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# A constant has `=` after its name, and takes no room.
_FIELD = re.compile(r"^ *(\w+)(?:<=\d+)?(?:\[(.*?)\])? +(\w+)\b(?! *=)", re.MULTILINE)


def message_bytes(message: object) -> int:
    """Count the payload, without the transport's headers."""
    return _ENCAPSULATION_BYTES + _end_of(type(message).__name__, message, 0)


def _end_of(kind: str, value: Any, offset: int) -> int:
    if kind in _NUMBER_BYTES:
        return _after_number(_NUMBER_BYTES[kind], offset)
    if kind == "string":
        return _after_number(_LENGTH_BYTES, offset) + len(value.encode()) + 1
    for index, (field_kind, bound, name) in enumerate(_fields(kind)):
        field = value[index] if isinstance(value, tuple) else getattr(value, name)
        if bound is not None and not bound.isdecimal():
            offset = _after_number(_LENGTH_BYTES, offset)
        for item in [field] if bound is None else field:
            offset = _end_of(field_kind, item, offset)
    return offset


def _after_number(size: int, offset: int) -> int:
    """CDR aligns a number to its own size."""
    return offset + -offset % size + size


@cache
def _fields(kind: str) -> list[tuple[str, str | None, str]]:
    """Return each field's type, what stands in its brackets if it is an array, and its name."""
    definition = read_text(packaged_path(f"msg/{kind}.msg"))
    return [(found[1], found[2], found[3]) for found in _FIELD.finditer(definition)]
