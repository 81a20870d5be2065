"""Which middleware settings a process gets. test_lab_network.py shows what they do."""

import os
import subprocess
import sys

import pytest

from prism_ros.ros.launch.middleware import gazebo_environment, lab_environment
from prism_ros.ros.launch.node_arguments import names_a_simulation
from prism_ros.ros.launch.processes import Process

OWN_TRANSPORTS = {
    "FASTRTPS_DEFAULT_PROFILES_FILE": "lab.xml",
    "FASTDDS_DEFAULT_PROFILES_FILE": "lab.xml",
    "FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA",
    "ROS_LOCALHOST_ONLY": "1",
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
}


@pytest.mark.parametrize("name", OWN_TRANSPORTS)
def test_a_lab_keeps_the_transports_that_it_has_chosen(name, monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    assert lab_environment()
    os.environ[name] = OWN_TRANSPORTS[name]
    assert lab_environment() == {}


def test_gazebo_stays_on_loopback_and_keeps_a_chosen_partition(monkeypatch):
    monkeypatch.setattr(os, "environ", {"GZ_IP": "a", "GZ_RELAY": "b", "GZ_PARTITION": "mine"})
    settings = os.environ | gazebo_environment()
    names = ("GZ_IP", "GZ_RELAY", "GZ_PARTITION")
    assert [settings[name] for name in names] == ["127.0.0.1", "", "mine"]


@pytest.mark.parametrize(
    ("words", "file", "expected"),
    [
        ("-p backend:=sim", "", True),
        ("--param agent:backend:='gazebo'", "", True),
        ("-p backend:=real -p config:=sim -r backend:=sim", "", False),
        ("--params-file p.yaml", "tb0: {agent: {ros__parameters: {backend: sim}}}", True),
        ("--params-file p.yaml", "/**: {ros__parameters: {backend: real, config: sim}}", False),
        ("--params-file absent.yaml --params-file p.yaml -p", "{", False),
    ],
)
def test_a_simulated_backend_is_found_wherever_ros_takes_one(
    words, file, expected, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.yaml").write_text(file)
    assert names_a_simulation(["agent", "--ros-args", *words.split()]) is expected


def test_a_node_refuses_two_backends():
    pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")
    from support.ros_fleet import PATIENCE_S, own_domain

    command = [*Process("rviz", {"backend": "sim"}).command, "-p", "backend:=real"]
    with own_domain():
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert (done.returncode, "both as real and as simulated" in done.stderr) == (2, True)


WITHOUT_SETTINGS = "from prism_ros.ros.nodes.rviz import *; import rclpy; rclpy.init(); RvizNode()"


def test_a_simulated_node_refuses_to_start_on_a_middleware_that_is_open_to_the_network():
    pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")
    from support.ros_network import network_of

    command = [sys.executable, "-c", WITHOUT_SETTINGS, "--ros-args", "-p", "backend:=sim"]
    with network_of("desk") as network:
        status, said = network.run("desk", command)
    assert (status, "must stay on this computer" in said) == (1, True), said
