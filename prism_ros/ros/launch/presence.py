"""Keeps a simulation and a real fleet from meeting on one computer, where both can use loopback.

Each node binds an abstract Unix socket that names its domain and its kind. Like loopback, these
belong to the network namespace, and they vanish with their process. Only Linux has them.
"""

import contextlib
import os
import socket
from pathlib import Path

from prism_ros.world.errors import InputError


def domain() -> str:
    """As rcl reads it, for which a leading zero means octal."""
    text = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    try:
        return str(int(text, 8 if text.startswith("0") and text.isdigit() else 0))
    except ValueError:
        return text


def runs_here(is_simulated: bool) -> bool:
    """Tell whether a node of this kind runs on this computer, in this shell's domain."""
    try:
        return f"@{_prefix(is_simulated)}".encode() in Path("/proc/net/unix").read_bytes()
    except OSError:
        return False


def refuse_the_other_kind(is_simulated: bool) -> None:
    if runs_here(not is_simulated):
        other = "a real fleet" if is_simulated else "a simulation"
        raise InputError(
            f"{other} runs on this computer with ROS_DOMAIN_ID={domain()}, and simulated nodes "
            "would steer real robots: check the backend, or give the simulation another domain"
        )


def announce(is_simulated: bool) -> socket.socket:
    """Return a socket to keep open for as long as the node runs."""
    mark = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    with contextlib.suppress(OSError):
        mark.bind(f"\0{_prefix(is_simulated)}{os.urandom(8).hex()}")
    return mark


def _prefix(is_simulated: bool) -> str:
    return f"prism_ros/{domain()}/{'simulated' if is_simulated else 'real'}/"
