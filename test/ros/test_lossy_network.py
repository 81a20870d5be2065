"""Four robots, each a network host of its own, finish a mission over DDS on a bad network."""

import contextlib
import subprocess
import time

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from support.ros_network import network_of

from prism_ros.ros.launch.processes import Options, deploy
from prism_ros.runs.run_file import read_run
from prism_ros.runs.validator import validate

FLEET = """
map: |
  ......
  ......
  ..@@..
  ......
  ......
cell_size: 0.35
radio: {range: full}
robots:
  - {name: tb0, start: [0, 0]}
  - {name: tb1, start: [0, 4]}
  - {name: tb2, start: [5, 0]}
  - {name: tb3, start: [5, 4]}
tasks:
  - {start: [0, 0], goal: [1, 0]}
  - {start: [0, 4], goal: [5, 3]}
  - {start: [5, 0], goal: [0, 1]}
  - {start: [5, 4], goal: [0, 3]}
  - {start: [1, 0], goal: [5, 1]}
"""
LOSS_PERCENT = 20
PARTITION_S = 10.0
HOSTS = ("floor", "base", "tb0", "tb1", "tb2", "tb3")
SIDES = (("base", "tb0", "tb1"), ("tb2", "tb3"))


@pytest.fixture
def network():
    """Every host loses packets as they come in, but for `floor`.

    It has the bases, which take their commands by wire. The poses that it sends are lost like all
    else.
    """
    with network_of(*HOSTS) as made:
        for host in HOSTS[1:]:
            strangers = f"ip saddr != {made.address(host)} iifname eth0 meta l4proto udp"
            draw = f"numgen random mod 100 < {LOSS_PERCENT}"
            made.add_rule(host, "loss", "input", f"{strangers} {draw} counter drop")
        yield made


def partition(network):
    for near, far in (SIDES, SIDES[::-1]):
        sources = ", ".join(map(network.address, far))
        for host in near:
            network.add_rule(host, "cut", "input", f"ip saddr {{ {sources} }} drop")
    time.sleep(PARTITION_S)
    for host in HOSTS[1:]:
        network.nft(host, "flush chain inet t cut")


def test_a_mission_survives_loss_and_a_partition(network, tmp_path):
    config, record = tmp_path / "fleet.yaml", tmp_path / "run.json"
    config.write_text(FLEET)
    ending = {"record": str(record), "exit_when_done": True}
    deployment = deploy(Options(str(config), "real", state_dir=str(tmp_path), view=False, **ending))
    network.start_lab("floor", config)
    with contextlib.closing(deployment), contextlib.ExitStack() as processes:
        for process in deployment.processes:
            is_recorder = process.kind == "recorder"
            host = process.robot or ("floor" if is_recorder else "base")
            output = subprocess.PIPE if is_recorder else None
            started = processes.enter_context(
                network.running(host, process.command, deployment.environment, stdout=output)
            )
            if is_recorder:
                recorder = started
        deadline, partitioned = time.monotonic() + 240, False
        for line in recorder.stdout:
            print(line, end="")
            assert time.monotonic() < deadline, "the mission did not finish"
            if not partitioned and " s  " in line and "  0 of " not in line and " of " in line:
                partitioned = True
                partition(network)
        assert recorder.wait() == 0

    run = read_run(record)
    validate(deployment.fleet, run)
    assert run["status"] == "solved"
    assert all(network.packets(host, "loss") > 100 for host in HOSTS[1:])
    first_done = min(task["finished"] for task in run["tasks"])
    assert run["makespan"] > first_done + PARTITION_S
    leaders = [
        c["leader"] for t, c in run["robots"][2]["states"] if t > first_done and "leader" in c
    ]
    assert "tb2" in leaders, "the far side did not get a leader of its own"
    assert leaders[-1] == "tb0", "the two sides did not join again"
