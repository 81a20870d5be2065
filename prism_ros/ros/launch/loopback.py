"""Keeps a simulated fleet's DDS traffic on this computer, away from any real robot."""

import os
from pathlib import Path

from prism_ros.formats.files import write_whole

MAX_ROBOTS_PER_HOST = 40
"""Fast DDS tries 100 ports for the participants on one computer, and a robot takes two."""

_OTHER_PARTICIPANTS = 12
"""The base station's nodes, and room for commands and tools."""
_SCANNED_PARTICIPANTS = 32
_PROFILE_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="prism" is_default_profile="true"><rtps><builtin><initialPeersList>
{}</initialPeersList></builtin></rtps></participant>
</profiles>
"""
_PEER = "<locator><udpv4><address>127.0.0.1</address><port>{}</port></udpv4></locator>\n"


def loopback_environment() -> dict[str, str]:
    if _is_humble():
        return {"ROS_LOCALHOST_ONLY": "1"}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}


def peer_list_environment(robots: int, folder: Path) -> dict[str, str]:
    """Let all nodes of a large fleet find each other.

    On loopback, Fast DDS looks only for the first 32 participants, so later ones never meet.
    This names their ports in a profile, unless the user has a profile of their own.
    """
    participants = 2 * min(robots, MAX_ROBOTS_PER_HOST) + _OTHER_PARTICIPANTS
    if participants <= _SCANNED_PARTICIPANTS or _is_humble() or os.environ.get(_PROFILE_VARIABLE):
        return {}
    domain = os.environ.get("ROS_DOMAIN_ID", "")
    # The RTPS standard's rule for the port on which a participant is discovered.
    first_port = 7410 + 250 * (int(domain) if domain.isdecimal() else 0)
    peers = "".join(_PEER.format(first_port + 2 * index) for index in range(participants))
    write_whole(folder / "peers.xml", _PROFILE.format(peers))
    return {_PROFILE_VARIABLE: str(folder / "peers.xml")}


def _is_humble() -> bool:
    return os.environ.get("ROS_DISTRO") == "humble"
