"""When a lock-step run is cut short."""

import math
from collections.abc import Callable
from dataclasses import dataclass

NO_STEP_LIMIT = 1 << 30


@dataclass(frozen=True)
class Limits:
    out_of_time: Callable[[], bool]
    last_step: int = NO_STEP_LIMIT

    def step_of(self, event: float) -> int:
        """Return the step to which a run skips when nothing happens before `event`."""
        return min(math.ceil(event), self.last_step)

    def reason(self, now: int) -> str:
        """Say why tasks are left open at the step `now`."""
        return f"the {'step' if now >= self.last_step else 'time'} limit was reached first"
