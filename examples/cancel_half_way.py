"""An action client sends tb0 through four stops, and cancels after the second."""

import sys

import rclpy
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from prism_ros.action import RunTask
from prism_ros.msg import StopRequest, TaskRequest

rclpy.init()
node = rclpy.create_node("cancel_half_way")
client = ActionClient(node, RunTask, "/prism/run_task")
if not client.wait_for_server(timeout_sec=30):
    sys.exit("No fleet is running.")


def finish(future):
    rclpy.spin_until_future_complete(node, future)
    return future.result()


stops = [StopRequest(at=place) for place in ("bench", "2,0", "0,2", "store")]
goal = RunTask.Goal(task=TaskRequest(stops=stops, robot="tb0"))
progress = [0]
handle = finish(client.send_goal_async(goal, lambda m: progress.append(m.feedback.stops_done)))
ended = handle.get_result_async()
while progress[-1] < 2 and not ended.done():
    rclpy.spin_once(node)

finish(handle.cancel_goal_async())
answer = finish(ended)
print(f"After {answer.result.record.stops_done} stops, {answer.result.message}.")
rclpy.shutdown()
sys.exit(answer.status != GoalStatus.STATUS_CANCELED)
