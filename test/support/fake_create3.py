"""A Create 3 with its dock, on real action servers. It needs `irobot_create_msgs`.

As in its maker's simulator, it backs 0.4 m off the dock and turns round, docks only while it faces
the dock, runs one action at a time, and ignores velocity commands meanwhile.
"""

import math
from dataclasses import dataclass, field
from functools import partial

from irobot_create_msgs.action import Dock, Undock
from irobot_create_msgs.msg import DockStatus
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from support.fake_lab import BEST_EFFORT, Robot

SPEED_MPS, TURN_RADPS = 0.15, math.pi / 4
STILL = (0.0, 0.0)


@dataclass
class Create3(Robot):
    dock: tuple = (0.0, 0.0)
    """Where its middle is when it is docked."""
    events: list = field(default_factory=list)
    """Each is an action's name, and asked, rejected, accepted, cancelled or done."""
    ignored_commands: int = 0
    answer_delay_s: float = 0.0
    action: str = ""

    @property
    def is_docked(self):
        return math.dist((self.x, self.y), self.dock) < 0.02

    def attach(self, node):
        super().attach(node)
        self._node = node
        self._servers = [
            ActionServer(
                node,
                kind,
                f"/{self.name}/{name}",
                partial(self._execute, name, kind),
                goal_callback=partial(self._judge, name),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                callback_group=ReentrantCallbackGroup(),
            )
            for name, kind in (("dock", Dock), ("undock", Undock))
        ]
        status = node.create_publisher(DockStatus, f"/{self.name}/dock_status", BEST_EFFORT)
        node.create_timer(0.1, lambda: status.publish(DockStatus(is_docked=self.is_docked)))
        self._wheels = node.create_publisher(Odometry, f"/{self.name}/odom", BEST_EFFORT)

    def on_command(self, message):
        if self.action:
            self.ignored_commands += 1
        else:
            super().on_command(message)

    def drive(self, seconds):
        if self.action and not self._ended.done():
            velocity = None if self._goal.is_cancel_requested else next(self._steps, None)
            self.velocity = velocity or STILL
            if velocity is None:
                self._ended.set_result(None)
        super().drive(seconds)
        odometry = Odometry()
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        self._wheels.publish(odometry)

    async def _judge(self, name, _):
        self.events.append((name, "asked"))
        if self.answer_delay_s:
            due = Future()
            timer = self._node.create_timer(self.answer_delay_s, lambda: due.set_result(None))
            await due
            timer.cancel()
        sees_dock = math.dist((self.x, self.y), self.dock) < 1 and abs(self._bearing()) < 0.5
        can = self.is_docked if name == "undock" else sees_dock and not self.is_docked
        if self.action or not can:
            self.events.append((name, "rejected"))
            return GoalResponse.REJECT
        return GoalResponse.ACCEPT

    async def _execute(self, name, kind, goal):
        self._goal, self._ended = goal, Future()
        self._steps = self._dock() if name == "dock" else self._undock()
        self.action = name
        self.events.append((name, "accepted"))
        await self._ended
        is_cancelled, self.action = goal.is_cancel_requested, ""
        self.events.append((name, "cancelled" if is_cancelled else "done"))
        (goal.canceled if is_cancelled else goal.succeed)()
        return kind.Result(is_docked=self.is_docked)

    def _bearing(self):
        towards = math.atan2(self.dock[1] - self.y, self.dock[0] - self.x)
        return math.remainder(towards - self.yaw, math.tau)

    def _dock(self):
        while (left_m := math.dist((self.x, self.y), self.dock)) > 0.012:
            yield min(SPEED_MPS, left_m + 0.03), min(max(2 * self._bearing(), -0.5), 0.5)

    def _undock(self):
        while math.dist((self.x, self.y), self.dock) < 0.4:
            yield -SPEED_MPS, 0.0
        while abs(self._bearing()) < math.pi - 0.1:
            yield 0.0, TURN_RADPS
