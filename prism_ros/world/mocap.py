"""Where poses come from, as a fleet file describes it."""

from dataclasses import dataclass
from typing import Literal

from prism_ros.world.frames import ORIGIN, Pose


@dataclass(frozen=True)
class MocapSpec:
    source: Literal[
        "pose_stamped", "named_pose_array", "rigid_bodies", "odometry", "pose_with_covariance"
    ] = "pose_stamped"
    topic: str = "/vrpn_mocap/{body}/pose"
    """`{body}` stands for a robot's body name and `{robot}` for its own."""
    units: Literal["m", "cm", "mm"] = "m"
    up: Literal["z", "y"] = "z"
    origin: Pose = ORIGIN
    """The mocap frame's pose in the map frame, after the units and the up axis are mended."""
