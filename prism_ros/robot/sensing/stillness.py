"""How long something has stood."""

import math


class Stillness:
    """Remembers when something last left a small circle."""

    def __init__(self, within_m: float, now: float) -> None:
        self._within_m = within_m
        self._anchor: tuple[float, float] | None = None
        self.since = now

    def observe(self, x: float, y: float, now: float) -> bool:
        """Tell whether it has just moved."""
        has_moved = self._anchor is not None and math.dist(self._anchor, (x, y)) > self._within_m
        if has_moved or self._anchor is None:
            self._anchor, self.since = (x, y), now
        return has_moved
