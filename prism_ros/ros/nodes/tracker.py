"""The base station's node that turns motion capture into one short list of bodies."""

from typing import Any

from prism_ros.ros.nodes.fleet_node import FleetNode
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.pose_sources import PoseReader
from prism_ros.srv import RemoveBody
from prism_ros.station.tracker import Tracker
from prism_ros.world.periods import TRACKER_PERIOD_S


class TrackerNode(FleetNode):
    def __init__(self) -> None:
        super().__init__("tracker")
        self._tracker = Tracker(self.fleet)
        self._poses = PoseReader(self, self.fleet)
        self._publish = topics.publisher(self, topics.BODIES)
        self.create_service(RemoveBody, topics.REMOVE_BODY, self._remove)
        self.every(TRACKER_PERIOD_S, self._tick)

    def _tick(self) -> None:
        now = self.now_s()
        for name, pose in self._poses.take():
            self._tracker.on_pose(name, pose, now)
        self._publish(self._tracker.tick(now))

    def _remove(self, request: Any, response: Any) -> Any:
        refusal = self._tracker.remove(request.name, self.now_s())
        response.success = not refusal
        response.message = refusal or f"{request.name} no longer blocks its cells"
        return response
