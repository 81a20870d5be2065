"""What an agent exchanges with its controller, its base, the tracker and the dispatcher.

Positions are in the grid frame. No message holds a time of day, since hosts share no clock.
"""

from dataclasses import dataclass
from enum import Enum

from prism_ros.world.frames import ORIGIN, Point, Pose
from prism_ros.world.grid import Cell
from prism_ros.world.tasks import NO_TASK

AGENT_PERIOD_S = 0.1
CONTROL_PERIOD_S = 0.05
TRACKER_PERIOD_S = 0.1
DISPATCH_PERIOD_S = 0.1
STATUS_PERIOD_S = 0.5

NO_CELL: Cell = (-1, -1)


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


@dataclass(frozen=True)
class Body:
    name: str
    """The robot's name, or the mocap name of a body that is no robot of the fleet file."""
    x: float
    y: float
    radius_m: float
    age_s: float = 0.0
    """The time since its last valid pose. A body that vanishes stays listed, and ages."""


@dataclass(frozen=True)
class Bodies:
    """Tracker to all: everything that motion capture sees. It serves safety, never planning."""

    bodies: tuple[Body, ...] = ()
    removed: tuple[str, ...] = ()
    """Vanished bodies that the operator has declared to be off the floor."""


@dataclass(frozen=True)
class Order:
    """Dispatcher to one agent: all that it should hold. Repeats are harmless."""

    robot: str
    boot: int
    """The start of the agent that it is meant for."""
    number: int
    """Grows with each change, so that a late order is ignored."""
    heard_sequence: int
    """The newest status that the dispatcher has had from this agent."""
    task_id: int = NO_TASK
    start: Cell = NO_CELL
    goal: Cell = NO_CELL
    started: bool = False
    """The task is under way already, so the robot goes straight to the goal."""
    cancelled_id: int = NO_TASK
    """A task to drop even if started. Otherwise an order cannot take a started task away."""
    parking: Cell = NO_CELL


class Phase(Enum):
    """How far a robot is with the task that its status names."""

    NONE = "none"
    TRANSITION = "transition"
    MISSION = "mission"
    DONE = "done"


class Activity(Enum):
    RESTING = "resting"
    DRIVING = "driving"
    PLANNING = "planning"
    WAITING = "waiting"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Counters:
    """Totals since the agent started."""

    replans: int = 0
    """Plans that it made as a leader, alone or not."""
    merges: int = 0
    splits: int = 0
    leader_changes: int = 0
    relayed: int = 0
    packets_made: int = 0
    packets_used: int = 0
    dropped: int = 0
    """Malformed or oversized messages."""


@dataclass(frozen=True)
class Status:
    """Agent to the dispatcher and to anyone who watches; twice a second and on a change of task."""

    robot: str
    boot: int
    sequence: int
    protocol: int
    map_fingerprint: int
    cell_size_m: float
    activity: Activity
    detail: str
    """Why it waits or has stopped, in words."""
    pose: Pose
    cell: Cell
    """NO_CELL until it has found itself on the map."""
    order_number: int
    task_id: int
    phase: Phase
    started_ago_s: float
    finished_ago_s: float
    accepts_tasks: bool
    battery_volts: float
    leader: str
    members: tuple[str, ...]
    neighbours: tuple[str, ...]
    waiting_for: tuple[str, ...]
    path: tuple[Cell, ...]
    bounded_packets: tuple[str, ...]
    """The subjects of the packets that it holds."""
    infinite_packets: tuple[str, ...]
    obstacles: tuple[Cell, ...]
    """Cells that it has found blocked by robots that cannot move."""
    warnings: tuple[str, ...]
    """Peers that it keeps out of planning, each with the cause."""
    counters: Counters
