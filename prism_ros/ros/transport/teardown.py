"""Destroys a node without the hang that the wheels' build of Fast DDS has.

To delete a participant, Fast DDS waits for running discovery callbacks until the steady clock's
last instant. Built for a glibc older than 2.30, as the wheels are, that instant overflows: the
wait returns at once and never frees its mutex, which the callback needs in order to finish. Nodes
that end together send each other discovery messages, and so run into this.

The same wait with a finite limit works, and no callback starts after it. rclpy does not offer it.
"""

import ctypes
import importlib.util

from rclpy.node import Node
from rclpy.utilities import get_rmw_implementation_identifier

_GET_PARTICIPANT = "_ZN16rmw_fastrtps_cpp22get_domain_participantEP10rmw_node_s"
_SET_LISTENER = (
    "_ZN8eprosima7fastdds3dds17DomainParticipant12set_listener"
    "EPNS1_25DomainParticipantListenerENSt6chrono8durationIlSt5ratioILl1ELl1EEEE"
)
_FINITE_S = 3600


def destroy_node(node: Node) -> None:
    """The node must be the only one of its context."""
    is_from_wheels = importlib.util.find_spec("ros_wheels_bootstrapper") is not None
    if is_from_wheels and get_rmw_implementation_identifier() == "rmw_fastrtps_cpp":
        _end_discovery_callbacks(node)
    node.destroy_node()


def _end_discovery_callbacks(node: Node) -> None:
    pointer = ctypes.c_void_p
    getter = ctypes.CFUNCTYPE(pointer, pointer)
    setter = ctypes.CFUNCTYPE(ctypes.c_uint32, pointer, pointer, ctypes.c_int64)
    rcl, rmw = ctypes.CDLL("librcl.so"), ctypes.CDLL("librmw_fastrtps_cpp.so")
    with node.handle:
        rmw_node = getter(("rcl_node_get_rmw_handle", rcl))(node.handle.pointer)
        participant = getter((_GET_PARTICIPANT, rmw))(rmw_node)
        setter((_SET_LISTENER, rmw))(participant, None, _FINITE_S)
