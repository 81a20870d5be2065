"""Carries messages between hosts as a bad wireless network would."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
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
        if self._is_cut(sender, receiver) or self._is_lost(sender, receiver):
            return
        delay_s = self._delay_s()
        self._scheduler.after(delay_s, deliver)
        if self._faults.duplication and self._random.random() < self._faults.duplication:
            self._scheduler.after(delay_s + _DUPLICATE_WITHIN_S * self._random.random(), deliver)

    def broadcast(
        self, sender: str, receivers: Sequence[str], deliver: Callable[[Sequence[str]], object]
    ) -> None:
        """Carry one message to each receiver. Those that get it together share a call."""
        if self._faults.jitter_s or self._faults.duplication:
            for receiver in receivers:
                self.carry(sender, receiver, partial(deliver, (receiver,)))
            return
        if self.cuts:
            receivers = [name for name in receivers if not self._is_cut(sender, name)]
        if self.outages or self._faults.loss:
            receivers = [name for name in receivers if not self._is_lost(sender, name)]
        self._scheduler.after(self._delay_s(), partial(deliver, receivers))

    def stream(self, sender: str, receiver: str, kind: type, deliver: Callable[[], object]) -> None:
        """Carry one of a series. Like DDS, this drops one that a later one has overtaken."""
        if self._is_lost(sender, receiver):
            return
        if not self._faults.jitter_s:
            self._scheduler.after(self._faults.delay_s, deliver)
            return
        key, number = (sender, receiver, kind), next(self._numbers)

        def arrive() -> None:
            if number > self._newest.get(key, -1):
                self._newest[key] = number
                deliver()

        self._scheduler.after(self._delay_s(), arrive)

    def _is_cut(self, sender: str, receiver: str) -> bool:
        return bool(self.cuts) and any(cut(sender, receiver) for cut in self.cuts)

    def _is_lost(self, sender: str, receiver: str) -> bool:
        if self.outages and (self.outages[sender] or self.outages[receiver]):
            return True
        return self._faults.loss > 0 and self._random.random() < self._faults.loss

    def _delay_s(self) -> float:
        faults = self._faults
        return faults.delay_s + (faults.jitter_s * self._random.random() if faults.jitter_s else 0)
