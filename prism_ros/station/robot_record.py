"""What the dispatcher knows of one robot, and the assignment that it keeps sending to it."""

import math
from dataclasses import replace

from prism_ros.messages.dispatch import Status, TaskAssignment
from prism_ros.messages.sensing import Body
from prism_ros.robot.task_executor import ARRIVED_WITHIN_CELLS
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import NO_CELL
from prism_ros.world.tasks import NO_TASK, Task, TaskRecord, TaskState

_SEEN_WITHIN_CELLS = ARRIVED_WITHIN_CELLS + 0.05
"""A little wider than the robot's own test, so that no arrival of its goes unseen."""
_RESEND_S = 0.3
_REFRESH_S = 1.0


class ArrivalObserver:
    """What motion capture shows of a task's progress, for when its robot cannot say."""

    def __init__(self, fleet: Fleet, task: Task, blind: bool) -> None:
        self._fleet = fleet
        self._task = task
        self._at_start_at: float | None = None
        self.saw_finish = False
        self.blind = blind
        """Since the robot last spoke, it has been out of sight for a while."""

    @property
    def saw_start(self) -> bool:
        return self._at_start_at is not None

    def see(self, body: Body, started: bool, now: float) -> None:
        frame = self._fleet.frame
        if frame.is_near(self._task.start, body.x, body.y, _SEEN_WITHIN_CELLS):
            self._at_start_at = now
        if started or self.saw_start:
            self.saw_finish |= frame.is_near(self._task.goal, body.x, body.y, _SEEN_WITHIN_CELLS)

    def hear(self, started: bool, now: float) -> None:
        """The robot's own word outweighs what was seen, unless that word may be the older."""
        self.blind = False
        if started or self._at_start_at is None:
            return
        if now - self._at_start_at > self._fleet.timing.link_timeout_s:
            self._at_start_at, self.saw_finish = None, False


class RobotRecord:
    """One robot's newest status, and the assignment that it was last sent."""

    def __init__(self, name: str, first_number: int, now: float) -> None:
        self.name = name
        self.status: Status | None = None
        self.heard_at = now
        self.lost = False
        self.task_id = NO_TASK
        self.observer: ArrivalObserver | None = None
        self.pinned = False
        """Its task was named for it in the fleet file, and is not swapped."""
        self.revoking = False
        """Its unstarted task is being taken back, and is nobody else's until it confirms."""
        self.cancelled_id = NO_TASK
        self.parking = NO_CELL
        self._assignment = TaskAssignment(name, 0, first_number, 0)
        self._sent_at = -math.inf

    def hold(self, task_id: int, observer: ArrivalObserver | None = None) -> None:
        self.task_id, self.observer = task_id, observer
        self.pinned = self.revoking = False

    @property
    def has_let_go(self) -> bool:
        """Tell whether the robot has seen an assignment without a task and now holds none."""
        return (
            self.status is not None
            and self._assignment.boot == self.status.boot
            and self._assignment.task_id == NO_TASK
            and self.status.order_number == self._assignment.number
            and self.status.task_id == NO_TASK
        )

    def due_assignment(self, record: TaskRecord | None, now: float) -> TaskAssignment | None:
        status, last = self.status, self._assignment
        if status is None:
            return None
        assignment = TaskAssignment(
            self.name,
            status.boot,
            last.number,
            last.heard_sequence,
            cancelled_id=self.cancelled_id,
            parking=self.parking,
        )
        if record is not None and not self.revoking:
            task, started = record.task, record.state is TaskState.STARTED
            assignment = replace(
                assignment, task_id=task.id, start=task.start, goal=task.goal, started=started
            )
        if assignment != last or status.order_number > last.number:
            assignment = replace(assignment, number=max(last.number, status.order_number) + 1)
        elif now - self._sent_at < (_RESEND_S if status.order_number < last.number else _REFRESH_S):
            return None
        self._assignment, self._sent_at = replace(assignment, heard_sequence=status.sequence), now
        return self._assignment
