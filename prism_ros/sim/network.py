"""Carries messages between hosts as a bad wireless network would."""

from collections import Counter
from collections.abc import Callable
from itertools import count

from prism_ros.sim.scheduler import EventScheduler
from prism_ros.world.faults import Faults

BASE_STATION = ""
_DUPLICATE_WITHIN_S = 1.0

Cut = Callable[[str, str], bool]
"""Says whether a sender cannot reach a receiver."""


class Network:
    """Loses, delays, reorders and repeats messages, separately for each receiver."""

    def __init__(self, faults: Faults, scheduler: EventScheduler) -> None:
        self._faults, self._scheduler = faults, scheduler
        self._random = scheduler.random("radio")
        self._numbers = count()
        self._newest: dict[tuple[str, str, type], int] = {}
        self.cuts: list[Cut] = []
        """They spare poses and the tracker's list, so robots drive on unheard."""
        self.outages: Counter[str] = Counter()
        """The robots whose Wi-Fi is out, which nothing reaches or leaves."""

    def carry(self, sender: str, receiver: str, deliver: Callable[[], object]) -> None:
        """Call `deliver` later: never, once or twice."""
        if self.cuts and any(cut(sender, receiver) for cut in self.cuts):
            return
        if (delay_s := self._delay_s(sender, receiver)) is None:
            return
        self._scheduler.after(delay_s, deliver)
        if self._faults.duplication and self._random.random() < self._faults.duplication:
            self._scheduler.after(delay_s + _DUPLICATE_WITHIN_S * self._random.random(), deliver)

    def stream(self, sender: str, receiver: str, kind: type, deliver: Callable[[], object]) -> None:
        """Carry one of a series. Like DDS, this drops one that a later one has overtaken."""
        if (delay_s := self._delay_s(sender, receiver)) is None:
            return
        key, number = (sender, receiver, kind), next(self._numbers)

        def arrive() -> None:
            if number > self._newest.get(key, -1):
                self._newest[key] = number
                deliver()

        self._scheduler.after(delay_s, arrive if self._faults.jitter_s else deliver)

    def _delay_s(self, sender: str, receiver: str) -> float | None:
        faults, draw = self._faults, self._random.random
        if self.outages and (self.outages[sender] or self.outages[receiver]):
            return None
        if faults.loss and draw() < faults.loss:
            return None
        return faults.delay_s + (faults.jitter_s * draw() if faults.jitter_s else 0.0)
