"""Runs the product's real nodes against a fake lab, and watches both."""

import contextlib
import os
import time
from dataclasses import dataclass, fields, replace

import yaml
from support.fake_lab import Lab
from support.ros_fleet import PATIENCE_S, own_domain, prism, running

from prism_ros.messages.dispatch import Activity, Counters, Phase, Status
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.operator_link import connect
from prism_ros.world.frames import Pose

CELL_M = 0.5
ROWS = 4


def centre(column, row):
    return (column + 0.5) * CELL_M, (ROWS - row - 0.5) * CELL_M


def write_fleet(path, robots, **sections):
    fleet = {"format": 1, "map": ["......"] * ROWS, "cell_size": CELL_M, "robots": robots}
    # The fake Burger is that of Jazzy, whichever distribution runs the tests.
    if os.environ.get("ROS_DISTRO") == "humble":
        fleet["bases"] = {"burger": {"command_type": "twist_stamped"}}
    path.write_text(yaml.safe_dump(fleet | sections))
    return path


def status(robot, cell, **changes):
    blank = {f.name: () if "tuple" in str(f.type) else f.type for f in fields(Status)}
    blank |= {name: kind() for name, kind in blank.items() if kind in (int, float, str, bool)}
    known = {"activity": Activity.DRIVING, "phase": Phase.NONE, "counters": Counters()}
    placed = {"robot": robot, "cell": cell, "pose": Pose(*centre(*cell))}
    return replace(Status(**blank | known | placed), **changes)


def wait_for(holds, what):
    deadline = time.monotonic() + PATIENCE_S
    while not holds():
        assert time.monotonic() < deadline, f"timed out waiting until {what}"
        time.sleep(0.02)


@dataclass
class Watch:
    """It hears the fleet only while `until` runs."""

    operator: object
    launcher: object
    statuses: dict
    bodies: dict
    tasks: list

    def until(self, holds, what):
        assert self.operator.wait_until(holds, PATIENCE_S), (
            f"timed out waiting until {what}: "
            f"{[(s.robot, s.activity.value, s.detail) for s in self.statuses.values()]}"
        )

    def until_done(self):
        self.until(
            lambda: self.tasks and all(task.state.value == "done" for task in self.tasks),
            "every task is done",
        )


@contextlib.contextmanager
def fleet_in_lab(config, robots, driver=None, flags=("--no-view",)):
    """Yield the lab, and a Watch on `prism up --backend real`."""
    command = prism("up", config, "--backend", "real", "--state-dir", config.parent, *flags)
    with (
        own_domain(),
        Lab(robots, driver) as lab,
        running(command) as launcher,
        connect(PATIENCE_S) as operator,
    ):
        watch = Watch(operator, launcher, {}, {}, [])
        node = operator.node
        topics.subscribe(node, topics.STATUS, lambda s: watch.statuses.update({s.robot: s}))
        topics.subscribe(node, topics.TASKS, lambda t: setattr(watch, "tasks", t.records))
        topics.subscribe(
            node, topics.BODIES, lambda b: setattr(watch, "bodies", {x.name: x for x in b.bodies})
        )
        yield lab, watch
