"""Computers on a network of their own: namespaces on one bridge, with no way out."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support.ros_fleet import PATIENCE_S, ROOT, running

from prism_ros.ros.launch.middleware import simulation_environment

# Fast DDS would take two namespaces for one computer by these, and go past the network.
_OWN_COMPUTER = (
    'mount --bind "$0/shm" /dev/shm && '
    '{ [ ! -f /etc/machine-id ] || mount --bind "$0/id" /etc/machine-id; } && exec "$@"'
)


@contextlib.contextmanager
def network_of(*hosts):
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs the commands ip (iproute2) and nft (nftables)")
    with contextlib.ExitStack() as cleanup:
        try:
            network = Network(hosts, cleanup)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces, which needs root: {error.stderr.strip()}")
        yield network


class Network:
    """Its processes get none of this shell's middleware settings, and end with it."""

    def __init__(self, hosts, cleanup):
        self._hosts, self._cleanup = hosts, cleanup
        self._folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="prism-")))
        own = {*simulation_environment(), "FASTDDS_BUILTIN_TRANSPORTS", "ROS_SUPER_CLIENT"}
        self._environment = {key: value for key, value in os.environ.items() if key not in own}
        for host in ("switch", *hosts):
            _run("ip", "netns", "add", _name(host))
            cleanup.callback(_run, "ip", "netns", "delete", _name(host))
        self.ip("switch", "link add wifi up type bridge mcast_snooping 0")
        for number, host in enumerate(hosts, 1):
            (self._folder / host / "shm").mkdir(parents=True)
            (self._folder / host / "id").write_text(f"{number:032x}\n")
            self.ip("switch", f"link add {host} type veth peer name eth0 netns {_name(host)}")
            self.ip("switch", f"link set {host} master wifi up")
            self.ip(host, f"address add {self.address(host)}/24 dev eth0")
            self.ip(host, "link set eth0 up")
            self.ip(host, "link set lo up")
            self.ip(host, "route add 224.0.0.0/4 dev eth0")
            self.nft(host, "add table inet t")

    def address(self, host):
        return f"10.77.0.{self._hosts.index(host) + 1}"

    def start(self, host, command, settings=(), **options):
        return self._cleanup.enter_context(self.running(host, command, settings, **options))

    def running(self, host, command, settings=(), **options):
        environment = self._environment | dict(settings)
        return running(self._on(host, command), env=environment, text=True, **options)

    def run(self, host, command, settings=()):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with self.running(host, command, settings, **pipes) as process:
            output = process.communicate(timeout=PATIENCE_S)[0]
        return process.returncode, output

    def start_lab(self, host, config, settings=(), strangers=(), rate_hz=50):
        """Start stand-ins for the fleet's bases and motion capture."""
        command = [
            sys.executable,
            "-m",
            "support.ros_lab_process",
            config,
            str(rate_hz),
            *strangers,
        ]
        return self.start(host, command, settings, cwd=ROOT / "test")

    def start_discovery_server(self, host):
        """Return the setting that its clients need."""
        tool = shutil.which("fast-discovery-server")
        if not tool:
            pytest.skip("needs Fast DDS's fast-discovery-server")
        # Fast DDS 3 takes a command's number first, and 42 is its plain server.
        is_old = os.environ.get("ROS_DISTRO") in ("humble", "jazzy")
        words = ["-i", "0"] if is_old else ["42"]
        command = [tool, *words, "-l", self.address(host), "-p", "11811"]
        self.start(host, command, stdout=subprocess.DEVNULL)
        return {"ROS_DISCOVERY_SERVER": f"{self.address(host)}:11811"}

    def add_rule(self, host, chain, hook, rule):
        self.nft(host, f"add chain inet t {chain} {{ type filter hook {hook} priority 0; }}")
        self.nft(host, f"add rule inet t {chain} {rule}")

    def packets(self, host, chain):
        return self.counter(host, chain)[0]

    def counter(self, host, chain):
        """Read the packets and bytes of a chain's first rule."""
        words = self.nft(host, f"list chain inet t {chain}").split("packets")[1].split()
        return int(words[0]), int(words[2])

    def received(self, host):
        """Read the frames and bytes that have reached a host's interface."""
        counts = json.loads(self.ip(host, "-json -stats link show eth0"))[0]["stats64"]["rx"]
        return counts["packets"], counts["bytes"]

    def ip(self, host, words):
        return _run("ip", "-n", _name(host), *words.split())

    def nft(self, host, script):
        return _run("ip", "netns", "exec", _name(host), "nft", script)

    def _on(self, host, command):
        wrapper = ["sh", "-c", _OWN_COMPUTER, self._folder / host]
        return ["ip", "netns", "exec", _name(host), *wrapper, *command]


def _name(host):
    return f"prism{os.getpid()}-{host}"


def _run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout
