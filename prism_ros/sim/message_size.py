"""The size that a message has on the wire in CDR, the encoding of ROS 2."""

from enum import Enum
from typing import Any

_ENCAPSULATION_BYTES = 4
_LENGTH_BYTES = 4
# A bool is padded to the alignment of what follows it.
_FIXED_BYTES = {int: 4, float: 8, bool: 4}


def message_bytes(message: object) -> int:
    """Count the payload, with 32-bit integers and without the transport's headers."""
    return _ENCAPSULATION_BYTES + _value_bytes(message)


def _value_bytes(value: Any) -> int:
    kind = type(value)
    if kind in _FIXED_BYTES:
        return _FIXED_BYTES[kind]
    if kind is str:
        return _LENGTH_BYTES + (len(value.encode()) + 4) // 4 * 4
    if kind is tuple:
        return _LENGTH_BYTES + sum(map(_value_bytes, value))
    if isinstance(value, tuple):  # A named tuple is a struct, which has no length field.
        return sum(map(_value_bytes, value))
    if isinstance(value, Enum):
        return _FIXED_BYTES[int]
    return sum(_value_bytes(getattr(value, name)) for name in value.__dataclass_fields__)
