"""The action that runs any task."""

from dataclasses import replace
from typing import Any

from rclpy.node import Node

from prism_ros.action import RunTask
from prism_ros.messages.requests import TaskRequest
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.conversion import MalformedError, to_message, to_record
from prism_ros.ros.transport.goal_server import GoalServer
from prism_ros.ros.transport.goal_tasks import Goal, GoalTasks


class RunTaskServer(GoalServer):
    def __init__(self, node: Node, tasks: GoalTasks) -> None:
        super().__init__(node, RunTask, topics.RUN_TASK)
        self._tasks = tasks

    def start(self, request: Any, goal_id: str) -> Goal:
        try:
            task = to_record(TaskRequest, request.task)
        except MalformedError as error:
            return Goal(outcome=f"a wait or time limit is bad: {error}")
        return self._tasks.start(Goal(replace(task, request_id=task.request_id or goal_id)))

    def feedback(self, goal: Goal, elapsed_s: float) -> Any:
        if (record := goal.record) is None:
            return None
        return RunTask.Feedback(
            id=record.task.id,
            state=record.state.value,
            robot=record.robot,
            stops_done=record.stops_done,
            awaits_confirmation=record.awaits_confirmation,
        )

    def result(self, request: Any, goal: Goal, is_aborted: bool) -> Any:
        result = RunTask.Result(message=goal.outcome)
        if goal.record:
            result.record = to_message(goal.record)
        result.record.task.id = goal.task_id
        return result
