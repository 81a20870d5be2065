"""Four robots, each a network host of its own, finish a mission over DDS on a bad network."""

import contextlib
import os
import shutil
import subprocess
import time

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from support.ros_fleet import running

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


def address(host):
    return f"10.77.0.{HOSTS.index(host) + 1}"


class Network:
    """Namespaces on one bridge, with no way out.

    Every host loses packets as they come in, but for `floor`: it runs the simulator, and a real
    base takes its commands by wire. The poses that it sends are lost like all else.
    """

    def __init__(self, cleanup):
        for host in ("switch", *HOSTS):
            self._run("ip", "netns", "add", self._name(host))
            cleanup.callback(self._run, "ip", "netns", "delete", self._name(host))
        self._ip("switch", "link add wifi up type bridge mcast_snooping 0")
        for host in HOSTS:
            self._ip("switch", f"link add {host} type veth peer name eth0 netns {self._name(host)}")
            self._ip("switch", f"link set {host} master wifi up")
            self._ip(host, f"address add {address(host)}/24 dev eth0")
            self._ip(host, "link set eth0 up")
            self._ip(host, "link set lo up")
            self._ip(host, "route add 224.0.0.0/4 dev eth0")
        for host in HOSTS[1:]:
            for chain in ("loss", "cut"):
                hook = "{ type filter hook input priority 0; }"
                self._nft(host, f"add table ip t; add chain ip t {chain} {hook}")
            strangers = f"ip saddr != {address(host)} iifname eth0 meta l4proto udp"
            draw = f"numgen random mod 100 < {LOSS_PERCENT}"
            self._nft(host, f"add rule ip t loss {strangers} {draw} counter drop")

    def on(self, host, command):
        return ["ip", "netns", "exec", self._name(host), *command]

    def cut(self):
        for near, far in (SIDES, SIDES[::-1]):
            for host in near:
                sources = ", ".join(map(address, far))
                self._nft(host, f"add rule ip t cut ip saddr {{ {sources} }} drop")

    def heal(self):
        for host in HOSTS[1:]:
            self._nft(host, "flush chain ip t cut")

    def packets_lost(self, host):
        return int(self._nft(host, "list chain ip t loss").split("packets")[1].split()[0])

    def _name(self, host):
        return f"prism{os.getpid()}-{host}"

    def _ip(self, host, words):
        self._run("ip", "-n", self._name(host), *words.split())

    def _nft(self, host, script):
        return self._run(*self.on(host, ["nft", script]))

    def _run(self, *command):
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.fixture
def network():
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs the commands ip (iproute2) and nft (nftables)")
    with contextlib.ExitStack() as cleanup:
        try:
            made = Network(cleanup)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces, which needs root: {error.stderr.strip()}")
        yield made


def test_a_mission_survives_loss_and_a_partition(network, tmp_path):
    config, record = tmp_path / "fleet.yaml", tmp_path / "run.json"
    config.write_text(FLEET)
    deployment = deploy(Options(str(config), record=str(record), exit_when_done=True, view=False))
    environment = os.environ | deployment.environment
    # Shared memory would carry the messages past the network.
    environment |= {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }
    environment.pop("ROS_LOCALHOST_ONLY", None)
    with contextlib.closing(deployment), contextlib.ExitStack() as processes:
        for process in deployment.processes:
            is_recorder = process.kind == "recorder"
            host = process.robot or (
                "floor" if is_recorder or process.kind == "simulator" else "base"
            )
            command = network.on(host, process.command)
            output = subprocess.PIPE if is_recorder else None
            started = processes.enter_context(
                running(command, env=environment, stdout=output, text=True)
            )
            if is_recorder:
                recorder = started
        deadline, partitioned = time.monotonic() + 240, False
        for line in recorder.stdout:
            print(line, end="")
            assert time.monotonic() < deadline, "the mission did not finish"
            if not partitioned and " s  " in line and "  0 of " not in line and " of " in line:
                partitioned = True
                network.cut()
                time.sleep(PARTITION_S)
                network.heal()
        assert recorder.wait() == 0

    run = read_run(record)
    validate(deployment.fleet, run)
    assert run["status"] == "solved"
    assert all(network.packets_lost(host) > 100 for host in HOSTS[1:])
    first_done = min(task["finished"] for task in run["tasks"])
    assert run["makespan"] > first_done + PARTITION_S
    leaders = [
        c["leader"] for t, c in run["robots"][2]["states"] if t > first_done and "leader" in c
    ]
    assert "tb2" in leaders, "the far side did not get a leader of its own"
    assert leaders[-1] == "tb0", "the two sides did not join again"
