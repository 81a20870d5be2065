"""The tasks of a lock-step run: their release, allocation, start and finish, and parking."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from prism_ros.lockstep.record import TaskLog
from prism_ros.planning.search.distances import UNREACHABLE, Distances, Table
from prism_ros.tasks.allocation import Allocator, Worker
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import NO_VERTEX, Vertex
from prism_ros.world.tasks import NO_TASK, Task

_TASKS_IN_VIEW = 500
"""The allocator sees this many of the oldest tasks, and one a robot, so time grows linearly."""


@dataclass
class Assignment:
    """What one robot has to do. Until its task is started, it is on a transition task."""

    goal: Vertex
    home: Vertex
    """Its last task's goal, where it rests unless it has a parking cell."""
    task: Task | None = None
    started: bool = False
    parking: Vertex = NO_VERTEX
    stranded: bool = False
    """It cannot get to where it should rest."""


class TaskBoard:
    """Gives each robot of a lock-step run its goal at each step."""

    def __init__(self, fleet: Fleet, distances: Distances) -> None:
        grid = fleet.grid
        self.logs = [TaskLog() for _ in fleet.tasks]
        self.assignments = [
            Assignment(grid.vertex(r.start), grid.vertex(r.start)) for r in fleet.robots
        ]
        self._fleet = fleet
        self._allocator = Allocator(grid, fleet.allocation, distances)
        self._parking = [grid.vertex(cell) for cell in fleet.parking]
        self._unstarted: dict[int, Task] = {}
        self._needs_allocation = True
        self._has_failed_task = False
        waiting = {task.id: task for task in self._possible_tasks(distances)}
        for robot, spec in enumerate(fleet.robots):
            first = waiting.get(NO_TASK if spec.first_task is None else spec.first_task)
            if first is not None and first.release <= 0:
                self._unstarted[first.id] = waiting.pop(first.id)
                self.assignments[robot].task, self.assignments[robot].goal = (
                    first,
                    grid.vertex(first.start),
                )
        self._unreleased = sorted(waiting.values(), key=lambda t: (t.release, t.id), reverse=True)

    @property
    def next_release(self) -> float | None:
        return self._unreleased[-1].release if self._unreleased else None

    @property
    def goals_are_final(self) -> bool:
        """Whether every robot has to rest on the goal that it has now."""
        are_shared = len({assignment.goal for assignment in self.assignments}) < len(
            self.assignments
        )
        return not (self._unreleased or self._unstarted or self._parking or are_shared)

    @property
    def has_given_up(self) -> bool:
        return self._has_failed_task or any(assignment.stranded for assignment in self.assignments)

    def update(self, vertices: Sequence[Vertex], now: int) -> None:
        """Start and finish the tasks whose robots have arrived, and allocate the rest."""
        while self._unreleased and self._unreleased[-1].release <= now:
            task = self._unreleased.pop()
            self._unstarted[task.id], self._needs_allocation = task, True
        self._note_arrivals(vertices, now)
        while self._needs_allocation:
            self._needs_allocation = False
            self._allocate(vertices)
            self._note_arrivals(vertices, now)

    def give_up(self, robot: int, vertex: Vertex, reason: str) -> None:
        """Fail the robot's task, and let it rest where it is."""
        task = self.assignments[robot].task
        if task is not None:
            self.logs[task.id].reason, self._has_failed_task = reason, True
            self._unstarted.pop(task.id, None)
        self.assignments[robot] = Assignment(vertex, vertex, stranded=True)
        self._needs_allocation = bool(self._unstarted)

    def close(self, reason: str) -> None:
        for log in self.logs:
            if log.finished is None and not log.reason:
                log.reason = reason

    def _possible_tasks(self, distances: Distances) -> list[Task]:
        """Refuse the tasks that no robot could do even alone, and return the others."""
        grid, possible = self._fleet.grid, []
        regions: list[Table] = []
        for assignment in self.assignments:
            if all(region[assignment.home] == UNREACHABLE for region in regions):
                regions.append(distances.to(assignment.home))
        for task in self._fleet.tasks:
            start, goal = grid.vertex(task.start), grid.vertex(task.goal)
            region = next((region for region in regions if region[start] < UNREACHABLE), None)
            if region is None:
                self.logs[task.id].reason = f"no robot can reach its start {list(task.start)}"
            elif region[goal] == UNREACHABLE:
                reason = f"its goal {list(task.goal)} cannot be reached from its start"
                self.logs[task.id].reason = reason
            else:
                possible.append(task)
        return possible

    def _note_arrivals(self, vertices: Sequence[Vertex], now: int) -> None:
        for robot, assignment in enumerate(self.assignments):
            while assignment.goal == vertices[robot] and assignment.task is not None:
                log = self.logs[assignment.task.id]
                if assignment.started:
                    log.finished, self._needs_allocation = now, True
                    assignment.home, assignment.parking, assignment.stranded = (
                        assignment.goal,
                        NO_VERTEX,
                        False,
                    )
                    assignment.task, assignment.started = None, False
                else:
                    log.robot, log.started = robot, now
                    del self._unstarted[assignment.task.id]
                    assignment.started, assignment.goal = (
                        True,
                        self._fleet.grid.vertex(assignment.task.goal),
                    )

    def _allocate(self, vertices: Sequence[Vertex]) -> None:
        if self._unstarted:
            workers = [
                Worker(spec.name, vertex, busy_until_vertex=assignment.goal)
                if assignment.started
                else Worker(spec.name, vertex, assignment.task.id if assignment.task else NO_TASK)
                for spec, vertex, assignment in zip(
                    self._fleet.robots, vertices, self.assignments, strict=True
                )
            ]
            oldest = list(islice(self._unstarted.values(), _TASKS_IN_VIEW + len(workers)))
            chosen = self._allocator.assign(workers, oldest)
            for worker, assignment in zip(workers, self.assignments, strict=True):
                if not assignment.started:
                    assignment.task = task = self._unstarted.get(chosen.get(worker.name, NO_TASK))
                    assignment.goal = (
                        self._fleet.grid.vertex(task.start) if task else assignment.home
                    )
        if self._parking:
            self._park(vertices)

    def _park(self, vertices: Sequence[Vertex]) -> None:
        """A cell goes to a robot whose task ended on it, then to one that had it, then to any."""
        idle = [(d, v) for d, v in zip(self.assignments, vertices, strict=True) if d.task is None]
        claims = [(assignment.home, assignment) for assignment, _ in idle] + [
            (assignment.parking, assignment) for assignment, _ in idle
        ]
        spots = dict.fromkeys(self._parking)
        for assignment, _ in idle:
            assignment.parking = NO_VERTEX
        for spot, assignment in claims:
            if spot in spots and assignment.parking == NO_VERTEX:
                assignment.parking = spot
                del spots[spot]
        for assignment, vertex in idle:
            if spots and assignment.parking == NO_VERTEX:
                assignment.parking = self._allocator.nearest_parking(vertex, spots)
                spots.pop(assignment.parking, None)
            assignment.goal = (
                assignment.home if assignment.parking == NO_VERTEX else assignment.parking
            )
