"""Each base's `BatteryState`, and the simulator's batteries, on real DDS."""

import math
import sys
from dataclasses import replace
from functools import partial

import pytest

pytest.importorskip("prism_ros.msg")

from sensor_msgs.msg import BatteryState
from support.fake_lab import Lab, Robot, battery
from support.lab_fleet import write_fleet
from support.ros_fleet import PATIENCE_S, own_domain, running

from prism_ros.formats.fleet_file import read_fleet
from prism_ros.messages.control import Battery, Command
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.base_driver import BaseCommander
from prism_ros.ros.transport.battery_state import SILENCE_S, BatteryReader, battery_of
from prism_ros.ros.transport.operator_link import connect
from prism_ros.world.bases import BASES

NAN = math.nan
SIMULATOR = [sys.executable, "-m", "prism_ros.ros.main", "simulator"]


@pytest.mark.parametrize(
    ("base", "state", "read"),
    [
        ("burger", battery(75, voltage=12.0), Battery(0.75, 12.0)),
        ("waffle", battery(116, voltage=12.5), Battery(1.0, 12.5)),
        ("burger", battery(30, voltage=5.0, present=False), Battery()),
        ("kobuki", battery(50, current=NAN, power_supply_status=1), Battery(0.5, 0, True)),
        ("kobuki", battery(50, current=NAN, power_supply_status=2), Battery(0.5)),
        ("kobuki", battery(100, current=NAN, power_supply_status=4), Battery(1.0, 0, True)),
        ("turtlebot4", battery(0.25, current=0.5), Battery(0.25, 0, True)),
        ("turtlebot4", battery(-0.25, current=-0.5), Battery(0.0)),
        ("turtlebot4", battery(NAN, voltage=NAN, current=NAN), Battery()),
    ],
)
def test_each_base_is_read_as_its_driver_reports(base, state, read):
    assert battery_of(state, BASES[base]) == read


def test_a_reading_that_stops_coming_becomes_unknown():
    robot = Robot("tb0", 0, 0, battery=battery(50))
    with own_domain(), Lab([robot]), connect(PATIENCE_S) as operator:
        base = replace(BASES["burger"], battery_topic="/tb0/battery_state")
        reader = BatteryReader(operator.node, base)
        assert operator.wait_until(lambda: reader.read(0) == Battery(0.5), PATIENCE_S)
    assert reader.read(SILENCE_S - 1) == Battery(0.5)
    assert reader.read(SILENCE_S + 1) == Battery()


def test_simulated_bases_charge_drain_and_stop_when_flat(tmp_path):
    robots = [
        {"name": "plugged", "start": [0, 0], "charge": 0.5},
        {"name": "flat", "start": [5, 3], "charge": 0.13, "base": "turtlebot4"},
    ]
    bases = {"burger": {"charge_time_s": 100}, "turtlebot4": {"runtime_s": 20}}
    chargers = [{"at": [0, 0], "robots": ["plugged"]}]
    config = write_fleet(tmp_path / "lab.yaml", robots, bases=bases, chargers=chargers)
    words = ["--ros-args", "-p", f"config:={config}", "-p", "backend:=sim"]
    states, truths = {}, []
    with own_domain(), running([*SIMULATOR, *words]), connect(PATIENCE_S) as operator:
        node, senders = operator.node, []
        topics.subscribe(node, topics.TRUTH, truths.append)
        for robot in read_fleet(config).robots:
            keep = partial(states.__setitem__, robot.name)
            node.create_subscription(BatteryState, f"/{robot.name}/battery_state", keep, 1)
            base = replace(robot.base, command_topic=f"/{robot.name}/cmd_vel")
            senders.append(BaseCommander(node, base))

        def until(holds):
            assert operator.wait_until(holds, PATIENCE_S), states

        until(lambda: len(states) == 2 and states["plugged"].percentage > 51)
        until(lambda: states["flat"].percentage < 0.125 and truths)
        assert states["flat"].percentage == pytest.approx(0.12)
        assert [states[name].power_supply_status for name in ("plugged", "flat")] == [1, 2]
        until(lambda: all(sender.publisher.get_subscription_count() for sender in senders))
        node.create_timer(0.05, lambda: [sender.send(Command(0, 1)) for sender in senders])
        until(lambda: truths[-1].poses[0].yaw > 0.5)
        assert truths[-1].poses[1].yaw == 0
