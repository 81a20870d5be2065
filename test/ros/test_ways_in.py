"""The examples, the client, `prism task`, the actions and TF, on one fleet of real nodes."""

import math
import re
import subprocess
import sys

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from geometry_msgs.msg import PoseStamped
from support.action_clients import ABORTED, CANCELED, SUCCEEDED, SentGoal, client_of, goal_pose
from support.ros_fleet import PATIENCE_S, ROOT, fleet_up, run_prism

from prism_ros import client
from prism_ros.action import RunTask
from prism_ros.msg import StopRequest, TaskRequest
from prism_ros.ros.transport import topics
from prism_ros.world.frames import Pose, wrap_angle
from prism_ros.world.tasks import TaskState

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def probe():
    with fleet_up(EXAMPLES / "fleet.yaml", "--no-view") as (_, probe):
        yield probe
        probe.listen(0.2)
        assert probe.truth.contacts == 0


@pytest.fixture(scope="module")
def run_task(probe):
    action = client_of(probe, RunTask, topics.RUN_TASK)
    return lambda *stops, **fields: SentGoal(
        probe, action, RunTask.Goal(task=TaskRequest(stops=stops, **fields))
    )


def example(name):
    command = [sys.executable, EXAMPLES / name]
    ended = subprocess.run(command, input="\n", capture_output=True, text=True, timeout=PATIENCE_S)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


def newest_task(probe):
    return probe.operator.list_tasks()[-1]


def cell_of(probe, robot):
    probe.listen(0.6)
    return "{},{}".format(*probe.status[robot].cell)


def assert_at(probe, robot, wanted):
    probe.listen(0.3)
    pose = probe.fleet.frame.to_map(probe.truth.poses[probe.robots.index(robot)])
    assert math.dist(pose[:2], wanted[:2]) <= 0.05
    assert abs(wrap_angle(pose.yaw - wanted.yaw)) <= 0.1


def test_the_delivery_example_waits_for_its_confirmation(probe):
    assert re.fullmatch(r"tb\d is at the store.*\nThe delivery is done.\n", example("delivery.py"))
    assert newest_task(probe).confirmed_stop == 1


def test_the_action_example_cancels_half_way(probe):
    assert example("cancel_half_way.py").startswith("After 2 stops")
    assert newest_task(probe).state is TaskState.CANCELLED
    probe.wait(lambda: probe.status["tb0"].task_id == -1, "tb0 lets go of the task")


def test_the_patrol_example_is_done_by_its_robot(probe):
    assert example("patrol.py").splitlines() == [
        "tb1 has done the patrol.",
        "tb1 has done the way back.",
        "It is on the cell (3, 2).",
    ]


def test_a_goal_pose_replaces_the_last_and_is_reached_exactly(probe):
    publisher = probe.node.create_publisher(PoseStamped, "/tb1/goal_pose", 1)
    probe.wait(publisher.get_subscription_count, "the gateway listens")
    first = len(probe.operator.list_tasks())
    publisher.publish(goal_pose(0.2, 0.2))
    probe.wait(lambda: probe.status["tb1"].task_id == first, "tb1 sets off")
    publisher.publish(goal_pose(1.0, 0.6, frame="odom"))
    probe.listen(0.3)
    publisher.publish(goal_pose(1.47, 0.28, math.sin(1.0), math.cos(1.0)))
    probe.wait(lambda: len(probe.tasks.records) > first + 1 and probe.tasks.finished, "it is there")
    assert [r.state.value for r in probe.tasks.records[first:]] == ["cancelled", "done"]
    assert_at(probe, "tb1", Pose(1.47, 0.28, 2.0))


def test_a_goal_outlasts_the_dispatcher_and_the_agent_and_resumes_at_its_stop(probe, run_task):
    column, row = probe.status["tb0"].cell
    here, beside = f"{column},{row}", f"{column},{row + (1 if row < 1 else -1)}"
    stops = [StopRequest(at=at, confirm=True) for at in (here, beside)]
    goal = run_task(*stops, robot="tb0")
    waiting = goal.until(lambda feedback: feedback.awaits_confirmation)
    assert (waiting.state, waiting.robot, waiting.stops_done) == ("started", "tb0", 0)
    probe.operator.confirm_stop(waiting.id)
    goal.until(lambda feedback: feedback.stops_done == 1)
    boot, statuses = probe.status["tb0"].boot, []
    topics.subscribe(probe.node, topics.STATUS, statuses.append)
    probe.kill("dispatcher")
    probe.kill("tb0.agent")
    probe.wait(lambda: probe.status["tb0"].boot != boot, "the agent is back")
    goal.until(lambda feedback: feedback.stops_done == 1 and feedback.awaits_confirmation)
    assert cell_of(probe, "tb0") == beside
    assert {s.stops_done for s in statuses if s.task_id == waiting.id} == {1}
    assert run_prism("task", "confirm", waiting.id, "--stop", 2).returncode == 0
    status, result = goal.end()
    assert (status, result.record.stops_done) == (SUCCEEDED, 2)


def test_a_goal_that_is_not_done_is_aborted_with_its_reason(probe, run_task):
    here = cell_of(probe, "tb0")
    for stop, robot, reason in (
        (StopRequest(at="bnech"), "", "did you mean 'bench'"),
        (StopRequest(at="bench", wait_s=math.nan), "", "finite"),
        (StopRequest(at="bench"), "tb9", "is refused: unknown robot"),
        (StopRequest(at=here, confirm=True, timeout_s=0.1), "tb0", "is failed: nobody confirmed"),
    ):
        status, result = run_task(stop, robot=robot).end()
        assert status == ABORTED and reason in result.message
    goal = run_task(StopRequest(at=here, confirm=True), robot="tb0")
    probe.operator.cancel_task(goal.until(lambda _: True).id)
    status, result = goal.end()
    assert status == ABORTED and "is cancelled" in result.message


def test_the_command_takes_stops_and_knows_a_released_request(probe):
    old = probe.operator.add_task("old", (1, 0), (3, 0))
    probe.operator.cancel_task(old.task.id)
    again = run_prism("task", "add", "store", "--request-id", "old", "x=1.4,y=1.0").stdout
    assert again.split()[:9] == [
        *("id", "state", "robot", "start", "goal", "name", "reason"),
        *(str(old.task.id), "cancelled"),
    ]
    here = cell_of(probe, "tb1")
    ended = run_prism(
        "task", "add", f"{here}:wait=0.2", "--robot", "tb1", "--priority", 3, "--wait"
    )
    assert ended.returncode == 0 and f"1/1 done: {here}:wait=0.2" in ended.stdout
    assert newest_task(probe).task.priority == 3
    assert run_prism("task", "wait", old.task.id).returncode == 1


def test_the_client_reads_the_fleet_and_names_what_is_wrong(probe):
    with client.connect(timeout_s=PATIENCE_S) as fleet:
        robot = fleet.robots()["tb1"]
        task = fleet.add(client.Stop(robot.cell, confirm=True), robot="tb1", request_id="held")
        with pytest.raises(TimeoutError, match="is still"):
            fleet.wait(task.id, 0.1)
        assert fleet.cancel(task.id) == fleet.tasks()[-1] == fleet.wait(task.id)
        for call, cause in (
            (lambda: fleet.add(), "1 to 100 stops"),
            (lambda: fleet.add("bench", 7), "stop 2"),
            (lambda: fleet.add(client.Stop("bench", wait_s=-1)), "wait of -1"),
            (lambda: fleet.add("bench", request_id="held"), "already made"),
            (lambda: fleet.confirm(task.id), "no confirmation"),
            (lambda: fleet.wait(9999), "no task 9999"),
        ):
            with pytest.raises(client.InputError, match=cause):
                call()
    assert probe.fleet.frame.cell_at(robot.x, robot.y) == robot.cell


def test_nav2_goals_are_replaced_cancelled_refused_and_reached(probe):
    action_type = pytest.importorskip("nav2_msgs.action").NavigateToPose
    action = client_of(probe, action_type, "/tb1/navigate_to_pose")

    def go(*pose, **frame):
        return SentGoal(probe, action, action_type.Goal(pose=goal_pose(*pose, **frame)))

    first = go(0.2, 0.2)
    feedback = first.until(lambda _: True)
    assert feedback.distance_remaining > 0.8 and feedback.estimated_time_remaining.sec > 3
    second = go(0.2, 0.6)
    status, result = first.end()
    assert status == ABORTED and "newer goal" in getattr(result, "error_msg", "newer goal")
    second.handle.cancel_goal_async()
    assert second.end()[0] == CANCELED
    last = go(1.8, 0.25, 1.0, 0.0, frame="")
    for refused, code in (
        (go(1.0, 0.2, frame="odom"), 9002),
        (go(1.0, 0.2, 0.0, 0.0), 9000),
        (go(math.nan, 0.2), 9000),
    ):
        status, result = refused.end()
        assert (status, getattr(result, "error_code", code)) == (ABORTED, code)
    status, result = last.end()
    assert (status, getattr(result, "error_code", 0)) == (SUCCEEDED, 0)
    assert_at(probe, "tb1", Pose(1.8, 0.25, math.pi))


def test_tf_places_each_robot_and_its_odometry_frame(probe):
    message_type = pytest.importorskip("tf2_msgs.msg").TFMessage
    from prism_ros.ros.transport.pose_sources import OdometryReader

    seen = {"/tf": {}, "/tb1/tf": {}}

    def note(topic):
        def on_message(message):
            for each in message.transforms:
                assert each.header.frame_id == "map"
                shift, turn = each.transform.translation, each.transform.rotation
                yaw = 2 * math.atan2(turn.z, turn.w)
                seen[topic][each.child_frame_id] = Pose(shift.x, shift.y, yaw)

        return probe.node.create_subscription(message_type, topic, on_message, 10)

    wheels = OdometryReader(probe.node, "/tb1/odom")
    subscriptions = [note(topic) for topic in seen]
    probe.wait(lambda: all(len(frames) == 2 for frames in seen.values()), "all frames come")
    assert set(seen["/tf"]) == {"tb0/mocap", "tb1/mocap"}
    assert_at(probe, "tb1", seen["/tf"]["tb1/mocap"])
    assert_at(probe, "tb1", seen["/tb1/tf"]["odom"].compose(wheels.take()))
    for subscription in subscriptions:
        probe.node.destroy_subscription(subscription)
    probe.wait(
        lambda: probe.node.count_subscribers("/tb0/odom") == 1, "only its controller listens"
    )
