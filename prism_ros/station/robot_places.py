"""Where robots are and who holds them up, by their statuses, for sharing out the chargers."""

from collections.abc import Iterable

from prism_ros.messages.dispatch import Activity, Status
from prism_ros.station.robot_record import RobotRecord
from prism_ros.tasks.charging import RobotPlace
from prism_ros.world.grid import NO_CELL

_BLOCKED_AFTER_S = 15.0
"""Longer than robots wait for each other in passing."""


class RobotPlaces:
    def __init__(self) -> None:
        self._held_up: dict[str, tuple[float, tuple[str, ...]]] = {}

    def of(
        self, answering: Iterable[tuple[RobotRecord, Status]], now: float
    ) -> dict[str, RobotPlace]:
        return {
            status.robot: RobotPlace(
                status.cell,
                status.activity is not Activity.STOPPED,
                status.charger,
                self._blocked_by(status, now),
                status.charging,
            )
            for _, status in answering
            if status.cell != NO_CELL
        }

    def _blocked_by(self, status: Status, now: float) -> tuple[str, ...]:
        since, names = self._held_up.pop(status.robot, (now, ()))
        names = status.waiting_for or names
        if not names or status.activity not in (Activity.WAITING, Activity.PLANNING):
            return ()
        self._held_up[status.robot] = since, names
        return names if now - since >= _BLOCKED_AFTER_S else ()
