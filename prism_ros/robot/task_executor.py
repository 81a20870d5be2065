"""The task that a robot holds, and the place that it should be heading for."""

from collections import deque

from prism_ros.messages.dispatch import Phase, TaskAssignment
from prism_ros.robot.sensing.surroundings import Stillness
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Pose
from prism_ros.world.grid import NO_CELL, Cell
from prism_ros.world.tasks import NO_TASK

ARRIVED_WITHIN_CELLS = 0.15

_DOUBT_AFTER_SHARE = 0.75
"""Of `lost_after_s`: the robot stops trusting its task before the dispatcher can take it back."""


class TaskExecutor:
    """Carries out the assignments that one robot is sent."""

    def __init__(self, fleet: Fleet, now: float) -> None:
        self._fleet = fleet
        self._stillness = Stillness(fleet.frame.cell_size_m / 2, now)
        self._statuses_sent: deque[tuple[int, float]] = deque(maxlen=32)
        self._confirmed_at = now
        self._done_from_sequence = 0
        self._start = self._goal = self._parking = NO_CELL
        self.home = NO_CELL
        self.order_number = 0
        self.task_id = NO_TASK
        self.phase = Phase.NONE
        self.started_at = self.finished_at = now
        self.in_doubt = False
        """The dispatcher may have given the task to another robot, so it is put on hold."""

    @property
    def is_working(self) -> bool:
        return self.phase in (Phase.TRANSITION, Phase.MISSION) and not self.in_doubt

    @property
    def target(self) -> Cell:
        if self.is_working:
            return self._start if self.phase is Phase.TRANSITION else self._goal
        return self.home if self._parking == NO_CELL else self._parking

    def note_status(self, sequence: int, now: float) -> None:
        self._statuses_sent.append((sequence, now))
        if self.phase is not Phase.DONE:
            self._done_from_sequence = sequence + 1

    def take(self, assignment: TaskAssignment, now: float) -> None:
        if assignment.number < self.order_number:
            return
        for sequence, sent_at in self._statuses_sent:
            if sequence == assignment.heard_sequence:
                self._confirmed_at = max(self._confirmed_at, sent_at)
        if now - self._confirmed_at < (1 - _DOUBT_AFTER_SHARE) * self._fleet.timing.lost_after_s:
            self.in_doubt = False
        # An assignment sent before the dispatcher knew of the finish must not wipe out the news.
        if self.phase is Phase.DONE and assignment.heard_sequence < self._done_from_sequence:
            return
        self.order_number, self._parking = assignment.number, assignment.parking
        keeps_mission = self.phase is Phase.MISSION and assignment.cancelled_id != self.task_id
        if keeps_mission or assignment.task_id == self.task_id:
            return
        self.task_id, self._start, self._goal = (
            assignment.task_id,
            assignment.start,
            assignment.goal,
        )
        self.started_at = now
        if assignment.task_id == NO_TASK:
            self.phase = Phase.NONE
        else:
            self.phase = Phase.MISSION if assignment.started else Phase.TRANSITION

    def check_trust(self, here: Cell, now: float) -> None:
        """Call before `advance`, so that a process that was frozen doubts before it acts."""
        unconfirmed_s = now - max(self._confirmed_at, self._stillness.since)
        if self.is_working and unconfirmed_s > _DOUBT_AFTER_SHARE * self._fleet.timing.lost_after_s:
            self.in_doubt = True
            self.home = here

    def advance(self, pose: Pose, now: float) -> None:
        """Start or finish the task, on measured arrival alone."""
        self._stillness.observe(pose.x, pose.y, now)
        if not self.is_working:
            return
        if self.phase is Phase.TRANSITION and self._is_at(self._start, pose):
            self.phase, self.started_at = Phase.MISSION, now
        if self.phase is Phase.MISSION and self._is_at(self._goal, pose):
            self.phase, self.finished_at, self.home = Phase.DONE, now, self._goal

    def _is_at(self, cell: Cell, pose: Pose) -> bool:
        return self._fleet.frame.is_near(cell, pose.x, pose.y, ARRIVED_WITHIN_CELLS)
