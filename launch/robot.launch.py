"""One robot's agent and controller, on its own computer, from the base station's fleet file."""

from dataclasses import replace

from launch import LaunchContext, LaunchDescription

from prism_ros.ros.launch.actions import actions_for, describe
from prism_ros.ros.launch.processes import Options, deploy


def _start(context: LaunchContext, options: Options) -> list[object]:
    return actions_for(deploy(replace(options, robots=context.launch_configurations["robot"])))


def generate_launch_description() -> LaunchDescription:
    return describe(__file__, _start)
