"""Sends goals to real action servers, from a Probe's node."""

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient

SUCCEEDED, CANCELED, ABORTED = (
    GoalStatus.STATUS_SUCCEEDED,
    GoalStatus.STATUS_CANCELED,
    GoalStatus.STATUS_ABORTED,
)


def client_of(probe, action_type, name):
    client = ActionClient(probe.node, action_type, name)
    probe.wait(client.server_is_ready, f"{name} is served")
    return client


class SentGoal:
    def __init__(self, probe, client, goal):
        self._probe, self.feedback = probe, []
        sent = client.send_goal_async(goal, lambda message: self.feedback.append(message.feedback))
        probe.wait(sent.done, "the goal is accepted")
        self.handle = sent.result()
        self._ended = self.handle.get_result_async()

    def until(self, holds):
        """Return the first feedback of which this holds."""
        self._probe.wait(lambda: any(map(holds, self.feedback)), "the feedback comes")
        return next(filter(holds, self.feedback))

    def end(self):
        self._probe.wait(self._ended.done, "the goal ends")
        return self._ended.result().status, self._ended.result().result


def goal_pose(x, y, qz=0.0, qw=1.0, frame="map"):
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y = x, y
    message.pose.orientation.z, message.pose.orientation.w = qz, qw
    return message
