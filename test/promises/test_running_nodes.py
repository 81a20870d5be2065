"""Real nodes offer the graph that a release had, and obey a stop latch that it stored."""

import contextlib
import shutil

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from ament_index_python import get_package_prefix
from rcl_interfaces.srv import ListParameters
from support.releases import every_release, stored
from support.ros_fleet import PATIENCE_S, Probe, own_domain, prism, running

from prism_ros.messages.dispatch import Activity
from prism_ros.messages.stops import WHOLE_FLEET
from prism_ros.ros.transport.operator_link import connect

FLEET = """
map: ["......", "......", "......"]
bases: {burger: {command_type: twist_stamped}}
robots: [{name: tb0, start: [0, 0]}, {name: tb1, start: [0, 2]}]
tasks: [{start: [0, 0], goal: [5, 0]}, {start: [0, 2], goal: [5, 2]}]
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "fleet.yaml").write_text(FLEET)
    return tmp_path / "fleet.yaml"


def by_hand(node, config):
    """Return what `ros2 run` would execute."""
    namespace, _, kind = node.rpartition("/")
    parameters = {"config": config, "backend": "sim", "state_dir": config.parent, "port": 0}
    words = [f"{get_package_prefix('prism_ros')}/lib/prism_ros/{kind}", "--ros-args"]
    words += [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    return [*words, "-r", f"__ns:={namespace}"]


@every_release
def test_each_node_runs_by_its_name_with_its_topics_services_and_parameters(release, config):
    graph = stored(release / "graph.json")
    with own_domain(), contextlib.ExitStack() as nodes, connect(PATIENCE_S) as operator:
        for name in graph["parameters"]:
            nodes.enter_context(running(by_hand(name, config)))

        def absent():
            node = operator.node
            found = node.get_service_names_and_types() + [
                entry
                for entry in node.get_topic_names_and_types()
                if node.count_publishers(entry[0])
            ]
            promised = graph["topics"] | graph["services"]
            return [name for name, kind in promised.items() if (name, [kind]) not in found]

        assert operator.wait_until(lambda: not absent(), PATIENCE_S), absent()
        for name, promised in graph["parameters"].items():
            declared = operator.call(ListParameters, f"{name}/list_parameters").result.names
            assert set(promised) <= set(declared), name


@every_release
@pytest.mark.parametrize("name", ["stops.json", "stops.tb0.json"])
def test_one_stored_latch_stops_the_fleet_and_each_press_is_released_apart(release, name, config):
    """The latch holds a stop of the whole fleet and one of tb1."""
    shutil.copy(release / "state" / name, config.parent)
    with (
        own_domain(),
        running(prism("up", config, "--no-view", "--state-dir", config.parent)) as launcher,
        connect(PATIENCE_S) as operator,
    ):
        probe = Probe(operator, config, launcher.pid)
        probe.wait(
            lambda: sum("emergency" in s.detail for s in probe.status.values()) == 2,
            "both robots say that they are stopped",
        )
        assert not probe.moved_since("tb0", 0)
        latch, _ = operator.set_stop(False, WHOLE_FLEET)
        # A file that could not be read would stop the robots too, but would not name tb1.
        assert set(latch.stopped) == {"tb1"}
        probe.wait(lambda: probe.is_moving("tb0"), "tb0 drives")
        assert probe.status["tb1"].activity is Activity.STOPPED
        assert not probe.moved_since("tb1", 0)
