"""Takes one rule of exclusion out of the real code, to show that a search then finds a fault."""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any
from unittest.mock import patch

from prism_ros.messages.radio import Beacon
from prism_ros.robot.coordination.claims import Claims
from prism_ros.robot.coordination.neighbourhood import Neighbour, Neighbourhood
from prism_ros.robot.sensing import lease
from prism_ros.station.tracker import Tracker
from prism_ros.world.grid import NO_VERTEX

_pursue, _hear = Claims.pursue, Neighbourhood.hear
_note_status, _start_tracker = lease.Lease.note_status, Tracker.__init__


def _pursue_blind_to(**blank: Any) -> object:
    def pursue(claims: Claims, vertex: int, heard: Mapping[str, Neighbour], *rest: Any) -> None:
        peers = {
            n: replace(peer, beacon=replace(peer.beacon, **blank)) for n, peer in heard.items()
        }
        _pursue(claims, vertex, peers, *rest)

    return pursue


def _hear_any_boot(network: Neighbourhood, beacon: Beacon, now: float) -> None:
    acks = tuple(replace(ack, boot=network._boot) for ack in beacon.acks)
    _hear(network, replace(beacon, acks=acks), now)


def _any_ack(_: Claims, peer: Neighbour | None) -> bool:
    return peer is not None and peer.acked_sequence >= 0


def _note_as_unparked(own: lease.Lease, sequence: int, _: bool, now: float) -> None:
    _note_status(own, sequence, False, now)


_PATCHES: dict[str, tuple[object, str, object]] = {
    "fresh-ack": (Claims, "_has_answered", _any_ack),
    "ack-boot": (Neighbourhood, "hear", _hear_any_boot),
    "peer-held": (Claims, "pursue", _pursue_blind_to(held=())),
    "peer-wanted": (Claims, "pursue", _pursue_blind_to(wanted=NO_VERTEX)),
    "awake-must-agree": (Claims, "_must_agree", lambda _, body, vertex: vertex in body.in_reach),
    "lease-echo": (lease.Lease, "note_status", _note_as_unparked),
    "lease-expiry": (lease, "LEASE_SHARE", math.inf),
    "tracker-memory": (Tracker, "__init__", lambda new, fleet, *_: _start_tracker(new, fleet)),
}
RADIO_RULES = ("fresh-ack", "ack-boot", "peer-held", "peer-wanted", "awake-must-agree")
LEASE_RULES = ("awake-must-agree", "lease-echo", "lease-expiry", "tracker-memory")
RULES = tuple(_PATCHES)


def without(rule: str | None) -> AbstractContextManager[object]:
    """Make the model inside this context: it remembers what the code did."""
    return patch.object(*_PATCHES[rule]) if rule else nullcontext()
