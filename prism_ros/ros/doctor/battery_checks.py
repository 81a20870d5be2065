"""Judges what a base says of its battery, and whether it can dock."""

from collections.abc import Iterator

from rclpy.node import Node
from sensor_msgs.msg import BatteryState

from prism_ros.ros.doctor.findings import Level, Verdict, listing
from prism_ros.ros.transport.base_driver import robot_topic
from prism_ros.ros.transport.battery_state import battery_of
from prism_ros.ros.transport.docking import ACTIONS, DOCK_STATUS, status_topic
from prism_ros.world.batteries import UNKNOWN_CHARGE
from prism_ros.world.fleet import Fleet, RobotSpec

_OVERFULL = 1.5
"""A TurtleBot3 fresh from its charger reports up to 1.17 of its scale."""
_PERCENT = 100


def judge_battery(fleet: Fleet, robot: RobotSpec, state: BatteryState | None) -> Iterator[Verdict]:
    """A fault is a failure only for a robot that relies on its charge to go to a charger."""
    base, level = robot.base, Level.FAIL if _has_charger(fleet, robot) else Level.WARN
    if not base.battery_topic:
        return
    topic = robot_topic(robot, base.battery_topic)
    if state is None:
        fix = "start the base's driver, or set the base's `battery_topic` in the fleet file"
        yield Verdict(level, f"nothing came on {topic}, so the charge is unknown", fix)
        return
    battery, scale = battery_of(state, base), base.battery_scale
    reported = f"{topic} reports a percentage of {state.percentage:.3g}, where {scale:g} is full"
    if battery.charge == UNKNOWN_CHARGE:
        fault = "no percentage" if state.present else "that no battery is present"
        yield Verdict(level, f"{topic} reports {fault}", "check the battery and the base's driver")
    elif state.percentage > _OVERFULL * scale:
        fix = f"set the base's `battery_scale` to what it reports when full, such as {_PERCENT}"
        yield Verdict(level, reported, fix)
    elif scale >= _PERCENT and 0 < state.percentage <= 1:
        fix = "charge it if it is flat; if not, set the base's `battery_scale` to 1"
        yield Verdict(level, reported, fix)
    elif battery.charge <= base.empty_charge and not battery.charging:
        text = f"at {battery.charge:.0%}, and the base stops driving at {base.empty_charge:.0%}"
        yield Verdict(level, text, "charge it")
    else:
        yield Verdict(Level.OK, f"at {battery.charge:.0%}" + ", charging" * battery.charging)


def judge_dock(node: Node, fleet: Fleet, robot: RobotSpec) -> Iterator[Verdict]:
    if not (robot.base.dock_travel_m and _has_charger(fleet, robot)):
        return
    topics = {DOCK_STATUS: DOCK_STATUS} | {action: status_topic(action) for action in ACTIONS}
    if missing := [
        robot_topic(robot, name)
        for name, topic in topics.items()
        if not node.count_publishers(robot_topic(robot, topic))
    ]:
        fix = f"give the Create 3 the namespace /{robot.name}, and firmware for Humble or later"
        yield Verdict(Level.FAIL, f"nothing offers {listing(missing)}", fix)
    else:
        yield Verdict(Level.OK, f"offers {listing(topics)}")


def _has_charger(fleet: Fleet, robot: RobotSpec) -> bool:
    return any(charger.serves(robot.name) for charger in fleet.chargers)
