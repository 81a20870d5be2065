"""Turns motion capture into one short list of the bodies on the floor."""

from prism_ros.messages.sensing import Bodies, Body
from prism_ros.robot.sensing.pose_filter import PoseFilter
from prism_ros.robot.steady_clock import SteadyClock
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Pose

VANISHED_S = 2.0
"""The operator may remove a body that has not been seen for this long."""


class Tracker:
    """Follows every body, and goes on listing one that vanishes."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._robots = {robot.name: robot for robot in fleet.robots}
        self._stranger_radius_m = max(robot.base.radius_m for robot in fleet.robots)
        self._clock = SteadyClock()
        self._filters: dict[str, PoseFilter] = {}
        self._removed: set[str] = set()

    def on_pose(self, name: str, pose: Pose | None, now: float) -> None:
        """Take a pose in the grid frame, or None for one that the driver marked invalid."""
        if name not in self._filters:
            # A body left off the list is a greater danger than one listed at a wrong place.
            self._filters[name] = PoseFilter(self._fleet, self._robots.get(name), trust_first=True)
        if self._filters[name].update(pose, self._clock(now)):
            self._removed.discard(name)

    def remove(self, name: str, now: float) -> str:
        """Declare a vanished body to be off the floor. Return why not, or an empty string."""
        body = self._filters.get(name)
        if body is None and name not in self._robots and name not in self._removed:
            known = ", ".join(sorted({*self._filters, *self._robots}))
            return f"there is no body named {name!r}; there are {known}"
        if body is not None and self._clock(now) - body.seen_at < VANISHED_S:
            return f"motion capture still sees {name}; take it off the floor first"
        self._filters.pop(name, None)
        self._removed.add(name)
        return ""

    def tick(self, now: float) -> Bodies:
        now = self._clock(now)
        bodies = tuple(
            Body(name, body.pose.x, body.pose.y, self._radius_m(name), now - body.seen_at)
            for name, body in self._filters.items()
            if body.pose
        )
        return Bodies(bodies, tuple(sorted(self._removed)))

    def _radius_m(self, name: str) -> float:
        robot = self._robots.get(name)
        return robot.base.radius_m if robot else self._stranger_radius_m
