"""Real agents over DDS: what is delivered to one comes from near it, or is addressed to it."""

import contextlib
from collections import Counter

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from support.ros_fleet import PATIENCE_S, own_domain, running

from prism_ros.formats.fleet_file import read_fleet
from prism_ros.messages.control import DriveReport
from prism_ros.messages.radio import Beacon, Plan, Report
from prism_ros.ros.launch.processes import Process
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.operator_link import connect
from prism_ros.world.frames import Pose

FLEET = f"""
map: ["{"." * 24}"]
robots: [{{name: tb0, start: [0, 0]}}, {{name: tb1, start: [3, 0]}}, {{name: tb2, start: [23, 0]}}]
"""
KINDS = {f"prism_ros/msg/{kind.__name__}": kind for kind in (Beacon, Report, Plan)}


def test_an_agent_is_sent_only_what_concerns_it_and_finds_a_robot_that_is_carried_near(tmp_path):
    config = tmp_path / "fleet.yaml"
    config.write_text(FLEET)
    fleet = read_fleet(config)
    cells = {robot.name: robot.start for robot in fleet.robots}
    given = {"config": str(config), "backend": "sim", "state_dir": str(tmp_path)}
    with own_domain(), contextlib.ExitStack() as agents, connect(PATIENCE_S) as operator:
        node, status, delivered = operator.node, {}, []
        for name in cells:
            agents.enter_context(running(Process("agent", given, name).command))
        controllers = {name: topics.publisher(node, topics.DRIVE_REPORT.of(name)) for name in cells}

        def report_poses():
            for name, report in controllers.items():
                report(DriveReport(Pose(*fleet.frame.centre(cells[name])), pose_valid=True))

        def wait(holds):
            assert operator.wait_until(holds, PATIENCE_S), status

        def beacons():
            return Counter(message.sender for message in delivered if type(message) is Beacon)

        node.create_timer(0.05, report_poses)
        topics.subscribe(node, topics.STATUS, lambda s: status.update({s.robot: s}))
        wait(lambda: len(status) == 3 and status["tb0"].members == ("tb0", "tb1"))

        for name, (kind,) in node.get_subscriber_names_and_types_by_node("agent", "/tb0"):
            if kind in KINDS:
                topic = topics.Topic(name, KINDS[kind], topics.BEACONS.qos)
                topics.subscribe(node, topic, delivered.append)
        wait(lambda: beacons()["tb1"] >= 20)
        assert beacons()["tb2"] < 10

        # From here tb2 is in range of tb1 alone, which must relay its report and its plan.
        cells["tb2"] = (6, 0)

        def has_one_plan():
            sent = {message.sender: message for message in delivered if type(message) is Beacon}
            followed = {beacon.states[0].following for beacon in sent.values()}
            return followed == {sent["tb0"].states[0].leading}

        wait(lambda: status["tb0"].members == tuple(cells) and has_one_plan())
        routed = [message for message in delivered if type(message) is not Beacon]
        assert {message.route for message in routed} == {("tb0",)}
        assert {message.member.name for message in routed} == {"tb1", "tb2"}
