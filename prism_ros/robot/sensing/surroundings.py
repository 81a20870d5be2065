"""The bodies that a robot senses near it, and the cells that each may be on."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from prism_ros.messages.radio import Obstacle
from prism_ros.messages.sensing import Bodies, Body, jumped_name
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Point, Pose
from prism_ros.world.grid import Vertex
from prism_ros.world.margins import contention_radius_m, hold_reach_m, leash_m

_NOISE_M = 0.005
"""A smaller shift is ignored, or a body on a cell's edge would keep changing its cells."""


def vertices_under(fleet: Fleet, x: float, y: float, radius_m: float) -> list[Vertex]:
    grid = fleet.grid
    return [grid.vertex(c) for c in fleet.frame.cells_under(x, y, radius_m) if grid.is_free(c)]


def vertices_in_reach(fleet: Fleet, body: Body) -> list[Vertex]:
    """Return every cell that a listed body may be on."""
    return vertices_under(fleet, body.x, body.y, body.radius_m + fleet.pose_error_m + body.reach_m)


@dataclass
class SensedBody:
    listed: Body
    position: Point
    footprint: list[Vertex]
    """The cells under it, if it is where it is listed."""
    in_reach: list[Vertex]
    member_at: float
    """When it was last in our network, or else when it was first sensed."""
    is_awake: bool = True
    """It may hold or want any cell within its claims' reach."""


class Surroundings:
    """One robot's picture of the bodies near it. It serves safety, not planning."""

    def __init__(self, fleet: Fleet, name: str) -> None:
        self._fleet = fleet
        self._name = name
        self._timing = fleet.timing
        self._leash_m = leash_m(fleet)
        self._sensing_m = contention_radius_m(fleet) + hold_reach_m(fleet)
        self._latest = Bodies()
        self._latest_at = -math.inf
        self._blockers: dict[str, list[Vertex]] = {}
        self.own: Body | None = None
        self.bodies: dict[str, SensedBody] = {}

    def receive(self, bodies: Bodies, now: float) -> None:
        self._latest, self._latest_at = bodies, now
        self.own = next((body for body in bodies.bodies if body.name == self._name), None)

    def update(self, pose: Pose, members: Collection[str], now: float) -> None:
        own_names = self._name, jumped_name(self._name)
        self.bodies = {
            body.name: self._sensed(body, members, now)
            for body in self._latest.bodies
            if math.hypot(body.x - pose.x, body.y - pose.y)
            <= self._sensing_m + max(body.reach_m - self._leash_m, 0.0)
            and body.name not in own_names
        }
        for name in self._latest.removed:
            self._blockers.pop(name, None)
        self._update_blockers(pose, members, now)

    def _sensed(self, body: Body, members: Collection[str], now: float) -> SensedBody:
        sensed, position = self.bodies.get(body.name), Point(body.x, body.y)
        if (
            sensed is None
            or math.dist(position, sensed.position) > _NOISE_M
            or body.reach_m != sensed.listed.reach_m
        ):
            footprint = vertices_under(self._fleet, body.x, body.y, body.radius_m)
            in_reach = vertices_in_reach(self._fleet, body)
            member_at = sensed.member_at if sensed else now
            sensed = SensedBody(body, position, footprint, in_reach, member_at)
        sensed.listed, sensed.is_awake = body, body.idle_s < self._timing.still_s
        if body.name in members:
            sensed.member_at = now
        return sensed

    def _update_blockers(self, pose: Pose, members: Collection[str], now: float) -> None:
        for name, sensed in self.bodies.items():
            if min(now - sensed.member_at, sensed.listed.still_s) >= self._timing.still_s:
                self._blockers[name] = sensed.in_reach
        for name, vertices in list(self._blockers.items()):
            body = self.bodies.get(name)
            if body is not None:
                gone = body.in_reach != vertices
            else:
                gone = any(self._is_in_plain_view(vertex, pose) for vertex in vertices)
            if gone or name in members:
                del self._blockers[name]

    def _is_in_plain_view(self, vertex: Vertex, pose: Pose) -> bool:
        frame = self._fleet.frame
        distance = math.dist(frame.centre(self._fleet.grid.cell(vertex)), pose[:2])
        return distance < self._sensing_m - 1.5 * frame.cell_size_m - self._leash_m

    @property
    def is_removed(self) -> bool:
        """The operator has declared this robot itself to be off the floor."""
        return self._name in self._latest.removed

    def why_unsafe(self, pose: Pose, now: float) -> str:
        """Return why it is not safe to drive on what is sensed, or ""."""
        timing, own = self._timing, self.own
        if now - self._latest_at > timing.bodies_timeout_s:
            return "no word from the tracker"
        if missing := ", ".join(self._latest.unaccounted):
            return f"the tracker has lost its memory and does not see {missing}: see `prism remove`"
        if own is None or own.age_s > timing.pose_timeout_s:
            return "the tracker does not see this robot, so other robots cannot"
        if math.hypot(own.x - pose.x, own.y - pose.y) > self._leash_m:
            return (
                f"the tracker has this robot elsewhere; if that lasts: `prism relocate {own.name}`"
            )
        return ""

    def obstacles(self) -> tuple[Obstacle, ...]:
        return tuple(
            Obstacle(name, vertex)
            for name, vertices in self._blockers.items()
            for vertex in vertices
        )

    def forget_distant_obstacles(self) -> None:
        self._blockers = {n: v for n, v in self._blockers.items() if n in self.bodies}
