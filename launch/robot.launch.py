"""One robot's agent and controller, on its own computer, from the base station's fleet file."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from prism_ros.ros.launch.actions import actions_for, declare_arguments, options_from
from prism_ros.ros.launch.processes import deploy


def _start(context: LaunchContext) -> list[object]:
    robot = context.launch_configurations["robot"]
    # A launch file that includes this one may have a base station's arguments in scope.
    onboard = {"base_station": False, "record": "", "exit_when_done": False}
    return actions_for(deploy(options_from(context, robots=robot, **onboard)))


def generate_launch_description() -> LaunchDescription:
    names = ("config", "backend", "state_dir", "use_sim_time")
    return LaunchDescription(
        [
            DeclareLaunchArgument("robot", description="this robot's name in the fleet file"),
            *declare_arguments(names, config=None, backend="real"),
            OpaqueFunction(function=_start),
        ]
    )
