"""The middleware's settings: a simulation stays on this computer, and a lab's sends never block.

They are environment variables, and must be set before rclpy is imported.
"""

import contextlib
import ipaddress
import os
import socket
from pathlib import Path

from prism_ros.formats.files import packaged_path
from prism_ros.ros.launch.presence import domain
from prism_ros.world.errors import InputError

MAX_ROBOTS_PER_HOST = 40
"""Fast DDS tries 100 ports for the participants on one computer, and a robot takes two."""

WHOLE_GRAPH = {"ROS_SUPER_CLIENT": "TRUE"}
"""A discovery server tells a plain client only of the topics that it uses already."""

_FAST_DDS = "rmw_fastrtps_cpp"
_LOOPBACK_PROFILE = Path(__file__).with_name("loopback.xml")
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_WAYS_OUT = (
    "ROS_DISCOVERY_SERVER",
    "ROS_STATIC_PEERS",
    "ROS2_EASY_MODE",
    "FASTDDS_ENVIRONMENT_FILE",
)


def simulation_environment() -> dict[str, str]:
    """Return settings that replace the user's own, whichever middleware those are for.

    ROS's localhost range will not do: a discovery server overrides it, its sockets answer any
    host, and Zenoh ignores it. An empty value counts as unset, which `launch` cannot express.
    """
    return {
        "RMW_IMPLEMENTATION": _FAST_DDS,
        **dict.fromkeys(_WAYS_OUT, ""),
        **_profile(_LOOPBACK_PROFILE),
        # Each of these would add to the profile, or put one from the working folder in its place.
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_LOCALHOST_ONLY": "",
        "SKIP_DEFAULT_XML_FILE": "1",
    }


def gazebo_environment() -> dict[str, str]:
    """Keep Gazebo's own traffic on this computer, and apart from other ROS domains' Gazebos."""
    partition = os.environ.get("GZ_PARTITION") or f"prism_{domain()}"
    return {
        "GZ_IP": "127.0.0.1",
        "GZ_RELAY": "",
        "GZ_TRANSPORT_IMPLEMENTATION": "zeromq",
        "GZ_PARTITION": partition,
    }


def lab_environment() -> dict[str, str]:
    """Return what to add for real robots: nothing, where the user has chosen the transports."""
    chosen = any(map(os.environ.get, (*_PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS")))
    is_local = os.environ.get("ROS_LOCALHOST_ONLY") == "1" or os.environ.get(
        "ROS_AUTOMATIC_DISCOVERY_RANGE"
    ) in ("LOCALHOST", "OFF")
    return {} if chosen or is_local else _profile(packaged_path("config/non_blocking.xml"))


def configure(is_simulated: bool) -> None:
    """Set this process up."""
    os.environ.update(simulation_environment() if is_simulated else lab_environment())


def settings_set_aside() -> list[str]:
    """Name the user's settings with which a command may miss a simulation."""
    ours = simulation_environment()
    names = ["RMW_IMPLEMENTATION", *_WAYS_OUT, *_PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS"]
    if os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "OFF":
        names.append("ROS_AUTOMATIC_DISCOVERY_RANGE")
    return [name for name in names if os.environ.get(name, "") not in ("", ours.get(name))]


def check_on_loopback() -> None:
    """Fast DDS takes its defaults in place of a profile that it cannot use, so look at its work."""
    for descriptor in map(int, os.listdir("/dev/fd")):
        with (
            contextlib.suppress(OSError),
            socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_DGRAM) as copy,
        ):
            is_udp = copy.getsockopt(socket.SOL_SOCKET, socket.SO_TYPE) == socket.SOCK_DGRAM
            name = copy.getsockname()
            # Fast DDS leaves open a socket with no port, by which it read a MAC address.
            has_port = is_udp and isinstance(name, tuple) and name[1]
            if has_port and not ipaddress.ip_address(name[0]).is_loopback:
                raise InputError(
                    f"a simulation must stay on this computer, but its middleware listens on "
                    f"{name[0]}:{name[1]} and has not taken this profile",
                    _LOOPBACK_PROFILE,
                )


def _profile(path: Path) -> dict[str, str]:
    # Fast DDS 3 has renamed the variable, and Kilted warns of the old name.
    is_new = os.environ.get("ROS_DISTRO") in ("kilted", "lyrical", "rolling")
    old, new = _PROFILE_VARIABLES
    return {old: "" if is_new else str(path), new: str(path)}
