"""Cell claims: a robot drives only into cells that it holds, and no two robots hold one cell.

A robot names the cell that it wants in its beacons. It holds the cell once each body near enough
to want it has *agreed*: has sent a beacon that acknowledges the request and neither holds nor
wants the cell. Two robots cannot both get agreement, as each would have asked after the other
answered. Of two that want one cell, the later name withdraws.

A dormant body, long still and unlinked, is passed without its agreement. That is sound because a
robot that stands for half as long gives up the cells ahead of it. Two robots may take each other
for dormant, so such a cell is *provisional*: driven slowly, and given up if the body stirs.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

from prism_ros.messages.control import Waypoints
from prism_ros.robot.coordination.neighbourhood import Neighbour
from prism_ros.robot.sensing.surroundings import (
    STILL_WITHIN_M,
    Stillness,
    Surroundings,
    vertices_under,
)
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Point, Pose
from prism_ros.world.grid import NO_VERTEX, Vertex
from prism_ros.world.margins import CLAIM_REACH_CELLS, CLEARANCE_M, contention_radius_m

CAUTIOUS_SPEED_SHARE = 0.5
_RELEASE_MARGIN_M = 0.02
"""Keeps mocap noise from releasing a cell that the footprint still touches."""


class Claims:
    """The cells that one robot holds, and the one that it asks for."""

    def __init__(self, fleet: Fleet, name: str, surroundings: Surroundings, enforced: bool) -> None:
        """`enforced` is off only to show that the safety checks can fail."""
        self._fleet = fleet
        self._name = name
        self._surroundings = surroundings
        self._enforced = enforced
        self._radius_m = fleet.robot(name).base.radius_m
        self._contention_m = contention_radius_m(fleet)
        self._stillness = Stillness(STILL_WITHIN_M, 0.0)
        self._acquired_at = -math.inf
        self._wanted_from_sequence = 0
        self._provisional: dict[Vertex, list[str]] = {}
        self._position = Point(0.0, 0.0)
        self._under: list[Vertex] = []
        self._here = 0
        self._centre = lru_cache(64)(lambda vertex: fleet.frame.centre(fleet.grid.cell(vertex)))
        self.route: list[Vertex] = []
        """The held cells in driving order."""
        self.wanted = NO_VERTEX
        self.blockers: tuple[str, ...] = ()

    @property
    def vertex(self) -> Vertex:
        return self.route[self._here] if self.route else NO_VERTEX

    @property
    def held(self) -> tuple[Vertex, ...]:
        """The route, and any cell that a push or a skid has put the footprint on."""
        return tuple(self.route + [v for v in self._under if v not in self.route])

    @property
    def still_since(self) -> float:
        return self._stillness.since

    def locate(self, pose: Pose, now: float) -> int | None:
        """Release the cells left behind and count them; None if the robot is off its route."""
        self._position = Point(pose.x, pose.y)
        self._stillness.observe(pose.x, pose.y, now)
        self._under = vertices_under(self._fleet, pose.x, pose.y, self._radius_m)
        cell = self._fleet.frame.cell_at(pose.x, pose.y)
        vertex = self._fleet.grid.vertex(cell) if self._fleet.grid.is_free(cell) else NO_VERTEX
        if vertex not in self.route:
            self.release_all()
            if vertex != NO_VERTEX:
                self.route = [vertex]
            return None
        self._here = self.route.index(vertex)
        released = 0
        if self._here:
            near = vertices_under(self._fleet, pose.x, pose.y, self._radius_m + _RELEASE_MARGIN_M)
            while self._here and self.route[0] not in near:
                self._provisional.pop(self.route.pop(0), None)
                self._here -= 1
                released += 1
        return released

    def release_all(self) -> None:
        self.route, self._here = [], 0
        self._provisional.clear()
        self.withdraw()

    def review(self, interrupted: bool, now: float) -> None:
        """Give up the cells ahead that can no longer be trusted."""
        idle_s = now - max(self._stillness.since, self._acquired_at)
        lapsed = interrupted or idle_s > self._fleet.timing.still_s / 2
        for index in range(self._here + 1, len(self.route)):
            vertex = self.route[index]
            if (lapsed and vertex not in self._under) or self._is_contested(vertex, now):
                for dropped in self.route[index:]:
                    self._provisional.pop(dropped, None)
                del self.route[index:]
                self.withdraw()
                return

    def _is_contested(self, vertex: Vertex, now: float) -> bool:
        if not self._enforced:
            return False
        bodies = self._surroundings.bodies
        return any(vertex in body.vertices for body in bodies.values()) or any(
            name in bodies and not self._surroundings.is_dormant(bodies[name], now)
            for name in self._provisional.get(vertex, ())
        )

    def is_within_reach(self, vertex: Vertex) -> bool:
        if vertex in self.route:
            return False
        ahead = [self._position, *map(self._centre, (*self.route[self._here + 1 :], vertex))]
        length = sum(math.dist(a, b) for a, b in pairwise(ahead))
        return length <= CLAIM_REACH_CELLS * self._fleet.frame.cell_size_m

    def withdraw(self) -> None:
        self.wanted = NO_VERTEX
        self.blockers = ()

    def pursue(
        self, vertex: Vertex, heard: Mapping[str, Neighbour], next_sequence: int, now: float
    ) -> None:
        """Ask for a cell next to the route's end, and take it if all have agreed."""
        if not self._enforced:
            self._acquire(vertex, [], now)
            return
        rivals = [name for name, peer in heard.items() if peer.beacon.wanted == vertex]
        if rivals and min(rivals) < self._name:
            self.wanted, self.blockers = NO_VERTEX, (min(rivals),)
            return
        if self.wanted != vertex:
            self.wanted, self._wanted_from_sequence = vertex, next_sequence
        centre = self._centre(vertex)
        blockers, dormant = set(rivals), []
        for name, peer in heard.items():
            # A linked robot must agree even if the tracker has lost it.
            near = math.dist(centre, (peer.beacon.x, peer.beacon.y)) <= self._contention_m
            unanswered = 0 <= peer.acked_sequence < self._wanted_from_sequence
            if vertex in peer.beacon.held or (near and unanswered):
                blockers.add(name)
        for name, body in self._surroundings.bodies.items():
            if math.dist(centre, body.position) > self._contention_m:
                continue
            if vertex in body.vertices:
                blockers.add(name)
            elif name in heard and heard[name].acked_sequence >= self._wanted_from_sequence:
                continue
            elif self._surroundings.is_dormant(body, now):
                dormant.append(name)
            else:
                blockers.add(name)
        self.blockers = tuple(sorted(blockers))
        if not blockers:
            self._acquire(vertex, dormant, now)

    def _acquire(self, vertex: Vertex, dormant: list[str], now: float) -> None:
        self.route.append(vertex)
        if dormant:
            self._provisional[vertex] = dormant
        self._acquired_at = now
        self.wanted = NO_VERTEX

    def body_in_the_way(self) -> str:
        """Name a body that has come into the held cells, such that driving on would near it."""
        if not self._enforced:
            return ""
        target = self._centre(self.route[min(self._here + 1, len(self.route) - 1)])
        for name, body in self._surroundings.bodies.items():
            if not any(vertex in self.route for vertex in body.vertices):
                continue
            # The controller may go by way of this cell's centre or cut straight to the next.
            ways = [(self._position, target)]
            if self._lies_ahead(self._centre(self.vertex), target):
                ways.append((self._position, self._centre(self.vertex)))
            gap = min(_distance_to_segment(body.position, way) for way in ways)
            closing = gap < math.dist(body.position, self._position) - _RELEASE_MARGIN_M / 4
            if closing and gap < self._radius_m + body.radius_m + CLEARANCE_M:
                return name
        return ""

    def _lies_ahead(self, centre: Point, target: Point) -> bool:
        return math.dist(self._position, target) > math.dist(centre, target)

    def waypoints(self, halted: bool) -> Waypoints:
        held = tuple(map(self._centre, self.held))
        if halted:
            return Waypoints(held=held)
        cautious = len(held) > len(self.route) or any(
            vertex in self._provisional for vertex in self.route[self._here + 1 :]
        )
        return Waypoints(held[: len(self.route)], held, CAUTIOUS_SPEED_SHARE if cautious else 1.0)


def _distance_to_segment(point: Point, segment: Sequence[Point]) -> float:
    a, b = segment
    dx, dy = b.x - a.x, b.y - a.y
    along = ((point.x - a.x) * dx + (point.y - a.y) * dy) / max(dx * dx + dy * dy, 1e-12)
    along = min(1.0, max(0.0, along))
    return math.dist(point, (a.x + along * dx, a.y + along * dy))
