"""An action server whose goals are tasks. A subclass reads and writes its action's messages."""

import time
from dataclasses import dataclass, field
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.task import Future

from prism_ros.ros.transport.goal_tasks import Goal
from prism_ros.world.tasks import TaskState

RESULT_KEPT_S = 60
"""rclpy publishes every kept goal at each change of one, so they must not pile up."""
_FEEDBACK_PERIOD_S = 0.5
_REQUESTS = QoSProfile(depth=200)


@dataclass
class _OpenGoal:
    handle: Any
    goal: Goal
    ended: Any = field(default_factory=Future)
    began_at: float = field(default_factory=time.monotonic)
    told: object = None
    told_at: float = 0.0


class GoalServer:
    """Accepts every goal, since a rejection could carry no reason. Call `poll` often."""

    def __init__(self, node: Node, action_type: Any, name: str) -> None:
        self._log, self._name = node.get_logger(), name
        self._open: dict[str, _OpenGoal] = {}
        ActionServer(
            node,
            action_type,
            name,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            handle_accepted_callback=self._on_accepted,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            goal_service_qos_profile=_REQUESTS,
            result_service_qos_profile=_REQUESTS,
            cancel_service_qos_profile=_REQUESTS,
            result_timeout=RESULT_KEPT_S,
        )

    def start(self, request: Any, goal_id: str) -> Goal:
        """Return the running goal, or one whose outcome says why it is refused."""
        raise NotImplementedError

    def feedback(self, goal: Goal, elapsed_s: float) -> Any:
        """Return the message, or None while there is nothing to tell."""
        raise NotImplementedError

    def result(self, request: Any, goal: Goal, is_aborted: bool) -> Any:
        raise NotImplementedError

    def poll(self) -> None:
        now = time.monotonic()
        for each in self._open.values():
            goal = each.goal
            if goal.outcome:
                if not each.ended.done():
                    each.ended.set_result(None)
                continue
            goal.must_cancel |= each.handle.is_cancel_requested
            if goal.record != each.told or now - each.told_at >= _FEEDBACK_PERIOD_S:
                each.told, each.told_at = goal.record, now
                if (feedback := self.feedback(goal, now - each.began_at)) is not None:
                    each.handle.publish_feedback(feedback)

    def close(self) -> None:
        """Leave no client waiting for a result that cannot come."""
        for each in self._open.values():
            each.goal.outcome = each.goal.outcome or "the gateway has ended; any task stays open"
        self.poll()

    def _on_accepted(self, handle: Any) -> None:
        # Not in `_execute`: rclpy starts those in any order, and goals must keep theirs.
        goal_id = bytes(handle.goal_id.uuid).hex()
        self._open[goal_id] = _OpenGoal(handle, self.start(handle.request, goal_id))
        handle.execute()

    async def _execute(self, handle: Any) -> Any:
        goal_id = bytes(handle.goal_id.uuid).hex()
        goal = self._open[goal_id].goal
        await self._open[goal_id].ended
        del self._open[goal_id]
        if goal.state is TaskState.DONE:
            handle.succeed()
        elif handle.is_cancel_requested and goal.state in (None, TaskState.CANCELLED):
            handle.canceled()
        else:
            self._log.warning(f"{self._name} aborted a goal: {goal.outcome}")
            handle.abort()
            return self.result(handle.request, goal, is_aborted=True)
        return self.result(handle.request, goal, is_aborted=False)
