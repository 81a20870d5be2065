"""Drives the task life cycle of a lock-step run, in which every arrival is known at once."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from prism_ros.lockstep.record import TaskLog
from prism_ros.planning.search.distances import Distances
from prism_ros.protocol.records import Aim
from prism_ros.tasks import reasons
from prism_ros.tasks.assignment import Assignment
from prism_ros.tasks.life_cycle import TaskLifeCycle
from prism_ros.tasks.task_book import TaskBook
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import NO_VERTEX, Vertex
from prism_ros.world.tasks import Task, TaskState


class TaskBoard:
    """Gives each robot its aim at each step, and logs when tasks start and finish."""

    def __init__(self, fleet: Fleet, distances: Distances) -> None:
        fleet = replace(fleet, chargers=())  # Steps use no energy.
        self._grid = fleet.grid
        self._names = [robot.name for robot in fleet.robots]
        self._tasks = tasks = TaskLifeCycle(fleet, distances, TaskBook())
        self._assignments = [tasks.assignment(name) for name in self._names]
        for robot, held in zip(fleet.robots, self._assignments, strict=True):
            held.home = fleet.grid.vertex(robot.start)
        tasks.add([tasks.judge(task) for task in fleet.tasks], range(len(fleet.tasks)))
        tasks.release(0)
        tasks.give_first_tasks({task.id: task.id for task in fleet.tasks})
        self.logs = [TaskLog(reason=record.reason) for record in tasks.book.records.values()]
        self.aims = list(map(self._aim, self._assignments))
        own: dict[str, list[Task]] = defaultdict(list)
        for task, log in zip(fleet.tasks, self.logs, strict=True):
            if task.robot and not log.reason:
                own[task.robot].append(task)
        self._next_release = {
            task.id: after.release for line in own.values() for task, after in pairwise(line)
        }
        """For a named robot's task, when its next one is released."""
        self.waits: dict[int, int] = {}
        """For each robot that waits at a stop, the step at which it may go on."""

    @property
    def next_event(self) -> float | None:
        """When a task is next released, or a wait ends."""
        release = self._tasks.book.queue.next_release
        return min([*self.waits.values(), *([] if release is None else [release])], default=None)

    @property
    def has_given_up(self) -> bool:
        has_failed = any(map(reasons.is_deadlock, self._tasks.book.records.values()))
        return has_failed or any(held.stranded for held in self._assignments)

    def update(self, vertices: Sequence[Vertex], now: int) -> None:
        """Start and finish the tasks whose robots have arrived, and allocate the rest."""
        tasks = self._tasks
        tasks.release(now)
        self._note_arrivals(vertices, now)
        if not (tasks.book.counts[TaskState.QUEUED] or tasks.book.counts[TaskState.ASSIGNED]):
            tasks.needs_parking |= tasks.needs_allocation
            tasks.needs_allocation = False
        while tasks.needs_allocation or tasks.needs_parking:
            places = dict(zip(self._names, vertices, strict=True))
            if tasks.needs_allocation:
                tasks.allocate(places)
                tasks.let_go([name for name, held in tasks.assignments.items() if held.revoking])
            tasks.park(places)
            self._renew_aims()
            self._note_arrivals(vertices, now)

    def drives_on(self, robot: int, now: int) -> bool:
        """Tell whether the robot has tasks of its own waiting, and so will not stop on its goal."""
        task = self._assignments[robot].task
        if task is None or self._next_release.get(task.id, math.inf) > now:
            return False
        return task.route[self.logs[task.id].stops_done].wait_s <= 0

    def break_deadlock(self, robots: Sequence[int], vertices: Sequence[Vertex]) -> None:
        held = [task for robot in robots if (task := self._assignments[robot].task)]
        places = {self._names[robot]: vertices[robot] for robot in robots}
        self._tasks.break_deadlock(places, reasons.deadlock(list(places)))
        self._tasks.let_go([name for name in places if self._tasks.assignments[name].revoking])
        self._renew_aims()
        for task in held:
            self.logs[task.id].reason = self._tasks.book[task.id].reason

    def close(self, reason: str) -> None:
        for log in self.logs:
            if log.finished is None and not log.reason:
                log.reason = reason

    def _renew_aims(self) -> None:
        """A task that goes on changes its aim only on an arrival."""
        for robot, (held, aim) in enumerate(zip(self._assignments, self.aims, strict=True)):
            if held.task is None or held.task.id != aim.task_id:
                self.aims[robot] = self._aim(held)

    def _aim(self, held: Assignment) -> Aim:
        if held.task is None:
            return Aim(held.home if held.parking == NO_VERTEX else held.parking)
        task = held.task
        if task.stops:
            return Aim(
                self._grid.vertex(task.stops[self._tasks.book[task.id].stops_done].cell), task.id
            )
        return Aim(self._grid.vertex(task.goal if held.started else task.start), task.id)

    def _note_arrivals(self, vertices: Sequence[Vertex], now: int) -> None:
        """A stop is its cell alone, and is confirmed as soon as it is reached."""
        for robot in [r for r, aim in enumerate(self.aims) if aim.goal == vertices[r]]:
            held = self._assignments[robot]
            while held.task is not None and self.aims[robot].goal == vertices[robot]:
                task, name, log = held.task, self._names[robot], self.logs[held.task.id]
                done, route = self._tasks.book[task.id].stops_done, task.route
                if not held.started:
                    self._tasks.start(name, done)
                    log.robot, log.started = robot, now
                if self.waits.setdefault(robot, now + math.ceil(route[done].wait_s)) > now:
                    break
                del self.waits[robot]
                log.stops_done = done + 1
                if done + 1 < len(route):
                    self._tasks.start(name, done + 1)
                else:
                    self._tasks.finish(task.id, name)
                    log.finished = now
                self.aims[robot] = self._aim(held)
