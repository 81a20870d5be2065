"""The task that a robot holds, and the place that it should be heading for."""

import math
from collections import deque
from dataclasses import dataclass, replace

from prism_ros.messages.dispatch import Phase, TaskAssignment
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Point, Pose
from prism_ros.world.grid import NO_CELL, Cell
from prism_ros.world.margins import surely_moved_m
from prism_ros.world.tasks import NO_TASK

ARRIVED_WITHIN_CELLS = 0.15

_DOUBT_AFTER_SHARE = 0.75
"""Of `lost_after_s`: the robot stops trusting its task before the dispatcher can take it back."""
_TRAIL_PERIOD_S = 0.5


@dataclass(frozen=True)
class TaskProgress:
    """What an agent saves before it tells anyone, so that a restart repeats no work."""

    first_boot: int
    """The start of the agent that first saved this."""
    mission: int = 0
    task_id: int = NO_TASK
    start: Cell = NO_CELL
    goal: Cell = NO_CELL
    phase: Phase = Phase.NONE


class TaskExecutor:
    """Carries out the assignments that one robot is sent."""

    def __init__(self, fleet: Fleet, progress: TaskProgress, now: float) -> None:
        self._fleet = fleet
        self._trust_s = _DOUBT_AFTER_SHARE * fleet.timing.lost_after_s
        self._trail: deque[tuple[float, Point]] = deque()
        self._statuses_sent: deque[tuple[int, float]] = deque(maxlen=32)
        self._confirmed_at = -math.inf
        self._done_from_sequence = 0
        self._parking = NO_CELL
        self.progress = progress
        self.home = NO_CELL
        self.assignment_number = 0
        self.started_at = self.finished_at = now
        self.in_doubt = progress.phase in (Phase.TRANSITION, Phase.MISSION)
        """The dispatcher may have given the task to another robot, so it is put on hold."""

    @property
    def is_working(self) -> bool:
        return self.progress.phase in (Phase.TRANSITION, Phase.MISSION) and not self.in_doubt

    @property
    def target(self) -> Cell:
        progress = self.progress
        if self.is_working:
            return progress.start if progress.phase is Phase.TRANSITION else progress.goal
        return self.home if self._parking == NO_CELL else self._parking

    def note_status(self, sequence: int, now: float) -> None:
        self._statuses_sent.append((sequence, now))
        if self.progress.phase is not Phase.DONE:
            self._done_from_sequence = sequence + 1

    def take(self, assignment: TaskAssignment, now: float) -> None:
        progress = self.progress
        if assignment.number < self.assignment_number:
            return
        # An assignment sent before the dispatcher knew of the finish must not wipe out the news.
        if progress.phase is Phase.DONE and assignment.heard_sequence < self._done_from_sequence:
            return
        self.assignment_number, self._parking = assignment.number, assignment.parking
        is_same_mission = assignment.mission == progress.mission
        is_started = progress.phase is Phase.MISSION and assignment.cancelled_id != progress.task_id
        if not (is_same_mission and (is_started or assignment.task_id == progress.task_id)):
            self._begin(assignment, now)
        elif assignment.task_id != progress.task_id:
            return  # The dispatcher has yet to hear of the start, so this confirms nothing.
        for sequence, sent_at in self._statuses_sent:
            if sequence == assignment.heard_sequence:
                self._confirmed_at = max(self._confirmed_at, sent_at)
        if now - self._confirmed_at < self._fleet.timing.lost_after_s - self._trust_s:
            self.in_doubt = False

    def _begin(self, assignment: TaskAssignment, now: float) -> None:
        phase = Phase.MISSION if assignment.started else Phase.TRANSITION
        self.progress = TaskProgress(
            self.progress.first_boot,
            assignment.mission,
            assignment.task_id,
            assignment.start,
            assignment.goal,
            Phase.NONE if assignment.task_id == NO_TASK else phase,
        )
        self.started_at = now
        # A task that took very long to get here may have been taken back on the way.
        self.in_doubt = assignment.task_id != NO_TASK

    def check_trust(self, here: Cell, now: float) -> None:
        """Call before `advance`, so that a process that was frozen doubts before it acts."""
        while self._trail and now - self._trail[0][0] > self._trust_s:
            self._trail.popleft()
        if self.is_working and now - self._confirmed_at > self._trust_s and not self._has_moved():
            self.in_doubt = True
            self.home = here

    def _has_moved(self) -> bool:
        moved_m = surely_moved_m(self._fleet)
        return any(math.dist(point, self._trail[-1][1]) > moved_m for _, point in self._trail)

    def advance(self, pose: Pose, now: float) -> None:
        """Start or finish the task, on measured arrival alone."""
        if not self._trail or now - self._trail[-1][0] >= _TRAIL_PERIOD_S:
            self._trail.append((now, Point(pose.x, pose.y)))
        if not self.is_working:
            return
        progress = self.progress
        if progress.phase is Phase.TRANSITION and self._is_at(progress.start, pose):
            progress, self.started_at = replace(progress, phase=Phase.MISSION), now
        if progress.phase is Phase.MISSION and self._is_at(progress.goal, pose):
            progress, self.finished_at = replace(progress, phase=Phase.DONE), now
            self.home, self._parking = progress.goal, NO_CELL
        self.progress = progress

    def _is_at(self, cell: Cell, pose: Pose) -> bool:
        return self._fleet.frame.is_near(cell, pose.x, pose.y, ARRIVED_WITHIN_CELLS)
