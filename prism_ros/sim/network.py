"""Carries messages between hosts as a bad wireless network would."""

from collections.abc import Callable

from prism_ros.sim.scheduler import EventScheduler
from prism_ros.world.faults import Faults

BASE_STATION = ""
_DUPLICATE_WITHIN_S = 1.0

Cut = Callable[[str, str], bool]
"""Says whether a sender cannot reach a receiver."""


class FaultyRadio:
    """Loses, delays, reorders and repeats messages, separately for each receiver."""

    def __init__(self, faults: Faults, scheduler: EventScheduler) -> None:
        self._faults, self._scheduler = faults, scheduler
        self._random = scheduler.random("radio")
        self.cuts: list[Cut] = []
        self.briefing: set[str] = set()
        """Robots whose link to the base station is perfect, until they have their first task."""

    def carry(self, sender: str, receiver: str, deliver: Callable[[], object]) -> None:
        """Call `deliver` later: never, once or twice."""
        faults, draw = self._faults, self._random.random
        if self.briefing and {sender, receiver} - self.briefing == {BASE_STATION}:
            self._scheduler.after(0.0, deliver)
            return
        if self.cuts and any(cut(sender, receiver) for cut in self.cuts):
            return
        if draw() < faults.loss:
            return
        delay_s = faults.delay_s + faults.jitter_s * draw()
        self._scheduler.after(delay_s, deliver)
        if draw() < faults.duplication:
            self._scheduler.after(delay_s + _DUPLICATE_WITHIN_S * draw(), deliver)
