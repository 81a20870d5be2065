"""Checks on true poses that each stop is really made, once and in its turn."""

import math
from dataclasses import dataclass

from prism_ros.messages.dispatch import Status, TaskAssignment
from prism_ros.runs.validator import ARRIVAL_CELLS
from prism_ros.sim.context import SimContext
from prism_ros.sim.scheduler import TICK_S
from prism_ros.world.tasks import TaskStop

_EXACT_M, _EXACT_RAD = 0.05, 0.1
_ALLOWED_DRIFT_M = 0.02
"""The accuracy of an exact pose is promised for poses that are this good."""
_WAIT_SLACK_S = 0.6


@dataclass
class _Tour:
    stops: tuple[TaskStop, ...]
    made: int = 0
    stayed_s: float = 0.0


class StopAudit:
    def __init__(self, context: SimContext) -> None:
        self._context = context
        self._tours: dict[str, dict[int, _Tour]] = {name: {} for name in context.hosts}
        """For each robot, the tasks that have reached it and that it has yet to drive."""
        self._confirmed: set[tuple[int, int]] = set()
        self._claimed: dict[int, int] = {}
        self._stops: dict[int, tuple[TaskStop, ...]] = {}
        self._misled: set[str] = set()
        self.driven: set[tuple[int, str]] = set()

    def on_assignment(self, assignment: TaskAssignment) -> None:
        name, task_id = assignment.robot, assignment.task_id
        if assignment.stops:
            self._stops[task_id] = assignment.stops
        if (task_id, name) not in self.driven and task_id not in self._tours[name]:
            stops = assignment.stops or (TaskStop(assignment.start), TaskStop(assignment.goal))
            self._tours[name][task_id] = _Tour(stops)
            # It may stand on the first stop already, and say so before the next tick.
            x, y, _ = self._context.world.pose(name)
            self.watch(name, x, y, was_handled=False)

    def on_confirm(self, task_id: int, stop: int) -> None:
        self._confirmed.add((task_id, stop))

    def on_requeue(self, task_id: int) -> None:
        self._claimed.pop(task_id, None)

    def on_done(self, task_id: int) -> None:
        for tours in self._tours.values():
            tours.pop(task_id, None)

    def watch(self, name: str, x: float, y: float, was_handled: bool) -> None:
        context = self._context
        frame, skew = context.fleet.frame, context.fleet.faults.clock_skew
        if context.poses.glitches.get(name):
            self._misled.add(name)
        for task_id, tour in list(self._tours[name].items()):
            while tour.made < len(tour.stops):
                stop = tour.stops[tour.made]
                point = stop.pose[:2] if stop.exact else frame.centre(stop.cell)
                is_there = math.dist(point, (x, y)) <= ARRIVAL_CELLS * frame.cell_size_m
                if not (is_there or (was_handled and tour.stayed_s)):
                    tour.stayed_s = 0.0
                    break
                tour.stayed_s += TICK_S
                if tour.stayed_s + _WAIT_SLACK_S < stop.wait_s / (1 + skew):
                    break
                if stop.confirm and (task_id, tour.made + 1) not in self._confirmed:
                    break
                tour.made, tour.stayed_s = tour.made + 1, 0.0
            else:
                self.driven.add((task_id, name))
                del self._tours[name][task_id]

    def fault_in(self, status: Status, was_handled: bool) -> str:
        """Judge a robot's word of the stops that it has done, as it gives it."""
        name, task_id, count = status.robot, status.task_id, status.stops_done
        if task_id not in self._stops:
            return ""
        before, self._claimed[task_id] = self._claimed.get(task_id, 0), count
        if count < before:
            return f"{name} goes back to stop {count + 1} of task {task_id}, which was done,"
        tour = self._tours[name].get(task_id)
        if count > before and tour is not None and count > tour.made:
            return f"{name} skipped stop {tour.made + 1} of task {task_id}"
        stop = self._stops[task_id][count - 1]
        if count == before or not stop.exact or was_handled or name in self._misled:
            return ""
        x, y, yaw = self._context.world.pose(name)
        off_m, off_rad = (
            math.dist((x, y), stop.pose[:2]),
            abs(math.remainder(yaw - stop.pose.yaw, math.tau)),
        )
        excess_m = max(self._context.fleet.faults.pose_drift_m - _ALLOWED_DRIFT_M, 0.0)
        if off_m > _EXACT_M + excess_m or off_rad > _EXACT_RAD:
            return (
                f"{name} was {off_m:.3f} m and {off_rad:.2f} rad off stop {count} of task {task_id}"
            )
        return ""
