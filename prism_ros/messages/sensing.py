"""What the tracker tells robots about the bodies on the floor."""

from dataclasses import dataclass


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
