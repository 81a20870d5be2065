"""Checks a simulated fleet against the truth: true poses, and what each agent itself said."""

import math
from collections.abc import Iterable

from prism_ros.messages.control import Waypoints
from prism_ros.messages.dispatch import Phase, Status
from prism_ros.runs.recorder import Recorder
from prism_ros.runs.validator import ARRIVAL_CELLS
from prism_ros.sim.faults.injector import SimContext
from prism_ros.world.frames import Point
from prism_ros.world.grid import Vertex
from prism_ros.world.margins import CLEARANCE_M
from prism_ros.world.tasks import Task, TaskRecord, TaskState

_AFTER_HANDLING_S = 5.0
"""A robot that was moved by hand needs this long to learn that it has lost its cells."""

_JUST_NOW_S = 0.15


class Audit:
    """Collects every broken safety rule of one simulated run."""

    def __init__(self, context: SimContext, recorder: Recorder) -> None:
        self._context, self._recorder = context, recorder
        self._broken: dict[object, str] = {}
        self._granted: dict[Point, tuple[str, float]] = {}
        self._waypoints: dict[str, Waypoints] = {}
        self._tasks = {task.id: task for task in context.fleet.tasks}
        self._finisher: dict[int, str] = {}
        self._begun_again: set[tuple[int, str]] = set()
        self._milestones: set[object] = set()
        self.progress_at_s = 0.0
        """When a robot last did something new. Waiting and going in circles do not count."""

    @property
    def violations(self) -> list[str]:
        return [*map(str, self._context.world.contact_log), *self._broken.values()]

    def on_waypoints(self, name: str, waypoints: Waypoints) -> None:
        """No cell may be on the granted routes of two robots at once.

        The exception is two that cannot hear each other and creep, each to stop if the other stirs.
        """
        context, now = self._context, self._context.scheduler.now
        self._waypoints[name] = waypoints
        for point in waypoints.points:
            other, granted_at_s = self._granted.get(point, (name, now))
            self._granted[point] = name, now
            if (
                other != name
                and now - granted_at_s <= context.fleet.timing.heartbeat_timeout_s
                and point in self._waypoints[other].points
                and max(waypoints.speed_share, self._waypoints[other].speed_share) >= 1
                and not (self._was_handled(name) or self._was_handled(other))
            ):
                cell = list(context.fleet.frame.cell_at(*point))
                key = frozenset((name, other)), point
                self._break(key, f"{other} and {name} were both granted cell {cell}")

    def on_status(self, status: Status) -> None:
        name, task_id = status.robot, status.task_id
        self._reach((name, task_id, status.phase, status.cell))
        finisher = self._finisher.get(task_id)
        if status.phase is Phase.TRANSITION and finisher == name:
            self._begun_again.add((task_id, name))
        if status.phase is not Phase.DONE:
            return
        if finisher is None:
            self._finisher[task_id] = name
            self._check_arrival(status)
        elif finisher != name or (task_id, name) in self._begun_again:
            self._break(task_id, f"task {task_id} was done twice, by {finisher} and by {name},")

    def on_tasks(self, records: Iterable[TaskRecord]) -> None:
        listed = set()
        for record in records:
            task_id = record.task.id
            listed.add(task_id)
            self._tasks[task_id] = record.task
            if not record.state.is_open:
                self._reach((task_id, record.state))
            if record.state is TaskState.DONE and task_id not in self._finisher:
                # Its robot may have died on arrival, before it could say so.
                self._finisher[task_id] = record.robot
                if self._recorder.task_times(record)[1] is None:
                    self._break(task_id, f"task {task_id} counts as done but was lost")
        for task_id in self._tasks.keys() - listed:
            self._break(task_id, f"task {task_id} was lost by the dispatcher")

    def can_be_reached(self, task: Task) -> bool:
        """Say if a working robot could drive to the task's start and goal, round the dead ones."""
        context, grid, frame = self._context, self._context.fleet.grid, self._context.fleet.frame
        blocked: set[Vertex] = set()
        frontier = []
        for robot in context.fleet.robots:
            if context.world.on_floor(robot.name):
                x, y, _ = context.world.pose(robot.name)
                if context.hosts[robot.name].is_up:
                    frontier.append(grid.vertex(frame.cell_at(x, y)))
                else:
                    cells = frame.cells_under(x, y, robot.base.radius_m + CLEARANCE_M)
                    blocked.update(map(grid.vertex, filter(grid.contains, cells)))
        ends = {grid.vertex(task.start), grid.vertex(task.goal)}
        if ends & blocked:
            return False
        reached, queue = {grid.vertex(task.start)}, [grid.vertex(task.start)]
        while queue:
            fresh = set(grid.neighbours[queue.pop()]) - reached - blocked
            reached |= fresh
            queue += fresh
        return ends <= reached and not reached.isdisjoint(frontier)

    def _check_arrival(self, status: Status) -> None:
        task, fleet = self._tasks.get(status.task_id), self._context.fleet
        if task and status.finished_ago_s <= _JUST_NOW_S and not self._was_handled(status.robot):
            off_m = math.dist(
                self._context.world.pose(status.robot)[:2], fleet.frame.centre(task.goal)
            )
            since_m = fleet.robot(status.robot).base.max_speed_mps * status.finished_ago_s
            if off_m > ARRIVAL_CELLS * fleet.frame.cell_size_m + since_m:
                rule = f"{status.robot} called task {task.id} done {off_m:.2f} m from its goal"
                self._break((task.id, "early"), rule)

    def _was_handled(self, name: str) -> bool:
        handler = self._context.handler
        since_s = self._context.scheduler.now - handler.released_at_s.get(name, -math.inf)
        return name in handler.holding or since_s < _AFTER_HANDLING_S

    def _reach(self, milestone: object) -> None:
        if milestone not in self._milestones:
            self._milestones.add(milestone)
            self.progress_at_s = self._context.scheduler.now

    def _break(self, key: object, rule: str) -> None:
        self._broken.setdefault(key, f"{rule} at {self._context.scheduler.now:.2f} s")
