"""The description of a fleet's processes, and `prism up` from start to exit status."""

import contextlib
import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from prism_ros import __version__
from prism_ros.cli.task import read_stop
from prism_ros.messages.requests import StopRequest
from prism_ros.ros.launch.arguments import LAUNCH_FILES
from prism_ros.ros.launch.processes import (
    MAX_RESTARTS_A_MINUTE,
    OPTION_HELP,
    ExitPolicy,
    Options,
    deploy,
    publishes_tf,
)
from prism_ros.ros.launch.state_folder import (
    JOURNAL_FILE,
    bodies_file,
    default_state_dir,
    doubt_file,
)
from prism_ros.station.journal import Journal
from prism_ros.world.errors import InputError
from prism_ros.world.mocap import MocapSpec

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def ros_home(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))


@contextlib.contextmanager
def deployed(**options):
    with contextlib.closing(deploy(Options(**options))) as deployment:
        yield deployment, {process.name: process for process in deployment.processes}


def test_the_base_station_and_each_robot_add_up_to_the_whole_fleet():
    with (
        deployed(backend="real") as (deployment, whole),
        deployed(backend="real", robots="none") as (_, parts),
    ):
        for robot in deployment.fleet.robots:
            with deployed(backend="real", robots=robot.name, base_station=False) as (_, onboard):
                assert set(onboard) == {f"{robot.name}.agent", f"{robot.name}.controller"}
                parts |= onboard
    assert parts == whole
    assert "simulator" not in whole


def test_only_a_simulation_is_kept_on_loopback_and_starts_afresh():
    for backend, is_simulated in (("sim", True), ("gazebo", True), ("real", False)):
        with deployed(backend=backend) as (deployment, processes):
            folder = Path(processes["dispatcher"].parameters["state_dir"])
            assert folder.is_dir()
            assert ("ROS_DISCOVERY_SERVER" in deployment.environment) == is_simulated
            assert ("GZ_IP" in deployment.environment) == (backend == "gazebo")
        assert folder.is_dir() != is_simulated


def test_the_solver_option_reaches_every_agent_and_refuses_a_baseline():
    for solver, expected in (("", "prism"), ("prism-exact", "prism-exact")):
        with deployed(solver=solver) as (_, processes):
            agents = [process for process in processes.values() if process.kind == "agent"]
            assert {agent.parameters["solver"] for agent in agents} == {expected}
    with pytest.raises(InputError, match="not by 'tpts'"):
        deploy(Options(solver="tpts"))


@pytest.mark.parametrize("backend", ["sim", "gazebo"])
def test_a_simulation_forgets_its_own_floor_and_leaves_a_real_one_alone(backend, tmp_path):
    real, own = (
        [bodies_file(tmp_path, b), doubt_file(tmp_path, b, "tb0")] for b in ("real", backend)
    )
    for path in real + own:
        path.parent.mkdir(exist_ok=True)
        path.touch()
    deploy(Options(backend=backend, state_dir=str(tmp_path))).close()
    assert [path.exists() for path in real + own] == [True, True, False, False]
    assert default_state_dir("lab.yaml", backend) != default_state_dir("lab.yaml", "real")


def test_a_new_mission_keeps_old_journals_and_the_stop(tmp_path):
    (tmp_path / "stops.json").write_text("latched")
    for text in ("first", "second"):
        (tmp_path / JOURNAL_FILE).write_text(text)
        deploy(Options(backend="real", state_dir=str(tmp_path), new_mission=True)).close()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "stops.json": "latched",
        "journal.1.sqlite": "first",
        "journal.2.sqlite": "second",
    }


def test_a_journal_in_use_is_not_set_aside(tmp_path):
    with contextlib.closing(Journal(tmp_path / JOURNAL_FILE)):
        with pytest.raises(InputError, match="another dispatcher"):
            deploy(Options(backend="real", state_dir=str(tmp_path), new_mission=True))
        assert (tmp_path / JOURNAL_FILE).exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"backend": "simm"}, "real or sim"),
        ({"config": "absent.yaml"}, "absent.yaml"),
        ({"robots": "tb0,tb99"}, "no robot 'tb99'"),
        ({"record": "/absent/run.json"}, "no folder"),
        ({"robots": "none", "base_station": False}, "name a robot"),
        ({"use_sim_time": True}, "real time"),
        ({"view_port": 70000}, "port"),
    ],
)
def test_bad_options_are_refused_before_anything_starts(options, cause):
    with pytest.raises(InputError, match=cause):
        deploy(Options(**options))


def test_an_including_files_parameter_stands_in_for_an_argument_left_at_its_default():
    fleet = LAUNCH_FILES["fleet.launch.py"]
    assert fleet.options(fleet.defaults, {"unrelated": 1}) == Options()
    given = {**fleet.defaults, "state_dir": "given", "base_station": "false"}
    options = fleet.options(given, {"state_dir": "set", "use_sim_time": True})
    assert options == Options(state_dir="given", use_sim_time=True)
    for name, text in (("view", "maybe"), ("view_port", "-1")):
        with pytest.raises(InputError, match=f"{name}:={text} must be"):
            fleet.options({**fleet.defaults, name: text}, {})


def test_what_follows_the_end_of_a_process():
    with deployed() as (deployment, processes):
        agent = processes["tb0.agent"]
        assert deployment.exit_policy(processes["tb1.agent"], 0) is ExitPolicy.CARRY_ON
        assert deployment.exit_policy(processes["dispatcher"], 2) is ExitPolicy.END_RUN
        assert deployment.exit_policy(processes["live"], 2) is ExitPolicy.CARRY_ON
        assert deployment.exit_policy(processes["simulator"], -9) is ExitPolicy.END_RUN
        for _ in range(MAX_RESTARTS_A_MINUTE):
            assert deployment.exit_policy(agent, -9) is ExitPolicy.RESTART
        assert deployment.exit_policy(agent, -9) is ExitPolicy.END_RUN
        assert processes["simulator"].run_status(0) == 1


def test_a_stop_on_the_command_line_may_end_in_a_wait_and_a_confirmation():
    assert read_stop("room 2: dock") == StopRequest("room 2: dock")
    assert read_stop("3,4:confirm") == StopRequest("3,4", confirm=True)
    assert read_stop("x=1,y=2:confirm=60:wait=2.5") == StopRequest("x=1,y=2", 2.5, True, 60)
    for text in ("dock:wait", "dock:wait=soon", "dock:confirm="):
        with pytest.raises(InputError, match="=SECONDS"):
            read_stop(text)


def test_tf_is_off_by_default_where_poses_are_made_on_board():
    for source, by_default in (("pose_stamped", True), ("pose_with_covariance", False)):
        choices = [publishes_tf(MocapSpec(source), tf) for tf in ("auto", "always", "never")]
        assert choices == [by_default, True, False]
    for options, cause in (({"tf": "yes"}, "not one of"), ({"nav_goals": "tb77"}, "no robot")):
        with pytest.raises(InputError, match=cause):
            deploy(Options(**options))


def test_the_manifest_and_the_manual_are_in_step_with_the_code():
    assert re.search(f"<version>{__version__}</version>", (ROOT / "package.xml").read_text())
    manual = (ROOT / "docs" / "running.md").read_text()
    assert [name for name in OPTION_HELP if f"`{name}`" not in manual] == []


SWAP = """
map: |
  ...
  ...
cell_size: 0.35
robots: [{name: a, start: [0, 0]}, {name: b, start: [2, 0]}]
tasks: [{start: [0, 0], goal: [2, 0]}, {start: [2, 0], goal: [0, 0]}]
"""


@pytest.fixture
def ros_fleet():
    pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")
    from support import ros_fleet

    with ros_fleet.own_domain():
        yield ros_fleet


def test_a_mission_ends_by_itself_with_a_summary_and_a_run_file(ros_fleet, tmp_path):
    config, record = tmp_path / "a: 'b' \"é\" 1.yaml", tmp_path / "run.json"
    config.write_text(SWAP)
    done = ros_fleet.run_prism("up", config, "--exit-when-done", "--record", record)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Live view: http://127.0.0.1:" in done.stdout
    assert re.search(
        r"2 of 2 tasks done in .* closest approach .* contacts 0, replans", done.stdout
    )
    assert "Traceback" not in done.stderr
    assert json.loads(record.read_text())["status"] == "solved"


def test_nodes_end_when_their_launcher_is_killed(ros_fleet, tmp_path):
    command = ros_fleet.prism(
        "up", "demo", "--robots", "tb0", "--no-base-station", "--state-dir", tmp_path
    )
    with ros_fleet.running(command) as launcher:
        for count in (2, 0):
            deadline = time.monotonic() + ros_fleet.PATIENCE_S
            while len(ros_fleet.nodes_of(launcher.pid)) != count:
                assert time.monotonic() < deadline
                time.sleep(0.1)
            launcher.send_signal(signal.SIGKILL)


@pytest.mark.parametrize("words", [["stop"], ["task", "list"]])
def test_a_command_says_so_when_no_fleet_answers(ros_fleet, words):
    done = ros_fleet.run_prism(*words, "--timeout", "0.3")
    assert done.returncode == 1
    assert "is the fleet running with ROS_DOMAIN_ID=" in done.stderr


MANY_NODES = """
import os, sys, time, rclpy
nodes = []
for index in range(36):
    context = rclpy.Context()
    context.init(initialize_logging=False)
    nodes.append(rclpy.create_node(
        f"n{index}", context=context, start_parameter_services=False, enable_rosout=False
    ))
deadline = time.monotonic() + float(sys.argv[1])
while "n34" not in nodes[35].get_node_names() and time.monotonic() < deadline:
    time.sleep(0.1)
os._exit("n34" not in nodes[35].get_node_names())
"""


def test_the_last_nodes_of_a_large_simulated_fleet_find_each_other(ros_fleet):
    command = [sys.executable, "-c", MANY_NODES, str(ros_fleet.PATIENCE_S)]
    subprocess.run(command, check=True)
