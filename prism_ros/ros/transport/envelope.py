"""Reads who sent a radio message, from where and to whom, without decoding the rest.

Of a beacon from out of range, only the position matters.
"""

import struct
from typing import NamedTuple

from prism_ros.ros.transport.conversion import MalformedError

_HEADER_BYTES = 4


class Envelope(NamedTuple):
    sender: bytes
    x: float
    y: float
    next_hop: bytes
    """Empty if the message has no route."""


def read_envelope(data: bytes, routed: bool) -> Envelope:
    """Read `string sender, float64 x, float64 y[, string[] route]` from the start of CDR data."""
    try:
        order = "<" if data[1] & 1 else ">"
        sender, end = _string(data, order, _HEADER_BYTES)
        # CDR aligns a number to its size, counting from the end of the header.
        start = end + (_HEADER_BYTES - end) % 8
        x, y, hops = struct.unpack_from(f"{order}ddI", data, start)
        next_hop = _string(data, order, start + 20)[0] if routed and hops else b""
    except (IndexError, struct.error) as error:
        raise MalformedError("it is cut short") from error
    return Envelope(sender, x, y, next_hop)


def _string(data: bytes, order: str, start: int) -> tuple[bytes, int]:
    """Return the text without its closing zero, and where it ends."""
    end = start + 4 + struct.unpack_from(f"{order}I", data, start)[0]
    return data[start + 4 : end - 1], end
