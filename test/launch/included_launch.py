"""A user's launch file includes ours, with a remapping, parameters and a namespace of its own."""

import os
import tempfile
import unittest
from pathlib import Path

from launch import LaunchDescription
from launch.actions import GroupAction
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap
from launch_testing.actions import ReadyToTest
from support import ros_scenarios as scenarios
from support.launching import include, keep_own_domain
from support.releases import RELEASES, missing, stored
from support.ros_fleet import watching

STATE = tempfile.TemporaryDirectory(prefix="prism-")
CONFIG = Path(STATE.name, "a: 'b' \"é\" 1.yaml")


def generate_test_description():
    keep_own_domain()
    CONFIG.write_text(Path(scenarios.LANES).read_text())
    common = {"config": str(CONFIG), "backend": "sim"}
    group = GroupAction(
        [
            PushRosNamespace("lab"),
            SetRemap("/diagnostics", "/lab/health"),
            SetParameter("state_dir", STATE.name),
            include("fleet.launch.py", robots="tb0,tb1", view="false", **common),
            include("robot.launch.py", robot="tb2", **common),
        ]
    )
    return LaunchDescription([group, ReadyToTest()])


class TestIncluded(unittest.TestCase):
    def test_remappings_and_parameters_reach_the_nodes_and_outlast_a_restart(self):
        with watching(CONFIG, os.getpid()) as probe:

            def reporters():
                found = probe.node.get_publishers_info_by_topic("/lab/health")
                return {bytes(each.endpoint_gid): each.node_namespace for each in found}

            namespaces = ["/prism", "/tb0", "/tb1", "/tb2"]
            probe.wait(lambda: sorted(reporters().values()) == namespaces, "all are remapped")
            scenarios.wait_until_done(probe, 0, 1)
            before = reporters().keys()
            probe.kill("tb2.agent")
            probe.wait(lambda: reporters().keys() - before, "the new agent is remapped too")
            self.assertEqual(probe.node.count_publishers("/diagnostics"), 0)
            for node in ("/prism/dispatcher", "/tb2/controller"):
                self.assertEqual(probe.parameter(node, "state_dir"), STATE.name)

    def test_each_launch_file_declares_the_released_arguments(self):
        for release in RELEASES:
            for name, old in stored(release / "launch.json").items():
                description = LaunchDescription([include(name)])
                new = {
                    argument.name: argument.default_value
                    and "".join(part.text for part in argument.default_value)
                    for argument in description.get_launch_arguments()
                }
                self.assertEqual(missing(old, new, name), [])
