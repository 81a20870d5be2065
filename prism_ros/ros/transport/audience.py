"""Chooses who is sent a beacon, from where the other agents last said that they were.

A robot sends to another when the gap beyond their range is no more than a margin, plus twice the
way that it has gone since it last sent to that one. If neither of two robots has cause to send,
adding their two inequalities shows that they are more than the margin out of range. So they hear
each other before they meet, however they got there, and robots that stand apart say nothing.

A rare broadcast tells newcomers where everyone is, and repairs what loss has left stale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from prism_ros.messages.validation import MAX_PEERS
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Point
from prism_ros.world.margins import driven_diameter_cells, top_speed_mps

BROADCAST_PERIOD_S = 5.0
_MARGIN_BEACONS = 3
"""Robots that drive at each other exchange this many beacons before they are in range."""
_TRAVEL_WEIGHT = 2
"""1 would do if nothing were lost."""


@dataclass
class _Peer:
    position: Point
    heard_at: float
    told: Point
    """Where it last heard this robot to be, unless that was lost."""


class Audience:
    def __init__(self, fleet: Fleet) -> None:
        self._timing = fleet.timing
        size_m, speed_mps = fleet.frame.cell_size_m, top_speed_mps(fleet)
        margin_m = 2 * speed_mps * _MARGIN_BEACONS * fleet.timing.beacon_period_s
        self._near_m = driven_diameter_cells(fleet) * size_m / 2 + margin_m
        self._broadcast_travel_m = speed_mps * BROADCAST_PERIOD_S
        self._peers: dict[str, _Peer] = {}
        self._broadcast_from = Point(math.inf, math.inf)
        self._broadcast_at = -math.inf
        self._pause_s = 0.0
        self.is_everyone = self._near_m >= math.hypot(fleet.grid.width, fleet.grid.height) * size_m
        """Every beacon is broadcast."""

    def __contains__(self, name: str) -> bool:
        return name in self._peers

    def hear(self, name: str, position: Point, now: float) -> None:
        if peer := self._peers.get(name):
            peer.position, peer.heard_at = position, now
            return
        if len(self._peers) >= MAX_PEERS:
            del self._peers[min(self._peers, key=lambda other: self._peers[other].heard_at)]
        self._peers[name] = _Peer(position, now, self._broadcast_from)

    def greet(self) -> None:
        """Broadcast now and then ever more seldom, since a newcomer may miss the first."""
        self._pause_s = 0.0

    def prospects(self, position: Point) -> list[str]:
        """Name those that may have to be sent a beacon before the next broadcast."""
        if self.is_everyone:
            return []
        horizon_m = self._near_m + _TRAVEL_WEIGHT * self._broadcast_travel_m
        peers = self._peers.items()
        return [name for name, peer in peers if math.dist(position, peer.position) <= horizon_m]

    def choose(
        self, position: Point, now: float, has_inbox: Callable[[str], bool]
    ) -> list[str] | None:
        """Name those who get the beacon that is sent from here. None is everyone."""
        if now - self._broadcast_at >= self._pause_s:
            doubled_s = max(2 * self._pause_s, self._timing.beacon_period_s)
            self._pause_s = min(doubled_s, BROADCAST_PERIOD_S)
        elif not self.is_everyone and not self._has_gone_far(position):
            due = {name: peer for name, peer in self._peers.items() if self._is_due(peer, position)}
            # Only a broadcast reaches an agent of an older release, or one that is not yet matched.
            oldest = now - self._timing.link_timeout_s
            if all(has_inbox(name) or peer.heard_at < oldest for name, peer in due.items()):
                for peer in due.values():
                    peer.told = position
                return list(due)
        self._broadcast_from, self._broadcast_at = position, now
        for peer in self._peers.values():
            peer.told = position
        return None

    def _has_gone_far(self, position: Point) -> bool:
        return math.dist(position, self._broadcast_from) > self._broadcast_travel_m

    def _is_due(self, peer: _Peer, position: Point) -> bool:
        gap_m = math.dist(position, peer.position) - self._near_m
        return gap_m <= _TRAVEL_WEIGHT * math.dist(position, peer.told)
