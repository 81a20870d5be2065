"""Charging places, and when robots go to them."""

from dataclasses import dataclass

from prism_ros.world.bases import BaseProfile
from prism_ros.world.tasks import TaskStop

NO_CHARGER = -1
UNKNOWN_CHARGE = -1.0


@dataclass(frozen=True)
class Charger:
    place: TaskStop
    """For a base that docks, its pose when docked."""
    robots: tuple[str, ...] = ()
    """Who may use it; anyone, if this is empty."""

    def serves(self, robot: str) -> bool:
        return not self.robots or robot in self.robots


@dataclass(frozen=True)
class BatteryPolicy:
    """Each is a share of the usable charge."""

    reserve: float = 0.25
    """A robot takes no task that would leave it less than this at the nearest charger."""
    charge_below: float = 0.5
    charge_to: float = 0.9

    def __post_init__(self) -> None:
        if not 0 <= self.reserve <= self.charge_below < self.charge_to <= 1:
            raise ValueError("reserve, charge_below and charge_to must rise in turn, from 0 to 1")


def usable_share(base: BaseProfile, charge: float) -> float:
    """Return 0 for the charge at which the base stops driving, and 1 for a full battery."""
    return max(charge - base.empty_charge, 0.0) / (1 - base.empty_charge)
