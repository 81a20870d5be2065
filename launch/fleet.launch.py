"""A whole fleet on one computer, or with `robots:=none` the base station alone."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from prism_ros.ros.launch.actions import actions_for, declare_arguments, options_from
from prism_ros.ros.launch.processes import OPTION_HELP, deploy


def _start(context: LaunchContext) -> list[object]:
    return actions_for(deploy(options_from(context, base_station=True)))


def generate_launch_description() -> LaunchDescription:
    names = [name for name in OPTION_HELP if name != "base_station"]
    return LaunchDescription([*declare_arguments(names), OpaqueFunction(function=_start)])
