"""The dispatcher's registry of robots: who answers, who is lost, and which cells the lost block."""

import math

from prism_ros.messages.dispatch import Status
from prism_ros.messages.radio import mismatch
from prism_ros.messages.sensing import Bodies, Body
from prism_ros.messages.validation import MAX_PEERS
from prism_ros.robot.coordination.exclusions import Exclusions
from prism_ros.robot.sensing.surroundings import STILL_WITHIN_M, Stillness, vertices_under
from prism_ros.station.robot_record import RobotRecord
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import NO_CELL, Vertex
from prism_ros.world.periods import STATUS_PERIOD_S

_SILENT_AFTER_LINK_TIMEOUTS = 2


class RobotRegistry:
    """Every robot that the dispatcher has heard of, with where its body was last seen."""

    def __init__(self, fleet: Fleet, first_number: int) -> None:
        self._fleet = fleet
        self._first_number = first_number
        self._bodies: dict[str, Body] = {}
        self._stillness: dict[str, Stillness] = {}
        self._bodies_at = -math.inf
        self._watching_since = 0.0
        self._silent_after_s = _SILENT_AFTER_LINK_TIMEOUTS * fleet.timing.link_timeout_s
        self._excluded = Exclusions(self._silent_after_s)
        self.entries: dict[str, RobotRecord] = {}

    def entry(self, name: str, now: float) -> RobotRecord:
        if name not in self.entries:
            self.entries[name] = RobotRecord(name, self._first_number, now)
        return self.entries[name]

    def admit(self, status: Status, now: float) -> RobotRecord | None:
        """Return the entry of a status that is news from a robot of this fleet."""
        cause = mismatch(self._fleet, status.protocol, status.map_fingerprint, status.cell_size_m)
        if not cause and status.cell != NO_CELL and not self._fleet.grid.is_free(status.cell):
            cause = "it claims to be in a wall"
        entry = self.entries.get(status.robot)
        if entry is None and len(self.entries) + len(self._excluded) >= MAX_PEERS:
            return None
        if not cause and entry is not None and entry.status is not None:
            if entry.status.boot == status.boot:
                if status.sequence <= entry.status.sequence:
                    return None
            elif now - entry.heard_at < self._fleet.timing.link_timeout_s:
                # A restart looks like this for a moment; a twin does for longer than it listens.
                if status.sequence > 2 * self._fleet.timing.link_timeout_s / STATUS_PERIOD_S:
                    self._excluded.note(status.robot, "a second agent uses this name", now)
                return None
            elif status.cell == NO_CELL:
                return None
        if cause:
            self._excluded.note(status.robot, cause, now)
            return None
        return self.entry(status.robot, now)

    def warnings(self, now: float) -> tuple[str, ...]:
        causes = self._excluded.causes(now)
        return (
            *(f"{name} is given no task: {cause}" for name, cause in causes.items()),
            *(f"{entry.name} is lost" for entry in self.entries.values() if entry.lost),
        )

    def is_watching(self, now: float) -> bool:
        return now - self._bodies_at < self._fleet.timing.link_timeout_s

    def see(self, bodies: Bodies, now: float) -> None:
        if not self.is_watching(now):
            self._watching_since = now
        self._bodies_at = now
        self._bodies = {body.name: body for body in bodies.bodies}
        for body in bodies.bodies:
            if body.name not in self._stillness:
                self._stillness[body.name] = Stillness(STILL_WITHIN_M, now)
            self._stillness[body.name].observe(body.x, body.y, now)

    def answers(self, entry: RobotRecord, now: float) -> bool:
        return entry.status is not None and now - entry.heard_at < self._silent_after_s

    def is_lost(self, name: str, now: float) -> bool:
        """Tell whether a body has been silent and still so long that it has stopped its task.

        A silent robot that moves may be doing its task out of earshot, so it is never lost.
        """
        since = [self._watching_since]
        since += [self.entries[name].heard_at] if name in self.entries else []
        since += [self._stillness[name].since] if name in self._stillness else []
        return self.is_watching(now) and now - max(since) >= self._fleet.timing.lost_after_s

    def blocked_cells(self, now: float) -> dict[Vertex, str]:
        """Return the cells under lost bodies, but for those that still make way for their peers."""
        vouched_for = {
            name
            for entry in self.entries.values()
            if entry.status is not None and self.answers(entry, now)
            for name in entry.status.members
        }
        return {
            vertex: body.name
            for body in self._bodies.values()
            if body.name not in vouched_for and self.is_lost(body.name, now)
            for vertex in vertices_under(self._fleet, body.x, body.y, body.radius_m)
        }
