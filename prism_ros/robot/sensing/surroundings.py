"""The bodies that a robot senses near it, and how long each has been still and silent."""

import math
import zlib
from collections.abc import Collection
from dataclasses import dataclass

from prism_ros.messages.radio import Obstacle
from prism_ros.messages.sensing import Bodies, Body
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Point, Pose
from prism_ros.world.grid import Vertex
from prism_ros.world.margins import CLAIM_REACH_CELLS, CLEARANCE_M, contention_radius_m

STILL_WITHIN_M = 0.03
"""A body that stays this near one spot is still. It is above mocap noise."""

_NOISE_M = 0.01
"""A smaller shift is ignored, or a body on a cell's edge would keep changing its cells."""
_COASTING_S = 0.2


def vertices_under(fleet: Fleet, x: float, y: float, radius_m: float) -> list[Vertex]:
    grid = fleet.grid
    return [grid.vertex(c) for c in fleet.frame.cells_under(x, y, radius_m) if grid.is_free(c)]


class Stillness:
    """Remembers when something last left a small circle."""

    def __init__(self, within_m: float, now: float) -> None:
        self._within_m = within_m
        self._anchor = (math.inf, math.inf)
        self.since = now

    def observe(self, x: float, y: float, now: float) -> None:
        if math.dist(self._anchor, (x, y)) > self._within_m:
            self._anchor = (x, y)
            self.since = now


@dataclass
class SensedBody:
    position: Point
    radius_m: float
    stillness: Stillness
    linked_at: float
    """When it was last linked to us, or else when it was first sensed."""
    member_at: float
    vertices: list[Vertex]
    vanished: bool = False


class Surroundings:
    """One robot's picture of the bodies near it. It serves safety, not planning."""

    def __init__(self, fleet: Fleet, name: str) -> None:
        self._fleet = fleet
        self._name = name
        self._timing = fleet.timing
        self._top_speed = max(robot.base.max_speed_mps for robot in fleet.robots)
        self._sensing_m = contention_radius_m(fleet) + CLAIM_REACH_CELLS * fleet.frame.cell_size_m
        # Two robots that cannot hear each other should not give up waiting at the same moment.
        self._patience_s = fleet.timing.still_s * (1 + zlib.crc32(name.encode()) % 97 / 200)
        self._latest = Bodies()
        self._latest_at = -math.inf
        self._own: Body | None = None
        self._blockers: dict[str, list[Vertex]] = {}
        self.bodies: dict[str, SensedBody] = {}

    def receive(self, bodies: Bodies, now: float) -> None:
        if now - self._latest_at > self._timing.bodies_timeout_s:
            # Stillness that nobody watched does not count.
            for body in self.bodies.values():
                body.stillness.since = now
        self._latest, self._latest_at = bodies, now

    def update(
        self, pose: Pose, linked: Collection[str], members: Collection[str], now: float
    ) -> None:
        self._own = None
        for body in self._latest.bodies:
            if body.name == self._name:
                self._own = body
            elif math.hypot(body.x - pose.x, body.y - pose.y) <= self._sensing_m:
                self._sense(body, now)
            elif body.name in self.bodies:
                del self.bodies[body.name]
        for name in self._latest.removed:
            self.bodies.pop(name, None)
            self._blockers.pop(name, None)
        # A body that a restarted tracker does not list stays where it was last seen.
        for name, sensed in list(self.bodies.items()):
            if math.dist(sensed.position, pose[:2]) > self._sensing_m:
                del self.bodies[name]
                continue
            if name in linked:
                sensed.linked_at = now
            if name in members:
                sensed.member_at = now
        self._update_blockers(pose, members, now)

    def _sense(self, body: Body, now: float) -> None:
        position = Point(body.x, body.y)
        sensed = self.bodies.get(body.name)
        if sensed is None:
            stillness = Stillness(STILL_WITHIN_M, now)
            sensed = SensedBody(position, body.radius_m, stillness, now, now, [])
            self.bodies[body.name] = sensed
        vanished = body.age_s > self._timing.pose_timeout_s
        is_noise = math.dist(position, sensed.position) < _NOISE_M
        if is_noise and sensed.vertices and vanished == sensed.vanished:
            return
        sensed.stillness.observe(body.x, body.y, now)
        sensed.position, sensed.radius_m, sensed.vanished = position, body.radius_m, vanished
        if vanished and now - body.age_s - sensed.stillness.since < self._timing.still_s / 4:
            # It may have been moving, and then drove on until its own pose timed out.
            sensed.radius_m += self._top_speed * (self._timing.pose_timeout_s + _COASTING_S)
        sensed.vertices = vertices_under(self._fleet, body.x, body.y, sensed.radius_m)

    def _update_blockers(self, pose: Pose, members: Collection[str], now: float) -> None:
        for name, sensed in self.bodies.items():
            if now - max(sensed.stillness.since, sensed.member_at) >= self._timing.still_s:
                self._blockers[name] = sensed.vertices
        for name, vertices in list(self._blockers.items()):
            body = self.bodies.get(name)
            if body is not None:
                gone = body.vertices != vertices
            else:
                gone = any(self._is_in_plain_view(vertex, pose) for vertex in vertices)
            if gone or name in members:
                del self._blockers[name]

    def _is_in_plain_view(self, vertex: Vertex, pose: Pose) -> bool:
        frame = self._fleet.frame
        distance = math.dist(frame.centre(self._fleet.grid.cell(vertex)), pose[:2])
        return distance < self._sensing_m - 1.5 * frame.cell_size_m

    @property
    def is_removed(self) -> bool:
        """The operator has declared this robot itself to be off the floor."""
        return self._name in self._latest.removed

    def blindness(self, pose: Pose, now: float) -> str:
        """Return why it is not safe to drive on what is sensed, or ""."""
        timing = self._timing
        if now - self._latest_at > timing.bodies_timeout_s:
            return "no word from the tracker"
        own = self._own
        if own is None or own.age_s > timing.pose_timeout_s:
            return "the tracker does not see this robot, so other robots cannot"
        lag_m = self._top_speed * (timing.bodies_timeout_s + timing.pose_timeout_s) + CLEARANCE_M
        if math.hypot(own.x - pose.x, own.y - pose.y) > lag_m:
            return "the tracker has this robot elsewhere"
        return ""

    def is_dormant(self, body: SensedBody, now: float) -> bool:
        """Tell whether a body has been still and unlinked so long that it holds only its cells."""
        return now - max(body.stillness.since, body.linked_at) >= self._patience_s

    def obstacles(self) -> tuple[Obstacle, ...]:
        return tuple(
            Obstacle(name, vertex)
            for name, vertices in self._blockers.items()
            for vertex in vertices
        )

    def forget_distant_obstacles(self) -> None:
        self._blockers = {n: v for n, v in self._blockers.items() if n in self.bodies}
