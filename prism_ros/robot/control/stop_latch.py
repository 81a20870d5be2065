"""The emergency stop, as a latch of which every controller holds a copy.

Each press has an id of its own, and a resume releases only the presses that it has seen. Copies
can therefore be merged in any order, and no late or repeated message undoes a newer stop.
"""

from collections.abc import Iterable
from dataclasses import replace

from prism_ros.messages.stops import WHOLE_FLEET, Stop

RELEASES_KEPT = 64
"""A holder that has missed more releases than this stops the fleet again, which is the safe way."""


class StopLatch:
    """One copy of the latch: every press that it knows of, released or in force."""

    def __init__(self, stops: Iterable[Stop] = ()) -> None:
        self.stops: tuple[Stop, ...] = ()
        self.merge(stops)

    @property
    def in_force(self) -> tuple[Stop, ...]:
        return tuple(stop for stop in self.stops if not stop.released)

    @property
    def stopped(self) -> frozenset[str]:
        """The names of the robots stopped one by one, and WHOLE_FLEET if all are."""
        return frozenset(stop.robot for stop in self.in_force)

    def holds(self, robot: str) -> bool:
        return not self.stopped.isdisjoint((WHOLE_FLEET, robot))

    def press(self, stop_id: int, robot: str = WHOLE_FLEET) -> None:
        """Add a press even if one is in force, since a resume of that one may be on its way."""
        self.merge([Stop(stop_id, robot)])

    def release(self, robot: str = WHOLE_FLEET) -> None:
        """Release the presses for one robot, or those for the whole fleet. Others stay."""
        place = 1 + max((stop.released for stop in self.stops), default=0)
        self.merge([replace(s, released=place) for s in self.in_force if s.robot == robot])

    def merge(self, stops: Iterable[Stop]) -> None:
        known = {(stop.id, stop.robot): stop.released for stop in self.stops}
        for stop in stops:
            key = stop.id, stop.robot
            known[key] = max(known.get(key, 0), stop.released)
        kept = sorted(set(known.values()) - {0})[-RELEASES_KEPT:]
        self.stops = tuple(
            Stop(*key, released)
            for key, released in sorted(known.items())
            if not released or released >= kept[0]
        )
