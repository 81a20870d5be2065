"""The node through which ROS programs use the fleet: actions, goal poses and TF.

It is apart from the dispatcher so that goals outlast that node's restart, and apart from the
tracker so that a slow subscriber cannot hold up the list of bodies.
"""

import importlib.util
import time

from prism_ros.messages.dispatch import Status
from prism_ros.ros.launch.processes import OPTION_HELP, Options, chosen_robots, publishes_tf
from prism_ros.ros.nodes.fleet_node import POLL_PERIOD_S, FleetNode
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.goal_server import GoalServer
from prism_ros.ros.transport.goal_tasks import GoalTasks
from prism_ros.ros.transport.navigation_goals import NavigationGoals
from prism_ros.ros.transport.run_task_server import RunTaskServer

_REVIEW_PERIOD_S = 1.0


class GatewayNode(FleetNode):
    def __init__(self) -> None:
        super().__init__("gateway")
        nav_goals, tf = (
            self.parameter(name, getattr(Options, name), OPTION_HELP[name])
            for name in ("nav_goals", "tf")
        )
        self._tasks = GoalTasks(self)
        self._goals = {
            robot: NavigationGoals(self, self._tasks, robot)
            for robot in chosen_robots(self.fleet, nav_goals, self.config)
        }
        self._servers: list[GoalServer] = [RunTaskServer(self, self._tasks)]
        if self._goals:
            topics.subscribe(self, topics.STATUS, self._on_status)
            self._serve_nav2()
        if publishes_tf(self.file_mocap, tf):
            self._publish_tf()
        self.every(POLL_PERIOD_S, self._tick)

    def close(self) -> None:
        for server in self._servers:
            server.close()
        # One round ends the goals, the next sends the results, and DDS needs time to deliver them.
        for _ in range(4):
            self.poller.serve()
            time.sleep(POLL_PERIOD_S)

    def _serve_nav2(self) -> None:
        if self._has("nav2_msgs", topics.NAVIGATE_TO_POSE):
            from prism_ros.ros.transport.nav2_server import Nav2Server

            self._servers += [Nav2Server(self, self.fleet, each) for each in self._goals.values()]

    def _publish_tf(self) -> None:
        if self._has("tf2_msgs", "TF"):
            from prism_ros.ros.transport.transforms import TF_PERIOD_S, Transforms

            transforms = Transforms(self, self.fleet)
            self.every(_REVIEW_PERIOD_S, transforms.review_subscribers)
            self.every(TF_PERIOD_S, transforms.publish)

    def _has(self, package: str, feature: str) -> bool:
        if not (is_there := importlib.util.find_spec(package) is not None):
            # Not in the log, which is for faults: most fleets do without one or the other.
            print(f"{package} is not installed, so the fleet has no {feature}.", flush=True)
        return is_there

    def _on_status(self, status: Status) -> None:
        if status.robot in self._goals:
            self._goals[status.robot].on_status(status)

    def _tick(self) -> None:
        self._tasks.poll()
        for goals in self._goals.values():
            goals.poll()
        for server in self._servers:
            server.poll()
