"""Hosts the dispatcher, its journal and the services that change the task list."""

import math
import re
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import prism_ros.srv as srv
from prism_ros.messages.dispatch import Status, TaskAssignment
from prism_ros.messages.sensing import Bodies
from prism_ros.messages.station import TaskList
from prism_ros.ros.launch.processes import JOURNAL_FILE
from prism_ros.ros.nodes.fleet_node import FleetNode
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.conversion import to_message
from prism_ros.ros.transport.diagnostics import DIAGNOSTICS_PERIOD_S, Diagnostics
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.errors import InputError
from prism_ros.world.grid import NO_CELL
from prism_ros.world.limits import MAX_LABEL_LENGTH
from prism_ros.world.periods import DISPATCH_PERIOD_S
from prism_ros.world.tasks import TaskRecord, TaskState

STRAGGLER_WAIT_S = 5.0
"""At its start it hands out nothing until all robots are ready, or none has come for this long."""
_ROBOT_NAME = re.compile(r"[A-Za-z_]\w{0,199}", re.ASCII)
"""Any other could not stand in the topic of its assignments."""
_LISTING_TIME_SHARE = 0.1
"""A long task list is published less often, so that this takes no more of the node's time."""


class DispatcherNode(FleetNode):
    def __init__(self) -> None:
        super().__init__("dispatcher")
        self._journal = Journal(self.state_dir() / JOURNAL_FILE)
        self._dispatcher = dispatcher = Dispatcher(self.fleet, self._journal)
        self._assignments = {
            robot.name: topics.publisher(self, topics.ASSIGNMENT.of(robot.name))
            for robot in self.fleet.robots
        }
        self._early: dict[str, Status] = {}
        """Each robot's newest status from before the dispatching began."""
        self._last_arrival_at = math.inf
        self._is_dispatching = False
        self._dropped = 0
        self._publish_tasks = topics.publisher(self, topics.TASKS)
        self._listed: TaskList | None = None
        self._next_listing_at = 0.0
        self._diagnostics = Diagnostics(self, "base station")
        topics.subscribe(self, topics.STATUS, self._on_status, self._count_dropped)
        topics.subscribe(self, topics.BODIES, self._on_bodies, self._count_dropped)
        self._serve(srv.AddTask, topics.ADD_TASK, self._add)
        self._serve(srv.ChangeTask, topics.CANCEL_TASK, lambda r: dispatcher.cancel(r.id))
        self._serve(srv.ChangeTask, topics.REQUEUE_TASK, lambda r: dispatcher.requeue(r.id))
        self.create_service(srv.ListTasks, topics.LIST_TASKS, self._list)
        self.every(DISPATCH_PERIOD_S, self._tick)
        self.every(DIAGNOSTICS_PERIOD_S, self._diagnose)

    def close(self) -> None:
        self._journal.close()

    def _count_dropped(self) -> None:
        self._dropped += 1

    def _on_status(self, status: Status) -> None:
        if not _ROBOT_NAME.fullmatch(status.robot):
            self._count_dropped()
        elif self._is_dispatching:
            self._dispatcher.on_status(status, self.now_s())
        elif status.cell != NO_CELL:
            if status.robot not in self._early:
                self._last_arrival_at = self.now_s()
            self._early[status.robot] = status

    def _awaited(self) -> list[str]:
        ready = {name for name, status in self._early.items() if status.accepts_tasks}
        return [robot.name for robot in self.fleet.robots if robot.name not in ready]

    def _on_bodies(self, bodies: Bodies) -> None:
        if self._is_dispatching:
            self._dispatcher.on_bodies(bodies, self.now_s())

    def _tick(self) -> None:
        now = self.now_s()
        is_overdue = now - self._last_arrival_at > STRAGGLER_WAIT_S
        if not self._is_dispatching and (is_overdue or not self._awaited()):
            self._is_dispatching = True
            for status in self._early.values():
                self._dispatcher.on_status(status, now)
        if self._is_dispatching:
            for assignment in self._dispatcher.tick(now):
                self._send(assignment)
        self._publish_changes()

    def _send(self, assignment: TaskAssignment) -> None:
        if assignment.robot not in self._assignments:
            # A robot that joins with a newer fleet file than the base station's.
            self._assignments[assignment.robot] = topics.publisher(
                self, topics.ASSIGNMENT.of(assignment.robot)
            )
        self._assignments[assignment.robot](assignment)

    def _publish_changes(self) -> None:
        began = time.monotonic()
        if began < self._next_listing_at:
            return
        tasks = TaskList(tuple(self._dispatcher.records()), self._dispatcher.finished)
        if tasks != self._listed:
            self._listed = tasks
            self._publish_tasks(tasks)
        self._next_listing_at = began + (time.monotonic() - began) / _LISTING_TIME_SHARE

    def _add(self, request: Any) -> TaskRecord:
        if max(len(request.request_id), len(request.name)) > MAX_LABEL_LENGTH:
            raise InputError(f"a name or request id may have at most {MAX_LABEL_LENGTH} characters")
        start, goal = ((cell.column, cell.row) for cell in (request.start, request.goal))
        return self._dispatcher.add(request.request_id, start, goal, request.name)

    def _serve(self, service_type: Any, name: str, change: Callable[[Any], TaskRecord]) -> None:
        def on_request(request: Any, response: Any) -> Any:
            try:
                record = change(request)
            except InputError as error:
                response.message = str(error)
                return response
            response.success = record.state is not TaskState.REFUSED
            response.message = f"task {record.task.id} is {record.state.value}"
            response.message += f": {record.reason}" if record.reason else ""
            response.record = to_message(record)
            return response

        self.create_service(service_type, name, on_request)

    def _list(self, _: Any, response: Any) -> Any:
        response.records = [to_message(record) for record in self._dispatcher.records()]
        return response

    def _diagnose(self) -> None:
        counts = Counter(record.state for record in self._dispatcher.records())
        values = {state.value: counts[state] for state in TaskState} | {"dropped": self._dropped}
        message = f"{counts[TaskState.DONE]} of {counts.total()} tasks done"
        if not self._is_dispatching:
            message = f"waiting for {', '.join(self._awaited())}"
        self._diagnostics.report(message, values, self._dispatcher.warnings)
