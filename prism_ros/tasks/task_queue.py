"""The order in which unstarted tasks are offered to robots."""

import heapq
import math
from collections import Counter, OrderedDict
from collections.abc import Iterator
from itertools import islice

from prism_ros.world.tasks import Task

PASSED_OVER_TIMES, PASSED_OVER_S = 10, 60.0
"""A task goes before all others once so many have started ahead of it, and it is this old."""


class _Line:
    """Tasks that are done in the order of their ids."""

    def __init__(self) -> None:
        self.tasks: dict[int, Task] = {}
        self._ids: list[int] = []

    def add(self, task: Task) -> None:
        self.tasks[task.id] = task
        heapq.heappush(self._ids, task.id)

    def first(self) -> Task | None:
        while self._ids and self._ids[0] not in self.tasks:
            heapq.heappop(self._ids)
        return self.tasks[self._ids[0]] if self._ids else None


class TaskQueue:
    """Shared tasks wait by priority, and those of a named robot in their own order."""

    def __init__(self) -> None:
        self._now = -math.inf
        self._unreleased: list[tuple[float, int]] = []
        self._waiting: dict[int, Task] = {}
        self._shared: dict[int, OrderedDict[int, Task]] = {}
        self._named: dict[str, tuple[_Line, _Line]] = {}
        """Requests, and rows of the task list: a row that is not due holds back only later rows."""
        self._passed_over: Counter[int | str] = Counter()

    @property
    def next_release(self) -> float | None:
        return self._unreleased[0][0] if self._unreleased else None

    def add(self, task: Task, is_row: bool = False) -> None:
        if task.robot:
            self._named.setdefault(task.robot, (_Line(), _Line()))[is_row].add(task)
        if task.release > self._now:
            self._waiting[task.id] = task
            heapq.heappush(self._unreleased, (task.release, task.id))
        elif not task.robot:
            self._shared.setdefault(task.priority, OrderedDict())[task.id] = task

    def discard(self, task: Task) -> None:
        self._waiting.pop(task.id, None)
        for line in self._named.get(task.robot, ()):
            line.tasks.pop(task.id, None)
        tasks = self._shared.get(task.priority)
        if tasks and tasks.pop(task.id, None) and not tasks:
            del self._shared[task.priority], self._passed_over[task.priority]

    def release(self, now: float) -> bool:
        """Bring the tasks that are due into view, and tell whether there were any."""
        self._now, before = now, len(self._waiting)
        while self._unreleased and self._unreleased[0][0] <= now:
            task = self._waiting.pop(heapq.heappop(self._unreleased)[1], None)
            if task is not None and not task.robot:
                self.add(task)
        return len(self._waiting) < before

    def shared(self, count: int) -> Iterator[Task]:
        """Yield this many of the oldest tasks of each priority."""
        for tasks in self._shared.values():
            yield from islice(tasks.values(), count)

    def next_of(self, robot: str) -> Task | None:
        firsts = (line.first() for line in self._named.get(robot, ()))
        due = [task for task in firsts if task is not None and task.release <= self._now]
        return min(due, key=lambda task: task.id, default=None)

    def rank(self, task: Task) -> float:
        """Higher goes first. Of two that are equal, that of a named robot does."""
        key = task.robot or task.priority
        is_overdue = (
            self._passed_over[key] >= PASSED_OVER_TIMES
            and self._now - task.release >= PASSED_OVER_S
            and (task.robot or task.id == next(iter(self._shared[task.priority])))
        )
        return math.inf if is_overdue else task.priority

    def note_start(self, task: Task, robot: str) -> None:
        del self._passed_over[task.robot or task.priority]
        for priority in self._shared:
            if priority < task.priority or (task.robot and priority == task.priority):
                self._passed_over[priority] += 1
        if not task.robot and self.next_of(robot):
            self._passed_over[robot] += 1
