"""Runs a node's callbacks by polling.

rclpy's executor rebuilds its wait set in Python for each message, which costs several times what
the robot logic does. So subscriptions are emptied directly, and an executor is left with only
services, clients, timers and QoS events.
"""

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

from prism_ros.ros.transport.pose_sources import take_message


class Poller:
    """Stands in for an executor's `spin`, and is called once a period."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)

    def deliver_messages(self) -> None:
        for subscription in tuple(self._node.subscriptions):
            if not subscription.callback_group.can_execute(subscription):
                continue
            # No more than one queue's worth, so that a flood cannot starve the node's other work.
            for _ in range(max(subscription.qos_profile.depth, 1)):
                if (message := take_message(subscription)) is None:
                    break
                subscription.callback(message)

    def serve(self) -> None:
        """Run the other callbacks that are ready."""
        try:
            while True:
                handler, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                handler.result()
        except TimeoutException:
            pass
