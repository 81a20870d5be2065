"""Nodes and fleets end cleanly."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from support.ros_fleet import PATIENCE_S, ROOT, own_domain, running

BUSY_PEER = """
import time, rclpy
from std_msgs.msg import Empty
rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
node = rclpy.create_node("busy")
while True:
    node.destroy_publisher(node.create_publisher(Empty, "/busy", 1))
    time.sleep(0.06)
"""
COME_AND_GO = """
from prism_ros.ros.transport.operator_link import connect
for _ in range(2):
    with connect(60) as operator:
        assert operator.wait_until(lambda: "busy" in operator.node.get_node_names(), 60)
"""
# Each discovery callback triggers a guard condition. With this, one is nearly always running.
SLOW_CALLBACKS = """
#include <dlfcn.h>
#include <unistd.h>
#define NAME "_ZN8eprosima7fastdds3dds14GuardCondition17set_trigger_valueEb"
extern "C" unsigned trigger(void *condition, bool value) asm(NAME);
unsigned trigger(void *condition, bool value) {
    static void *real = dlsym(dlopen("librmw_fastrtps_cpp.so", RTLD_LAZY), NAME);
    if (value) usleep(20000);
    return reinterpret_cast<decltype(&trigger)>(real)(condition, value);
}
"""


def test_a_node_ends_while_a_discovery_callback_runs(tmp_path):
    library = tmp_path / "slow.so"
    build = ["c++", "-shared", "-fPIC", "-x", "c++", "-", "-o", library]
    subprocess.run(build, input=SLOW_CALLBACKS, text=True, check=True)
    with own_domain(), running([sys.executable, "-c", BUSY_PEER]):
        slowed = os.environ | {"LD_PRELOAD": str(library)}
        command = [sys.executable, "-c", COME_AND_GO]
        subprocess.run(command, env=slowed, check=True, timeout=PATIENCE_S)


def test_a_fleet_is_started_and_stopped_by_each_signal_and_under_the_emergency_stop():
    command = [sys.executable, ROOT / "scripts" / "start_and_stop.py", "3"]
    with own_domain():
        done = subprocess.run(command, capture_output=True, text=True, timeout=4 * PATIENCE_S)
    assert (done.returncode, "3 of 3 runs" in done.stdout) == (0, True), done.stdout + done.stderr
