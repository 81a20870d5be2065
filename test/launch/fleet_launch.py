"""The shared scenarios, on a fleet that fleet.launch.py has started."""

import os
import tempfile
import unittest

from launch import LaunchDescription
from launch_testing import post_shutdown_test
from launch_testing.actions import ReadyToTest
from support import ros_scenarios as scenarios
from support.launching import include, keep_own_domain
from support.ros_fleet import nodes_of, watching


def generate_test_description():
    keep_own_domain()
    fleet = include("fleet.launch.py", config=scenarios.LANES, backend="sim", view="false")
    return LaunchDescription([fleet, ReadyToTest()])


class TestFleet(unittest.TestCase):
    def test_scenarios(self):
        with watching(scenarios.LANES, os.getpid()) as probe:
            scenarios.tasks_are_added_cancelled_and_refused(probe)
            scenarios.killed_processes_lose_no_task(probe)
            scenarios.the_stop_latches(probe)
            scenarios.bad_messages_are_counted(probe)
            with tempfile.TemporaryDirectory() as folder:
                scenarios.strangers_are_kept_out(probe, folder)


@post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_no_process_is_left(self):
        self.assertEqual(nodes_of(os.getpid()), {})
