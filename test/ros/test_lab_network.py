"""A lab with a discovery server: a real fleet works through it, and a simulation keeps out."""

import json
import subprocess
import sys

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from support.lab_fleet import centre, write_fleet
from support.ros_fleet import PATIENCE_S, prism, read_until
from support.ros_network import network_of

from prism_ros.ros.launch.processes import Process

ROBOTS = [{"name": "tb0", "start": [0, 0]}, {"name": "tb1", "start": [0, 2]}]
TASKS = [{"start": [0, 0], "goal": [1, 0]}, {"start": [0, 2], "goal": [1, 2]}]
PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="lab" is_default_profile="true"><rtps><builtin><initialPeersList>
<locator><udpv4><address>{}</address></udpv4></locator>
</initialPeersList></builtin></rtps></participant></profiles>
"""
LONG = ("--timeout", PATIENCE_S / 2)


def test_a_simulation_sends_another_host_nothing_whatever_the_shell_sets(tmp_path):
    config = write_fleet(tmp_path / "lab.yaml", ROBOTS[:1], tasks=TASKS[:1])
    with network_of("desk", "lab") as network:
        server = network.start_discovery_server("lab")
        network.start_lab("lab", config, server)
        # This one comes looking for the desk's nodes, which the localhost range would answer.
        network.start_lab("lab", config, {"ROS_STATIC_PEERS": network.address("desk")})
        network.add_rule("desk", "sent", "output", "oifname eth0 meta l4proto {udp, tcp} counter")

        profiles = [tmp_path / f"DEFAULT_{name}_PROFILES.xml" for name in ("FASTRTPS", "FASTDDS")]
        for profile in profiles:
            profile.write_text(PROFILE.format(network.address("lab")))
        (tmp_path / "server.json").write_text(json.dumps(server))
        (tmp_path / "sim.yaml").write_text("/tb0/agent: {ros__parameters: {backend: sim}}")
        shell = server | {
            "RMW_IMPLEMENTATION": "rmw_zenoh_cpp",
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
            "ROS_STATIC_PEERS": network.address("lab"),
            "ROS2_EASY_MODE": network.address("lab"),
            "FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA",
            "FASTDDS_ENVIRONMENT_FILE": str(tmp_path / "server.json"),
            "FASTRTPS_DEFAULT_PROFILES_FILE": str(profiles[0]),
            "FASTDDS_DEFAULT_PROFILES_FILE": str(profiles[1]),
        }

        # The base station by `prism up`, and the robot's nodes by hand in both ways.
        given = {"config": str(config), "state_dir": str(tmp_path)}
        agent = [*Process("agent", given, "tb0").command, "--params-file", "sim.yaml"]
        controller = Process("controller", given | {"backend": "sim"}, "tb0").command
        command = prism("up", config, "--robots", "none", "--view-port", 0)
        with (
            network.running("desk", command, shell, cwd=tmp_path, stdout=subprocess.PIPE) as up,
            network.running("desk", agent, shell, cwd=tmp_path),
            network.running("desk", controller, shell, cwd=tmp_path),
        ):
            read_until(up, "ROS_DISCOVERY_SERVER")
            read_until(up, "1 of 1 tasks done")
            status, said = network.run("desk", prism("stop", "--backend", "sim", *LONG), shell)
            assert (status, "tb0" in said) == (0, True), said
            status, said = network.run("desk", prism("task", "list", *LONG), shell)
            assert (status, "done" in said) == (0, True), said
            assert network.packets("desk", "sent") == 0

            # An emergency stop looks for a lab too, which shows that packets are counted.
            status, said = network.run("desk", prism("stop", "--timeout", 8), server)
            real, _, simulated = said.partition("The simulation on this computer:")
            assert (status, "confirmed by" in real) == (0, False), said
            assert "tb0" in simulated
        by_the_command = network.packets("desk", "sent")
        assert by_the_command > 0

        with network.running("desk", Process("simulator", given).command, server):
            doctor = prism("doctor", config, "--hardware-only", "--backend", "sim", *LONG)
            status, said = network.run("desk", doctor, server)
            assert status == 0, said
        assert network.packets("desk", "sent") == by_the_command


def test_a_simulation_and_real_nodes_keep_apart_on_one_computer(tmp_path):
    config = write_fleet(tmp_path / "lab.yaml", ROBOTS[:1])
    up = prism("up", config, "--no-view", "--state-dir", tmp_path)
    given = {"config": str(config), "state_dir": str(tmp_path)}
    with network_of("desk") as network:
        for first, second, words in (
            ("sim", "real", "a simulation"),
            ("real", "sim", "a real fleet"),
        ):
            holder = Process("stop", given | {"backend": first}).command
            with network.running("desk", holder):
                status, said = network.run("desk", prism("stop", "--backend", first, *LONG))
                assert status == 0, said
                refused = [
                    [*up, "--backend", second],
                    Process("controller", given | {"backend": second}, "tb0").command,
                    *[prism("resume", "--backend", "real")] * (first == "sim"),
                ]
                for command in refused:
                    status, said = network.run("desk", command)
                    assert (status, f"{words} runs on this computer" in said) == (2, True), said


def test_a_real_fleet_is_checked_stopped_and_driven_through_a_discovery_server(tmp_path):
    config = write_fleet(tmp_path / "lab.yaml", ROBOTS)
    hosts = ("base", "floor", "tb0", "tb1")
    with network_of(*hosts) as network:
        for host in hosts:
            network.add_rule(host, "multicast", "input", "ip daddr 224.0.0.0/4 drop")
        server = network.start_discovery_server("base")
        network.start_lab("floor", config, server, ["cart,{},{}".format(*centre(5, 3))])

        def succeeds(*words):
            status, said = network.run("base", prism(*words, *LONG), server)
            assert status == 0, said
            return said

        assert "/lab takes Twist" in succeeds("doctor", config, "--hardware-only")
        up = prism("up", config, "--backend", "real", "--no-view", "--state-dir", tmp_path)
        base = network.start("base", [*up, "--robots", "none"], server, stdout=subprocess.PIPE)
        for robot in ("tb0", "tb1"):
            network.start(robot, [*up, "--robots", robot, "--no-base-station"], server)
        assert "sees every robot, 3 bodies in all" in succeeds("doctor", config)
        assert "confirmed by: the base station, tb0, tb1" in succeeds("stop")
        succeeds("task", "add", "0,0", "1,2")
        succeeds("task", "add", "0,2", "1,0")
        succeeds("resume")
        read_until(base, "2 of 2 tasks done")
        base.terminate()
        assert "contacts 0" in base.communicate(timeout=PATIENCE_S)[0]
        assert base.returncode == 0


SENDER = """
import os, sys, time
from prism_ros.ros.launch import middleware
middleware.configure(is_simulated=False)
import rclpy
from std_msgs.msg import String
rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
publisher = rclpy.create_node("sender").create_publisher(String, "/text", 1)
while not publisher.get_subscription_count():
    time.sleep(0.1)
print("matched", flush=True)
while not os.path.exists(sys.argv[1]):
    time.sleep(0.1)
for _ in range(20_000):
    publisher.publish(String(data="x" * 1000))
print("sent", flush=True)
time.sleep(1000)
"""
RECEIVER = """
import rclpy
from std_msgs.msg import String
rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
node = rclpy.create_node("receiver")
node.create_subscription(String, "/text", print, 1)
rclpy.spin(node)
"""


def test_sending_does_not_wait_for_a_host_that_has_left(tmp_path):
    with network_of("base", "tb0") as network:
        network.start("tb0", [sys.executable, "-c", RECEIVER])
        command = [sys.executable, "-c", SENDER, tmp_path / "gone"]
        sender = network.start("base", command, stdout=subprocess.PIPE)
        read_until(sender, "matched")
        # The kernel now keeps every packet for tb0, so a send that waited would wait for good.
        network.ip("base", "ntable change name arp_cache dev eth0 retrans 1000000 queue 100000")
        network.ip("tb0", "link set eth0 down")
        network.ip("base", "neighbour flush all")
        (tmp_path / "gone").touch()
        read_until(sender, "sent")
        queues = network.run("base", ["ss", "--udp", "--all", "--no-header"])[1].splitlines()
        assert max(int(line.split()[2]) for line in queues) > 200_000
