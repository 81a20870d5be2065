"""Measures how noisy a pose source is."""

import math

_MEMORY = 25


class Noise:
    """The standard deviation of a series, from its differences, in which an offset cancels."""

    def __init__(self, least_outlier: float, period: float = math.inf) -> None:
        """`period` is a full turn, for a series of angles."""
        self._least_outlier, self._period = least_outlier, period
        self._last = 0.0
        self._count = 0
        self.sigma = 0.0

    def begin_anew(self) -> None:
        """Note that the series now counts from its last value."""
        self._last = 0.0

    def observe_repeat(self, too_noisy: float) -> None:
        """A stuck source must not wear the figure down, but one without noise only repeats."""
        if self._count < _MEMORY or self.sigma > too_noisy:
            self.observe(self._last)

    def observe(self, value: float) -> None:
        self._count += 1
        change = abs(math.remainder(value - self._last, self._period))
        change = min(change, max(4 * self.sigma, self._least_outlier))
        variance = self.sigma**2
        variance += (change**2 / 2 - variance) / min(self._count, _MEMORY)
        self._last, self.sigma = value, math.sqrt(variance)
