"""A whole fleet on one computer, or with `robots:=none` the base station alone."""

from launch import LaunchDescription

from prism_ros.ros.launch.actions import actions_for, describe
from prism_ros.ros.launch.processes import deploy


def generate_launch_description() -> LaunchDescription:
    return describe(__file__, lambda _, options: actions_for(deploy(options)))
