"""The gateway as a process, with no robots: its switches, its end, and tasks that fail."""

import contextlib
import math
from types import SimpleNamespace

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from support.action_clients import ABORTED, CANCELED, SentGoal, client_of, goal_pose
from support.lab_fleet import status, write_fleet
from support.ros_fleet import PATIENCE_S, own_domain, running

from prism_ros.action import RunTask
from prism_ros.formats.fleet_file import read_fleet
from prism_ros.messages import requests
from prism_ros.msg import StopRequest, TaskRequest
from prism_ros.ros.launch.processes import Process
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.navigation_goals import TASK_NAME
from prism_ros.ros.transport.operator_link import connect
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.tasks import reasons
from prism_ros.world.tasks import TaskState

ROBOTS = [{"name": "tb0", "start": [0, 0]}, {"name": "tb1", "start": [0, 2]}]
GOAL = RunTask.Goal(task=TaskRequest(stops=[StopRequest(at="3,3")], robot="tb0"))


@pytest.fixture
def lab(tmp_path):
    config = write_fleet(tmp_path / "lab.yaml", ROBOTS)
    with own_domain(), contextlib.ExitStack() as stack, connect(PATIENCE_S) as operator:

        def start(kind, **parameters):
            parameters |= {"config": str(config), "backend": "sim", "state_dir": str(tmp_path)}
            return stack.enter_context(running(Process(kind, parameters).command))

        def wait(holds, what):
            assert operator.wait_until(holds, PATIENCE_S), f"timed out waiting until {what}"

        yield SimpleNamespace(
            config=config, operator=operator, node=operator.node, start=start, wait=wait
        )


def test_without_a_dispatcher_a_goal_can_be_cancelled_and_ends_with_the_gateway(lab):
    gateway = lab.start("gateway", nav_goals="tb1", tf="never")
    client = client_of(lab, RunTask, topics.RUN_TASK)
    first, second = SentGoal(lab, client, GOAL), SentGoal(lab, client, GOAL)
    second.handle.cancel_goal_async()
    assert second.end()[0] == CANCELED
    lab.wait(lambda: lab.node.count_subscribers("/tb1/goal_pose"), "tb1 takes goals")
    assert not lab.node.count_subscribers("/tb0/goal_pose") + lab.node.count_publishers("/tf")
    gateway.terminate()
    ending, result = first.end()
    assert (ending, result.record.task.id) == (ABORTED, -1)
    assert "gateway has ended" in result.message


def test_no_robot_sets_off_later_for_a_goal_that_was_replaced_or_aborted(lab, tmp_path):
    """Both tasks are from before a restart, and the dispatcher would by itself run them."""
    with contextlib.closing(Journal(tmp_path / "journal.sqlite")) as journal:
        dispatcher = Dispatcher(read_fleet(lab.config), journal)
        stops = (requests.StopRequest("3,3"),)
        dispatcher.submit(requests.TaskRequest(stops, "tb1", name=TASK_NAME))
        dispatcher.submit(requests.TaskRequest(stops, "tb0", request_id="taken up"))
        dispatcher.book.set(1, TaskState.FAILED, "tb0", reasons.lost_unseen("tb0"))
    lab.start("dispatcher")
    lab.start("gateway")
    again = TaskRequest(stops=GOAL.task.stops, robot="tb0", request_id="taken up")
    goal = SentGoal(lab, client_of(lab, RunTask, topics.RUN_TASK), RunTask.Goal(task=again))
    ending, result = goal.end()
    assert ending == ABORTED and "went silent" in result.message
    lab.wait(lambda: lab.operator.task(1).state is TaskState.CANCELLED, "it cannot return")

    send_status = topics.publisher(lab.node, topics.STATUS)
    poses = lab.node.create_publisher(PoseStamped, "/tb1/goal_pose", 1)

    lab.wait(poses.get_subscription_count, "the gateway listens")
    poses.publish(goal_pose(0.75, 0.75))

    def is_replaced():
        send_status(status("tb1", (0, 2), task_id=0))
        return lab.operator.task(0).state is TaskState.CANCELLED

    lab.wait(is_replaced, "the old navigation goal is replaced")


def test_an_odometry_frame_with_a_prefix_is_placed_on_the_shared_topic_by_its_own_clock(lab):
    message_type = pytest.importorskip("tf2_msgs.msg").TFMessage
    lab.start("gateway")
    wheels, frames = Odometry(), {}
    wheels.header.frame_id, wheels.header.stamp.sec = "tb0/odom", 1000
    wheels.pose.pose.position.x = 0.5
    poses = lab.node.create_publisher(PoseStamped, "/vrpn_mocap/tb0/pose", 1)
    odometry = lab.node.create_publisher(Odometry, "/tb0/odom", 1)
    lab.node.create_subscription(
        message_type, "/tf", lambda m: frames.update({t.child_frame_id: t for t in m.transforms}), 9
    )

    def is_placed():
        poses.publish(goal_pose(2.0, 1.5, math.sqrt(0.5), math.sqrt(0.5)))
        odometry.publish(wheels)
        return "tb0/odom" in frames

    lab.wait(is_placed, "the frame comes")
    shift = frames["tb0/odom"].transform.translation
    assert (shift.x, shift.y) == pytest.approx((2.0, 1.0))
    assert frames["tb0/odom"].header.stamp.sec == 1000
