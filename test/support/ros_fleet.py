"""Starts a simulated fleet as real ROS 2 processes, and watches it from outside."""

import contextlib
import fcntl
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path

from rcl_interfaces.srv import GetParameters

from prism_ros.formats.fleet_file import read_fleet
from prism_ros.messages.dispatch import Activity
from prism_ros.ros.launch.middleware import simulation_environment
from prism_ros.ros.launch.processes import LAUNCHER_VARIABLE
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.base_driver import COMMAND_QOS, command_class
from prism_ros.ros.transport.operator_link import connect

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_S = 90.0
"""Only a failing test waits this long."""


@contextlib.contextmanager
def own_domain():
    """Keep this process and its children on loopback, in a DDS domain that no other test has."""
    for domain in range(80, 101):
        with open(Path(tempfile.gettempdir(), f"prism-{os.getuid()}-domain-{domain}"), "w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            before = dict(os.environ)
            os.environ.update(simulation_environment(), ROS_DOMAIN_ID=str(domain))
            try:
                yield domain
            finally:
                os.environ.clear()
                os.environ.update(before)
            return
    raise RuntimeError("every DDS domain for tests is taken")


def read_until(process, text):
    """Wait for a line of a process's output, and end a process that does not print it."""
    timer = threading.Timer(PATIENCE_S, process.terminate)
    timer.start()
    try:
        seen = []
        for line in process.stdout:
            if text in line:
                return
            seen.append(line)
    finally:
        timer.cancel()
    raise AssertionError(f"{text!r} never came after:\n{''.join(seen)}")


def prism(*words):
    return [sys.executable, "-m", "prism_ros.cli", *map(str, words)]


def run_prism(*words):
    return subprocess.run(prism(*words), capture_output=True, text=True, timeout=2 * PATIENCE_S)


@contextlib.contextmanager
def running(command, **options):
    """Start a process, and see to it that it has ended afterwards."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(PATIENCE_S)
            finally:
                process.kill()


@contextlib.contextmanager
def fleet_up(config, *flags):
    """Run `prism up` in a domain of its own. Yield its process and a Probe, once all are ready."""
    with (
        own_domain(),
        running(prism("up", config, *flags)) as launcher,
        watching(config, launcher.pid) as probe,
    ):
        yield launcher, probe


@contextlib.contextmanager
def watching(config, launcher_pid):
    with connect(PATIENCE_S) as operator:
        probe = Probe(operator, config, launcher_pid)
        probe.wait_until_ready()
        yield probe


def nodes_of(launcher_pid):
    """Return the process id of each living node that this launcher started, by its name."""
    nodes = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, ValueError):
            words = (folder / "cmdline").read_text().split("\0")
            kind = Path(words[words.index("--ros-args") - 1]).name
            if (
                f"{LAUNCHER_VARIABLE}={launcher_pid}\0".encode()
                in (folder / "environ").read_bytes()
            ):
                space = "".join(word[7:] for word in words if word.startswith("__ns:=/"))
                nodes[kind if space == "prism" else f"{space}.{kind}"] = int(folder.name)
    return nodes


class Probe:
    """It hears the fleet only while one of its waiting methods runs."""

    def __init__(self, operator, config, launcher_pid):
        self.operator, self.node = operator, operator.node
        self.config, self.fleet = config, read_fleet(config)
        self.launcher_pid = launcher_pid
        self.robots = [robot.name for robot in self.fleet.robots]
        self.status = {}
        """Each robot's newest."""
        self.commands = defaultdict(list)
        """For each robot, (time of receipt, whether the command moves the base)."""
        self.tasks = self.truth = None
        topics.subscribe(self.node, topics.STATUS, lambda s: self.status.update({s.robot: s}))
        topics.subscribe(self.node, topics.TASKS, lambda tasks: setattr(self, "tasks", tasks))
        topics.subscribe(self.node, topics.TRUTH, lambda truth: setattr(self, "truth", truth))
        for robot in self.fleet.robots:
            self._hear_commands(robot)

    def _hear_commands(self, robot):
        def on_command(message):
            twist = getattr(message, "twist", message)
            moves = bool(twist.linear.x or twist.angular.z)
            self.commands[robot.name].append((time.monotonic(), moves))

        topic = f"/{robot.name}/{robot.base.command_topic}"
        self.node.create_subscription(command_class(robot.base), topic, on_command, COMMAND_QOS)

    def wait(self, holds, what):
        assert self.operator.wait_until(holds, PATIENCE_S), (
            f"timed out waiting until {what}; the robots: "
            f"{[(s.robot, s.activity.value, s.detail, s.cell) for s in self.status.values()]}; "
            f"the tasks: {self.tasks}"
        )

    def listen(self, seconds):
        self.operator.wait_until(lambda: False, seconds)

    def wait_until_ready(self):
        self.status.clear()
        self.wait(
            lambda: self.tasks and self.truth and all(map(self._is_ready, self.robots)),
            "every robot is ready",
        )

    def _is_ready(self, robot):
        status = self.status.get(robot)
        return status and status.activity is not Activity.STOPPED and self.commands[robot]

    def is_moving(self, robot):
        return any(moves for _, moves in self.commands[robot][-1:])

    def moved_since(self, robot, since):
        return any(moves for at, moves in self.commands[robot] if at >= since)

    def parameter(self, node, name):
        answer = self.operator.call(GetParameters, f"{node}/get_parameters", names=[name])
        return answer.values[0].string_value

    def pid(self, name):
        return nodes_of(self.launcher_pid)[name]

    def kill(self, name, number=signal.SIGKILL):
        """Signal one node, such as `tb0.agent` or `dispatcher`, and return the time."""
        os.kill(self.pid(name), number)
        return time.monotonic()
