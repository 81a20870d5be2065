"""The base station's copy of the emergency stop, and its service for the whole fleet."""

from prism_ros.ros.nodes.fleet_node import FleetNode
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.stop_holder import BASE_STATION, StopHolder, describe
from prism_ros.world.periods import STOP_PERIOD_S


class StopNode(FleetNode):
    def __init__(self) -> None:
        super().__init__("stop")
        self._stops = StopHolder(self, BASE_STATION, self.state_dir() / "stops.json", self._report)
        self._stops.serve(topics.FLEET_STOP)
        self.every(STOP_PERIOD_S, self._stops.announce)
        if self._stops.latch.stopped:
            self._report()

    def _report(self) -> None:
        self.get_logger().warning(f"emergency stop: {describe(self._stops.latch)}")
