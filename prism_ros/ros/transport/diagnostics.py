"""Reports a node's state on /diagnostics, and its new warnings in the log."""

from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

DIAGNOSTICS_PERIOD_S = 1.0


class Diagnostics:
    """One node's entry on /diagnostics."""

    def __init__(self, node: Node, hardware_id: str) -> None:
        self._node, self._hardware_id = node, hardware_id
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 1)
        self._logged: Sequence[str] = ()

    def report(
        self,
        message: str,
        values: Mapping[str, object],
        warnings: Sequence[str],
        held_up: bool = False,
    ) -> None:
        """The level is WARN if there are warnings or the node is held up."""
        for warning in warnings:
            if warning not in self._logged:
                self._node.get_logger().warning(warning)
        self._logged = warnings
        if not self._publisher.get_subscription_count():
            return
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if warnings or held_up else DiagnosticStatus.OK,
            name=f"{self._node.get_namespace().strip('/')}: {self._node.get_name()}",
            message="; ".join([message, *(w for w in warnings if w not in message)]),
            hardware_id=self._hardware_id,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)
