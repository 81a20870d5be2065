"""Time that never runs backward."""


class SteadyClock:
    """Follows a host's clock, but stands still over a backward jump, as `/clock` can make.

    Without this, such a jump would make stale data look fresh for as long as the jump was.
    """

    def __init__(self) -> None:
        self._latest = float("-inf")
        self._offset_s = 0.0

    def __call__(self, now: float) -> float:
        steady = now + self._offset_s
        if steady < self._latest:
            self._offset_s += self._latest - steady
        else:
            self._latest = steady
        return self._latest
