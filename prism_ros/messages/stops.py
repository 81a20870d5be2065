"""What the holders of the emergency stop tell each other."""

from dataclasses import dataclass

WHOLE_FLEET = ""


@dataclass(frozen=True)
class Stop:
    id: int
    robot: str = WHOLE_FLEET
    released: int = 0
    """0 while in force; then the place of its release among all releases."""


@dataclass(frozen=True)
class StopState:
    holder: str
    stops: tuple[Stop, ...]
