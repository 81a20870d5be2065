"""Virtual time, and the things that are due in it."""

import math
import random
from collections.abc import Callable

from prism_ros.world.periods import CONTROL_PERIOD_S

TICK_S = CONTROL_PERIOD_S


class EventScheduler:
    """Runs actions at later ticks, and hands out seeded random generators."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.tick = 0
        self.now = 0.0
        self._due: dict[int, list[Callable[[], object]]] = {}

    def random(self, purpose: str) -> random.Random:
        """Return a generator of its own, so that adding one fault does not reshuffle another."""
        return random.Random(f"{self._seed}/{purpose}")

    def after(self, delay_s: float, action: Callable[[], object]) -> None:
        """Run `action` once `delay_s` has passed, and at the next tick at the earliest."""
        ticks = math.ceil(delay_s / TICK_S - 1e-9) if delay_s > TICK_S else 1
        self._due.setdefault(self.tick + ticks, []).append(action)

    def is_due(self, period_s: float) -> bool:
        return self.tick % round(period_s / TICK_S) == 0

    def advance(self) -> None:
        self.tick += 1
        self.now = self.tick * TICK_S
        for action in self._due.pop(self.tick, ()):
            action()
