"""An agent's radio: what it may hear, whom it keeps out, and relaying from hop to hop."""

from collections import Counter
from dataclasses import replace
from typing import TypeVar

from prism_ros.messages.radio import Beacon, PeerState, Plan, Report, mismatch
from prism_ros.messages.validation import has_valid_envelope, is_valid
from prism_ros.protocol.radio import Radio
from prism_ros.robot.coordination.exclusions import Exclusions
from prism_ros.robot.coordination.neighbourhood import Neighbourhood
from prism_ros.robot.coordination.routing import routes
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Point
from prism_ros.world.margins import driven_diameter_cells, min_driven_diameter_cells

Routed = TypeVar("Routed", Report, Plan)


class Transceiver:
    """Enforces the radio range, and screens what comes from within it."""

    def __init__(
        self, fleet: Fleet, name: str, boot: int, counts: Counter[str], now: float
    ) -> None:
        self._fleet = fleet
        self._name = name
        self._boot = boot
        self._counts = counts
        self._radio = Radio(
            fleet.grid,
            fleet.radio.comm,
            driven_diameter_cells(fleet),
            min_driven_diameter_cells(fleet),
        )
        self._radius_cells = driven_diameter_cells(fleet) / 2
        self._excluded = Exclusions(fleet.timing.link_timeout_s)
        # It listens first, so that peers forget its last start and a twin can be found.
        self._listen_until = now + fleet.timing.link_timeout_s
        self.neighbourhood = Neighbourhood(name, boot, fleet.timing.link_timeout_s)
        self.move_to(*fleet.frame.centre(fleet.robot(name).start))
        self.heard_twin = False

    def is_listening(self, now: float) -> bool:
        return now < self._listen_until

    def in_range(self, x: float, y: float) -> bool:
        return self._radio.linked(self._in_cells, self._fleet.frame.in_cells(x, y))

    def move_to(self, x: float, y: float) -> None:
        self.position, self._in_cells = Point(x, y), self._fleet.frame.in_cells(x, y)

    def hear_beacon(self, beacon: Beacon, now: float) -> None:
        if not has_valid_envelope(beacon):
            self._counts["dropped"] += 1
        elif beacon.sender == self._name:
            self._hear_namesake(beacon, now)
        elif self.in_range(beacon.x, beacon.y):
            cause = mismatch(
                self._fleet, beacon.protocol, beacon.map_fingerprint, beacon.cell_size_m
            )
            if cause:
                self._excluded.note(beacon.sender, cause, now)
            elif not is_valid(beacon, self._fleet.grid):
                self._counts["dropped"] += 1
            elif self.neighbourhood.is_twin(beacon):
                self._excluded.note(beacon.sender, "a second agent uses this name", now)
            else:
                self.neighbourhood.hear(beacon, now)

    def _hear_namesake(self, beacon: Beacon, now: float) -> None:
        if beacon.boot != self._boot and (self.is_listening(now) or beacon.boot > self._boot):
            self.heard_twin = True
            self._listen_until = now + self._fleet.timing.link_timeout_s

    def warnings(self, now: float) -> tuple[str, ...]:
        causes = self._excluded.causes(now)
        return tuple(f"{name} is kept out of planning: {cause}" for name, cause in causes.items())

    def accepts(self, message: Report | Plan) -> bool:
        """Tell whether this robot is the next hop of a valid message from a neighbour."""
        if has_valid_envelope(message):
            if message.route[0] != self._name or message.sender not in self.neighbourhood.heard:
                return False
            if not self.in_range(message.x, message.y):
                return False
            if is_valid(message, self._fleet.grid):
                return True
        self._counts["dropped"] += 1
        return False

    def routes(self, own: PeerState) -> dict[str, tuple[str, ...]]:
        states = {state.robot: state for state in (own, *self.neighbourhood.member_states())}
        return routes(self._name, states, self._fleet.grid, self._radius_cells)

    def relayed(self, message: Routed) -> Routed:
        self._counts["relayed"] += 1
        return self.sent_along(message, message.route[1:])

    def sent_along(self, message: Routed, route: tuple[str, ...]) -> Routed:
        x, y = self.position
        return replace(message, sender=self._name, x=x, y=y, route=route)
