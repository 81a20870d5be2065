"""From a driver's reading of a marker body to the pose of a robot's axle in the grid frame."""

import math
from typing import NamedTuple

from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import ORIGIN, Pose
from prism_ros.world.mocap import METRES_PER_UNIT

try:
    from tf_transformations import euler_from_quaternion
except ImportError:
    from transforms3d.euler import quat2euler

    def euler_from_quaternion(xyzw: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(quat2euler((xyzw[3], *xyzw[:3])))


NORM_TOLERANCE = 0.05
MAX_TILT_RAD = math.radians(45)
"""A body that leans further has fallen over, or its markers were matched the wrong way round."""


class Reading(NamedTuple):
    """A position and a quaternion, in the driver's own units and axes."""

    x: float
    y: float
    z: float
    qx: float
    qy: float
    qz: float
    qw: float

    @property
    def is_valid(self) -> bool:
        """Drivers mark a body that they cannot see with NaN or with a zero quaternion."""
        norm = math.hypot(self.qx, self.qy, self.qz, self.qw)
        return math.isfinite(self.x + self.y + self.z) and abs(norm - 1.0) < NORM_TOLERANCE

    def from_y_up(self) -> "Reading":
        return Reading(self.x, -self.z, self.y, self.qx, -self.qz, self.qy, self.qw)


class PoseConverter:
    """Converts the readings of one robot, or with `robot` None of a body that is no robot."""

    def __init__(self, fleet: Fleet, robot: RobotSpec | None) -> None:
        self._y_up = fleet.mocap.up == "y"
        self._scale = METRES_PER_UNIT[fleet.mocap.units]
        if robot is not None and fleet.mocap.from_start:
            self._driver_frame = Pose(*fleet.frame.centre(robot.start), robot.yaw)
        else:
            self._driver_frame = fleet.frame.from_map(fleet.mocap.origin)
        self._axle = ORIGIN if robot is None else robot.marker_offset.inverse()
        self._must_be_upright = robot is not None

    def convert(self, reading: Reading) -> Pose | None:
        if not reading.is_valid:
            return None
        if self._y_up:
            reading = reading.from_y_up()
        roll, pitch, yaw = euler_from_quaternion(reading[3:])
        if self._must_be_upright and math.cos(roll) * math.cos(pitch) < math.cos(MAX_TILT_RAD):
            return None
        marker = Pose(reading.x * self._scale, reading.y * self._scale, float(yaw))
        return self._driver_frame.compose(marker).compose(self._axle)
