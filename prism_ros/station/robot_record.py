"""What the dispatcher knows of one robot, and the assignment that it keeps sending to it."""

import math
from dataclasses import replace

from prism_ros.messages.dispatch import Status, TaskAssignment
from prism_ros.station.arrival_observer import ArrivalObserver
from prism_ros.world.tasks import NO_TASK

_RESEND_S = 0.3
_REFRESH_S = 1.0


class RobotRecord:
    """Each sending has a new number, so the number in a status proves how recent that is."""

    def __init__(self, name: str, first_number: int, now: float) -> None:
        self.name = name
        self.status: Status | None = None
        self.heard_at = now
        self.lost = False
        self.observer: ArrivalObserver | None = None
        self.cancelled_id = NO_TASK
        self.unsettled_ids: set[int] = set()
        """The tasks that failed for want of this robot's word."""
        self.next_number = first_number
        self._sent: TaskAssignment | None = None
        self._changed_at_number = first_number
        self._sent_at = -math.inf

    @property
    def is_up_to_date(self) -> bool:
        """Tell whether its status was made after it took the present assignment."""
        status, sent = self.status, self._sent
        return (
            status is not None
            and sent is not None
            and (status.boot, status.mission) == (sent.boot, sent.mission)
            and status.order_number >= self._changed_at_number
        )

    @property
    def sent_id(self) -> int:
        """The task of its present assignment."""
        return NO_TASK if self._sent is None else self._sent.task_id

    @property
    def has_let_go(self) -> bool:
        """Tell whether the robot has seen an assignment without a task and now holds none."""
        status, sent = self.status, self._sent
        if status is None or sent is None:
            return False
        return self.is_up_to_date and status.task_id == sent.task_id == NO_TASK

    def due(self, assignment: TaskAssignment, now: float) -> TaskAssignment | None:
        """Number the assignment if it is new, or if it is time to repeat it."""
        assert self.status is not None
        # A robot ignores numbers below those that it had from another mission's dispatcher.
        number = max(self.next_number, self.status.order_number + 1)
        if assignment != self._sent:
            self._sent, self._changed_at_number = assignment, number
        elif now - self._sent_at < (_REFRESH_S if self.is_up_to_date else _RESEND_S):
            return None
        self._sent_at, self.next_number = now, number + 1
        return replace(assignment, number=number, heard_sequence=self.status.sequence)
