"""Runs goals as tasks of the dispatcher, and follows each to its end."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node

import prism_ros.srv as srv
from prism_ros.messages.requests import TaskRequest
from prism_ros.messages.station import TaskChanges
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.conversion import to_message, to_record
from prism_ros.ros.transport.operator_link import RETRY_S
from prism_ros.ros.transport.task_feed import describe, follows, mission_of
from prism_ros.tasks import reasons
from prism_ros.world.tasks import NO_TASK, TaskRecord, TaskState


@dataclass(eq=False)
class Goal:
    request: TaskRequest | None = None
    """It needs a request id, since it may be sent twice. None for a task that exists already."""
    task_id: int = NO_TASK
    record: TaskRecord | None = None
    outcome: str = ""
    """How it ended, in words; empty until then."""
    must_cancel: bool = False
    was_sent: bool = False
    is_stale: bool = False
    """Its task may have changed unseen."""

    @property
    def state(self) -> TaskState | None:
        return self.record.state if self.record else None


class GoalTasks:
    """Call `poll` often. One request is out at a time, so that goals keep their order.

    Only the tasks of open goals are kept, however long the mission's list grows.
    """

    def __init__(self, node: Node) -> None:
        self._submit = node.create_client(srv.SubmitTask, topics.SUBMIT_TASK)
        self._cancel = node.create_client(srv.ChangeTask, topics.CANCEL_TASK)
        self._list = node.create_client(srv.ListTasks, topics.LIST_TASKS)
        self._goals: list[Goal] = []
        self._changes: TaskChanges | None = None
        self._call: _Call | None = None
        topics.subscribe(node, topics.TASK_CHANGES, self._on_changes)

    def start(self, goal: Goal) -> Goal:
        self._goals.append(goal)
        return goal

    def poll(self) -> None:
        if call := self._call:
            if call.answer.done():
                call.on_answer(call.goal, call.answer.result())
            elif time.monotonic() - call.asked_at > RETRY_S:
                call.client.remove_pending_request(call.answer)
                call.goal.is_stale = True
            else:
                return
            self._call = None
        for goal in self._goals:
            if goal.must_cancel and goal.request and not goal.was_sent:
                goal.outcome, goal.must_cancel = "it was cancelled before it became a task", False
        self._goals = [goal for goal in self._goals if not goal.outcome or goal.must_cancel]
        any(map(self._ask_about, self._goals))

    def _ask_about(self, goal: Goal) -> bool:
        """Tell whether the goal needs a request, and so holds up those after it."""
        if goal.task_id == NO_TASK:
            task = to_message(goal.request)
            goal.was_sent |= self._ask(self._submit, goal, self._on_submitted, task=task)
        elif goal.is_stale or goal.record is None:
            self._ask(self._list, goal, self._on_listed, first_id=goal.task_id, limit=1)
        elif goal.must_cancel:
            self._ask(self._cancel, goal, self._on_cancelled, id=goal.task_id)
        else:
            return False
        return True

    def _ask(
        self, client: Any, goal: Goal, on_answer: Callable[[Goal, Any], None], **fields: Any
    ) -> bool:
        if not client.service_is_ready():
            return False
        goal.is_stale = False
        answer = client.call_async(client.srv_type.Request(**fields))
        self._call = _Call(client, goal, answer, on_answer, time.monotonic())
        return True

    def _on_submitted(self, goal: Goal, answer: Any) -> None:
        if answer.success or answer.record.state == answer.record.STATE_REFUSED:
            self._take_answer(goal, answer.record)
        else:
            goal.outcome, goal.must_cancel = answer.message, False

    def _on_cancelled(self, goal: Goal, answer: Any) -> None:
        goal.must_cancel = False
        if answer.success:
            self._take_answer(goal, answer.record)
        else:  # It was done just before.
            goal.is_stale = True

    def _on_listed(self, goal: Goal, answer: Any) -> None:
        if answer.records and answer.records[0].task.id == goal.task_id:
            self._take_answer(goal, answer.records[0])
        else:
            goal.outcome, goal.must_cancel = f"the dispatcher has no task {goal.task_id}", False

    def _take_answer(self, goal: Goal, message: Any) -> None:
        record: TaskRecord = to_record(TaskRecord, message)
        _update(goal, record)
        # An answer and a change travel apart, so either of two that differ may be the newer.
        changed = self._changes.records if self._changes else ()
        goal.is_stale |= any(r.task.id == goal.task_id and r != record for r in changed)

    def _on_changes(self, changes: TaskChanges) -> None:
        known, self._changes = self._changes, changes
        records = {record.task.id: record for record in changes.records}
        for goal in self._goals:
            if goal.record and known and mission_of(known) != mission_of(changes):
                # Its id may now name another task.
                goal.outcome, goal.must_cancel = "the dispatcher has begun a new mission", False
            elif goal.record and goal.task_id in records:
                _update(goal, records[goal.task_id])
            else:
                goal.is_stale |= not follows(changes, known)


@dataclass(frozen=True)
class _Call:
    client: Any
    goal: Goal
    answer: Any
    on_answer: Callable[[Goal, Any], None]
    asked_at: float


def _update(goal: Goal, record: TaskRecord) -> None:
    if goal.outcome:
        return
    goal.task_id, goal.record = record.task.id, record
    if not record.state.is_open:
        goal.outcome = describe(record)
        # Nobody expects a robot to set off later for a goal that was aborted.
        goal.must_cancel = goal.request is not None and _may_come_back(record)


def _may_come_back(record: TaskRecord) -> bool:
    checks = (
        reasons.is_cut_off,
        reasons.is_for_lost_robot,
        reasons.bodies_of_deadlock,
        reasons.awaits_robot,
    )
    return any(check(record) for check in checks)
