"""Count what reaches the interfaces of four robots, before and after eight more join out of range.

usage: python scripts/measure_traffic.py [--seconds 15] [--drive]

Each robot's agent and controller, the base station and the stand-in bases with their motion capture
run in network namespaces on a bridge with no way out. That needs Linux, root, `ip` and `nft`, and
the packages that the tests use. The exit status is 1 if radio packets grow by more than half.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import yaml

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from support.ros_fleet import PATIENCE_S
from support.ros_network import Network, network_of

from prism_ros.ros.launch.processes import Process

# The range is four cells, so the second room begins one cell beyond it.
MAP = ["...@@@@........"] * 3 + ["@@@@@@@........"] * 3
FOUR = {f"tb{n}": [2 * (n % 2), 2 * (n // 2)] for n in range(4)}
EIGHT = {f"tb{n + 4}": [7 + 2 * (n % 4), 2 * (n // 4)] for n in range(8)}
POSE_RATE_HZ = 20
SETTLE_S = 8.0
MOST_GROWTH = 1.5
ETHERNET_HEADER_BYTES = 14
# Discovery has the even ports. The odd ones also carry ROS's graph, which is counted as radio.
DATA_PORTS = "{ 7411, 7413, 7415, 7417 }"

AWAIT_NETWORK = """
import sys
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.operator_link import connect
patience_s, *names = sys.argv[1:]
with connect(float(patience_s)) as operator:
    members = {}
    topics.subscribe(operator.node, topics.STATUS, lambda s: members.update({s.robot: s.members}))
    is_whole = lambda: all(members.get(name) == tuple(sorted(names)) for name in names)
    has_formed = operator.wait_until(is_whole, float(patience_s))
sys.exit(0 if has_formed else f"these robots formed no network of their own: {members}")
"""
ADD_TASKS = """
import random, sys
from prism_ros.client import connect
draw = random.Random(0)
with connect("real", 60) as fleet:
    for name in sys.argv[1:]:
        fleet.add(*[(draw.randrange(7, 15), draw.randrange(6)) for _ in range(100)], robot=name)
"""
COUNT_STOPS = """
from prism_ros.client import connect
with connect("real", 60) as fleet:
    print(sum(task.stops_done for task in fleet.tasks()))
"""

COLUMNS = "radio packets/s from the eight radio kB/s all packets/s all kB/s"
Rates = list[float]
"""In the order of COLUMNS, but with bytes for kB."""


class Lab:
    def __init__(self, network: Network, folder: Path) -> None:
        self._network, self._folder = network, folder
        self._settings = {"OPENBLAS_NUM_THREADS": "1"}
        self._processes: list[subprocess.Popen[str]] = []
        self._config = self._write_fleet("fleet", FOUR | EIGHT)
        for chain, senders in ("radio", FOUR | EIGHT), ("far", EIGHT):
            sources = ", ".join(map(network.address, senders))
            rule = f"iifname eth0 ip saddr {{ {sources} }} udp dport {DATA_PORTS} counter"
            for name in FOUR:
                network.add_rule(name, chain, "input", rule)
        for kind in "tracker", "dispatcher", "stop":
            self._start(kind)

    def join(self, robots: dict[str, list[int]]) -> None:
        bases = self._write_fleet(f"bases{len(robots)}", robots)
        self._network.start_lab("floor", bases, self._settings, rate_hz=POSE_RATE_HZ)
        for name in robots:
            self._start("controller", name)
            self._start("agent", name)
        self.run(AWAIT_NETWORK, str(PATIENCE_S - 10), *robots)

    def close(self) -> None:
        """End the nodes together; the network would wait for each in turn."""
        for process in self._processes:
            process.terminate()

    def run(self, program: str, *words: str) -> str:
        command = [sys.executable, "-c", program, *words]
        status, said = self._network.run("base", command, self._settings)
        if status:
            sys.exit(said)
        return str(said)

    def measure(self, title: str, seconds: float) -> dict[str, Rates]:
        time.sleep(SETTLE_S)
        before = {name: self._read(name) for name in FOUR}
        time.sleep(seconds)
        rates = {}
        for name, (began, *old) in before.items():
            ended, *new = self._read(name)
            rates[name] = [(b - a) / (ended - began) for a, b in zip(old, new, strict=True)]
            packets, far, size, frames, total = rates[name]
            print(
                f"{title:<16} {name:<5} {packets:15.1f} {far:14.1f} {size / 1000:10.1f}"
                f" {frames:13.1f} {total / 1000:8.1f}",
                flush=True,
            )
        return rates

    def _read(self, name: str) -> list[float]:
        packets, size = self._network.counter(name, "radio")
        size += ETHERNET_HEADER_BYTES * packets
        far = self._network.packets(name, "far")
        return [time.monotonic(), packets, far, size, *self._network.received(name)]

    def _write_fleet(self, name: str, robots: dict[str, list[int]]) -> Path:
        listed = [{"name": robot, "start": start} for robot, start in robots.items()]
        path = self._folder / f"{name}.yaml"
        path.write_text(yaml.safe_dump({"map": MAP, "cell_size": 0.5, "robots": listed}))
        return path

    def _start(self, kind: str, robot: str = "") -> None:
        given = {"config": str(self._config), "state_dir": str(self._folder)}
        command = Process(kind, given, robot).command
        command += ["--log-level", "error"]
        self._processes.append(self._network.start(robot or "base", command, self._settings))


def _growth(alone: Rates, joined: Rates) -> float:
    """A busy computer makes the four send less, which must not hide what the eight add."""
    return max(joined[0], alone[0] + joined[1]) / alone[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=15.0, help="of each count")
    parser.add_argument("--drive", action="store_true", help="count again while the eight drive")
    options = parser.parse_args()
    if not 0 < options.seconds <= 600:
        parser.error("--seconds must be above 0, and at most 600")
    hosts = ("base", "floor", *FOUR, *EIGHT)
    with (
        tempfile.TemporaryDirectory() as folder,
        network_of(*hosts) as network,
        contextlib.closing(Lab(network, Path(folder))) as lab,
    ):
        print(f"{'others':<16} robot {COLUMNS}")
        lab.join(FOUR)
        alone = lab.measure("none", options.seconds)
        lab.join(EIGHT)
        joined = {"standing": lab.measure("eight, standing", options.seconds)}
        if options.drive:
            lab.run(ADD_TASKS, *EIGHT)
            joined["driving"] = lab.measure("eight, driving", options.seconds)
            print(f"stops that the eight reached: {lab.run(COUNT_STOPS).strip()}")
        lab.run(AWAIT_NETWORK, "30", *FOUR)
    growths = {
        title: max(_growth(alone[name], rates[name]) for name in FOUR)
        for title, rates in joined.items()
    }
    for title, growth in growths.items():
        print(f"most growth of radio packets, {title}: {growth:.2f}")
    return int(max(growths.values()) > MOST_GROWTH)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pytest.skip.Exception as lack:
        print(f"error: {lack}", file=sys.stderr)
        sys.exit(2)
