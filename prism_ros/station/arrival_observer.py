"""What the tracker's list shows of a task, for when its robot cannot say.

Sight can show that a robot has *not* been to a cell. It cannot show that a task was done: a robot
may pass both ends on other business.
"""

import math

from prism_ros.messages.dispatch import Phase, Status
from prism_ros.messages.sensing import Body
from prism_ros.robot.arrival import ARRIVED_WITHIN_CELLS
from prism_ros.world.fleet import Fleet
from prism_ros.world.margins import leash_m, top_speed_mps
from prism_ros.world.tasks import Task


class ArrivalObserver:
    """Keeps, for each end of a task, the assignment number from which a status can rule it out."""

    def __init__(self, fleet: Fleet, task: Task) -> None:
        self.task = task
        first, last = task.route[0], task.route[-1]
        self._ends = {"start": first.point(fleet.frame), "goal": last.point(fleet.frame)}
        self._reach_m = ARRIVED_WITHIN_CELLS * fleet.frame.cell_size_m + leash_m(fleet)
        self._speed_mps = top_speed_mps(fleet)
        self._in_doubt_until: dict[str, int] = {}

    @property
    def may_have_started(self) -> bool:
        return "start" in self._in_doubt_until

    @property
    def may_have_finished(self) -> bool:
        return "goal" in self._in_doubt_until

    def see(self, body: Body, unwatched_s: float, next_number: int) -> None:
        reach_m = self._reach_m + self._speed_mps * unwatched_s
        for end, centre in self._ends.items():
            if math.dist(centre, (body.x, body.y)) <= reach_m:
                self._in_doubt_until[end] = next_number

    def lose_sight(self, next_number: int) -> None:
        self._in_doubt_until = dict.fromkeys(self._ends, next_number)

    def hear(self, status: Status) -> None:
        """Take the word of a robot that is at work on the task."""
        for end in ("start", "goal") if status.phase is Phase.TRANSITION else ("goal",):
            if status.order_number >= self._in_doubt_until.get(end, math.inf):
                del self._in_doubt_until[end]
