"""What the tracker tells robots about the bodies on the floor."""

from dataclasses import dataclass
from functools import cached_property

LONG_AGO_S = 1e9


@dataclass(frozen=True)
class Body:
    name: str
    """The robot's name, or the mocap name of a body that is no robot of the fleet file."""
    x: float
    y: float
    radius_m: float
    age_s: float = 0.0
    """The time since its last valid pose. A body that vanishes stays listed, and ages."""
    reach_m: float = 0.0
    """How far from this position it may be."""
    idle_s: float = 0.0
    """The time since it moved or said that it wants to. From `timing.still_s` on it is asleep."""
    still_s: float = 0.0
    """The time since it moved."""
    heard_boot: int = 0
    heard_sequence: int = 0
    """With `heard_boot`, the newest status that the tracker has had from its agent."""
    heard_age_s: float = 0.0
    """The time since that status came, by which the agent dates this list."""
    jumped: bool = False
    """Its poses have jumped, and are listed apart under `jumped_name`."""
    relocations: int = 0
    """How often the operator has said that it was moved by hand."""


@dataclass(frozen=True)
class Bodies:
    """Tracker to all: everything that motion capture sees. It serves safety, never planning."""

    bodies: tuple[Body, ...] = ()
    removed: tuple[str, ...] = ()
    """Vanished bodies that the operator has declared to be off the floor."""
    unaccounted: tuple[str, ...] = ()
    """Robots that may be anywhere, since the tracker could not read its memory."""

    @cached_property
    def by_name(self) -> dict[str, Body]:
        """The first entry of each name."""
        return {body.name: body for body in reversed(self.bodies)}


def jumped_name(name: str) -> str:
    return f"{name} (jumped)"
