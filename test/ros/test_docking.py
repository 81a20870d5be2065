"""A TurtleBot4's own dock and undock actions, with upstream's messages on real DDS."""

import contextlib
import math
import time

import pytest

pytest.importorskip("prism_ros.msg")
pytest.importorskip("irobot_create_msgs", reason="irobot_create_msgs is not installed")

import rclpy
from irobot_create_msgs.action import Undock
from rclpy.action import ActionClient
from support.fake_create3 import STILL, Create3
from support.fake_lab import Lab, battery
from support.lab_fleet import centre, fleet_in_lab, wait_for, write_fleet
from support.ros_fleet import own_domain, run_prism

from prism_ros.messages.control import DockState, Manoeuvre
from prism_ros.ros.transport.docking import Docking
from prism_ros.ros.transport.polling import Poller
from prism_ros.ros.transport.teardown import destroy_node

DOCK = (2.75, 1.25)


def docked_robot(**changes):
    return Create3("tb0", *DOCK, dock=DOCK, battery=battery(0.95, current=0.6), **changes)


@contextlib.contextmanager
def docking_of_tb0():
    """Yield a Docking, and a function that wants an action of it until something holds."""
    context = rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("controller", namespace="tb0", context=context)
    docking, poller = Docking(node), Poller(node)

    def want(manoeuvre, until):
        def tick():
            poller.deliver_messages()
            poller.serve()
            docking.follow(manoeuvre, time.monotonic())
            return until()

        wait_for(tick, f"wanting {manoeuvre.value} has its effect")

    try:
        yield docking, want
    finally:
        destroy_node(node)
        context.shutdown()


@pytest.mark.parametrize("how", ["unwanted", "closing"])
def test_a_goal_whose_acceptance_is_still_on_its_way_is_cancelled(how):
    robot = docked_robot(answer_delay_s=0.4)
    with own_domain(), Lab([robot]), docking_of_tb0() as (docking, want):
        want(Manoeuvre.UNDOCK, lambda: robot.events)
        assert docking.state(0).manoeuvring
        if how == "closing":
            docking.close()
        else:
            want(Manoeuvre.NONE, lambda: not docking.is_running)
        wait_for(lambda: len(robot.events) == 3, "the action ends")
    assert robot.events == [("undock", word) for word in ("asked", "accepted", "cancelled")]


def test_a_rejected_goal_is_sent_again_and_only_after_a_pause():
    robot = docked_robot()
    robot.x, robot.yaw = DOCK[0] - 0.1, 2.0
    with own_domain(), Lab([robot]), docking_of_tb0() as (docking, want):
        assert docking.state(0) == DockState(manoeuvring=True), "it may be docked"
        want(Manoeuvre.DOCK, lambda: ("dock", "rejected") in robot.events)
        rejected_at, robot.yaw = time.monotonic(), 0.0
        want(Manoeuvre.DOCK, lambda: robot.action)
        assert time.monotonic() - rejected_at > 0.5
        want(Manoeuvre.DOCK, lambda: docking.state(0) == DockState(docked=True))


def test_a_goal_that_an_earlier_process_left_running_is_cancelled():
    robot = docked_robot()
    with own_domain(), Lab([robot]) as lab:
        client = ActionClient(lab.node, Undock, "/tb0/undock")
        wait_for(client.server_is_ready, "the action is offered")
        client.send_goal_async(Undock.Goal())
        wait_for(lambda: robot.action, "it undocks")
        with docking_of_tb0() as (_, want):
            want(Manoeuvre.NONE, lambda: not robot.action)
    assert robot.events[-1] == ("undock", "cancelled")


def test_a_turtlebot4_undocks_works_and_docks_when_low_and_a_stop_calls_off_its_docking(tmp_path):
    robot = docked_robot()
    config = write_fleet(
        tmp_path / "lab.yaml",
        [{"name": "tb0", "start": [5, 1], "base": "turtlebot4"}],
        bases={"turtlebot4": {"command_type": "twist_stamped"}},
        chargers=[{"x": DOCK[0], "y": DOCK[1], "yaw": 0}],
        tasks=[{"goal": [2, 1]}],
    )
    with fleet_in_lab(config, [robot]) as (_, watch):
        watch.until_done()
        assert robot.events == [("undock", word) for word in ("asked", "accepted", "done")]
        assert math.dist((robot.x, robot.y), centre(2, 1)) < 0.12
        robot.battery = battery(0.3, current=-0.5)
        watch.until(lambda: robot.action == "dock" and robot.x > DOCK[0] - 0.36, "it is docking")
        watch.operator.set_stop(True)
        watch.until(lambda: not robot.action, "the docking is called off")
        assert (robot.events[-1], robot.velocity) == (("dock", "cancelled"), STILL)
        time.sleep(2.0)
        assert robot.events[-1] == ("dock", "cancelled")
        watch.operator.set_stop(False)
        watch.until(lambda: robot.events[-1] == ("dock", "done"), "it has docked")
        robot.battery = battery(0.31, current=0.9)
        watch.until(lambda: watch.statuses["tb0"].charging, "it charges")
        assert "ok   dock" in run_prism("doctor", config).stdout
        assert robot.is_docked
        robot.battery = battery(0.95, current=0.6)
        watch.operator.add_task("next", (2, 1), (2, 2))
        watch.until(lambda: robot.action == "undock", "it returns to work")
    assert robot.events[-1] == ("undock", "cancelled"), "a controller that ends calls it off"
    # The last command before a goal may arrive after it.
    assert robot.ignored_commands <= robot.events.count(("dock", "asked")) + 2
