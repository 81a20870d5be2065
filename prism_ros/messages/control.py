"""What a controller exchanges with its agent and its base."""

from dataclasses import dataclass
from enum import Enum

from prism_ros.world.frames import ORIGIN, Point, Pose


@dataclass(frozen=True)
class Command:
    """A velocity for the base. The default stops it."""

    linear_mps: float = 0.0
    angular_radps: float = 0.0


@dataclass(frozen=True)
class Waypoints:
    """Agent to controller, at every tick, so it is also the agent's heartbeat."""

    points: tuple[Point, ...] = ()
    """Centres of adjacent held cells, none twice, from the one that the robot stands in or is
    leaving to the one where it must stop. With one point it settles there; with none it halts."""
    held: tuple[Point, ...] = ()
    """Centres of all cells that the footprint may overlap, those of `points` among them."""
    speed_share: float = 1.0
    """The share of the base's top speed that it may use."""


class StopReason(Enum):
    NONE = "none"
    NO_POSE = "no_pose"
    AGENT_SILENT = "agent_silent"
    OUTSIDE_HELD_CELLS = "outside_held_cells"
    OFF_MAP = "off_map"
    EMERGENCY_STOP = "emergency_stop"
    BUMPED = "bumped"
    MOTORS_OFF = "motors_off"


@dataclass(frozen=True)
class Health:
    """Base to controller."""

    bumped: bool = False
    motors_on: bool = True
    battery_volts: float = 0.0
    """0 if unknown."""


@dataclass(frozen=True)
class DriveReport:
    """Controller to agent, once an agent period, so it is also the controller's heartbeat."""

    pose: Pose = ORIGIN
    pose_valid: bool = False
    stop_reason: StopReason = StopReason.NONE
    """Of several reasons, the operator's and the base's come first."""
    battery_volts: float = 0.0
