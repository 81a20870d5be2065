"""Late and jumped poses, odometry and the tracker's memory, with real nodes on real DDS."""

import math
import os
import signal
import time
from collections import deque
from dataclasses import dataclass, field

import pytest

pytest.importorskip("prism_ros.msg")

from nav_msgs.msg import Odometry
from support.fake_lab import RELIABLE, Driver, Robot
from support.lab_fleet import centre, fleet_in_lab, wait_for, write_fleet
from support.ros_fleet import nodes_of, run_prism

from prism_ros.ros.transport import topics

LATE_S = 0.6
TB0 = [{"name": "tb0", "start": [0, 0]}]


@dataclass
class LateDriver(Driver):
    waiting: deque = field(default_factory=deque)

    def messages(self, robots):
        now = time.monotonic()
        self.waiting.append((now + LATE_S, list(super().messages(robots))))
        while self.waiting[0][0] <= now:
            yield from self.waiting.popleft()[1]


def publish_odometry(lab, robot):
    """As a TurtleBot3 does: reliably, out of step with the controller, in a frame of its own."""
    wheels = Driver(Odometry, "/{}/odom", origin=(3.0, -2.0, 1.0))
    publisher = lab.node.create_publisher(Odometry, f"/{robot.name}/odom", RELIABLE)
    lab.node.create_timer(1 / 30, lambda: publisher.publish(next(wheels.messages([robot]))[1]))


def test_a_robot_measures_late_poses_by_its_wheels_and_stays_in_its_cells(tmp_path):
    robot, reports, places = Robot("tb0", *centre(0, 0)), [], []
    robot.marker_height = 0.0
    config = write_fleet(tmp_path / "lab.yaml", TB0, tasks=[{"start": [2, 0], "goal": [2, 1]}])
    with fleet_in_lab(config, [robot], LateDriver()) as (lab, watch):
        publish_odometry(lab, robot)
        lab.node.create_timer(0.05, lambda: places.append(robot.x))
        topics.subscribe(watch.operator.node, topics.DRIVE_REPORT.of("tb0"), reports.append)
        watch.until_done()
        watch.until(lambda: reports[-1].standing_s > 2, "it has come to rest")
        assert reports[-1].lag_s == pytest.approx(LATE_S, abs=0.25)
        assert max(places) < centre(2, 0)[0] + 0.1
        assert math.dist((robot.x, robot.y), centre(2, 1)) < 0.05
        # Only the wheels can tell of a move that was not commanded, before the poses do.
        robot.yaw += 0.1
        watch.until(lambda: reports[-1].standing_s < 1, "it feels its wheels turn")


def test_a_robot_that_was_carried_stands_until_the_operator_relocates_it(tmp_path):
    robot = Robot("tb0", *centre(0, 0))
    config = write_fleet(tmp_path / "lab.yaml", TB0, tasks=[{"start": [0, 0], "goal": [2, 0]}])
    with fleet_in_lab(config, [robot]) as (_, watch):
        wait_for(lambda: robot.velocity[0] > 0.1, "it drives")
        robot.x, robot.y = centre(2, 2)
        watch.until(lambda: "tb0" in watch.statuses, "it is heard")
        watch.until(lambda: "prism relocate tb0" in watch.statuses["tb0"].detail, "it asks")
        watch.until(lambda: "tb0 (jumped)" in watch.bodies, "both places are listed")
        refused = run_prism("relocate", "tb9")
        assert (refused.returncode, "no body named 'tb9'" in refused.stderr) == (2, True)
        assert robot.velocity == (0, 0)
        assert math.dist((robot.x, robot.y), centre(2, 2)) < 0.1
        assert run_prism("relocate", "tb0").returncode == 0
        watch.until_done()
        assert set(watch.bodies) == {"tb0"}
        assert math.dist((robot.x, robot.y), centre(2, 0)) < 0.12


def test_a_tracker_that_is_killed_remembers_a_body_that_it_cannot_see(tmp_path):
    robot, cart = Robot("tb0", *centre(0, 0)), Robot("cart", *centre(3, 2), command_topic="")
    config = write_fleet(tmp_path / "lab.yaml", TB0)
    with fleet_in_lab(config, [robot, cart]) as (_, watch):
        watch.until(lambda: "cart" in watch.bodies, "the cart is tracked")
        cart.hidden_as = "nothing"
        os.kill(nodes_of(watch.launcher.pid)["tracker"], signal.SIGKILL)
        watch.operator.wait_until(lambda: False, 1.0)
        watch.bodies = {}
        watch.until(lambda: watch.bodies, "the tracker is back")
        assert (watch.bodies["cart"].x, watch.bodies["cart"].y) == pytest.approx(centre(3, 2))
