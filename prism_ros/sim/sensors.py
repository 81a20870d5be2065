"""Reports true poses as a motion capture system on a bad day would."""

from collections.abc import Callable

from prism_ros.sim.scheduler import EventScheduler
from prism_ros.world.faults import Faults
from prism_ros.world.frames import Pose

_MARKER_SPREAD_M = 0.1
"""The distance between markers, which turns an error of position into one of heading."""

Glitch = Callable[[Pose], Pose | None]
"""Turns a measured pose into the one that is published, or into none."""


class FaultyMocap:
    """Adds noise, loss and glitches to true poses."""

    def __init__(self, faults: Faults, scheduler: EventScheduler) -> None:
        self._faults = faults
        self._random = scheduler.random("mocap")
        self.glitches: dict[str, Glitch] = {}
        self.latest: dict[str, Pose] = {}

    def sample(self, name: str, pose: Pose) -> Pose | None:
        """Return the pose that is published for this body now, if one is."""
        noise_m = self._faults.mocap_noise_m
        if noise_m:
            gauss = self._random.gauss
            pose = Pose(
                gauss(pose.x, noise_m),
                gauss(pose.y, noise_m),
                gauss(pose.yaw, noise_m / _MARKER_SPREAD_M),
            )
        if self._faults.mocap_loss and self._random.random() < self._faults.mocap_loss:
            return None
        glitch = self.glitches.get(name)
        if glitch:
            return glitch(pose)
        self.latest[name] = pose
        return pose
