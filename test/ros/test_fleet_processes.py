"""A new fleet under `prism up` for each of the shared scenarios, and one that is interrupted."""

import signal
import time

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from support import ros_scenarios as scenarios
from support.ros_fleet import fleet_up, nodes_of

from prism_ros.runs.run_file import read_run
from prism_ros.runs.validator import validate


@pytest.fixture
def run_file(tmp_path):
    return tmp_path / "run.json"


@pytest.fixture
def started(run_file):
    with fleet_up(scenarios.LANES, "--no-view", "--record", run_file) as (launcher, probe):
        yield launcher, probe


@pytest.fixture
def probe(started):
    _, probe = started
    scenarios.wait_until_done(probe, *range(len(probe.fleet.tasks)))
    return probe


def test_tasks_are_added_cancelled_and_refused(probe):
    scenarios.tasks_are_added_cancelled_and_refused(probe)


def test_killed_processes_stop_their_base_and_lose_no_task(probe):
    scenarios.killed_processes_lose_no_task(probe)


def test_the_stop_outlasts_restarts_and_needs_no_dispatcher(probe):
    scenarios.the_stop_latches(probe)


def test_a_mismatched_and_a_duplicate_robot_are_kept_out(probe, tmp_path):
    scenarios.strangers_are_kept_out(probe, tmp_path)


def test_malformed_and_oversized_messages_are_dropped_and_counted(probe):
    scenarios.bad_messages_are_counted(probe)


def test_a_blocked_robot_says_whom_it_waits_for(probe):
    scenarios.a_blocked_robot_says_whom_it_waits_for(probe)


def test_signals_stop_every_base_and_leave_no_process(started, probe, run_file):
    launcher, _ = started
    for robot, number in (("tb0", signal.SIGINT), ("tb1", signal.SIGTERM)):
        scenarios.send_down_lane(probe, robot)
        # With its agent frozen, only the controller's own last command can stop this base.
        probe.kill(f"{robot}.agent", signal.SIGSTOP)
        signalled_at = probe.kill(f"{robot}.controller", number)
        try:
            assert scenarios.seconds_to_zero(probe, robot, signalled_at) < scenarios.ZERO_WITHIN_S
        finally:
            probe.kill(f"{robot}.agent")

    scenarios.send_down_lane(probe, "tb2")
    launcher.send_signal(signal.SIGINT)
    assert scenarios.seconds_to_zero(probe, "tb2", time.monotonic()) < scenarios.ZERO_WITHIN_S
    probe.wait(lambda: launcher.poll() is not None, "the launcher has ended")
    assert launcher.returncode == 1, "tasks were left undone"
    assert nodes_of(launcher.pid) == {}
    run = read_run(run_file)
    assert run["stats"]["contacts"] == 0
    validate(probe.fleet, run)
