"""Turns a deployment into `launch` actions. Only the launch files import this."""

import atexit
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from prism_ros.ros.launch.arguments import ARGUMENT_HELP, LAUNCH_FILES
from prism_ros.ros.launch.processes import (
    GRACE_S,
    RESTART_DELAY_S,
    Deployment,
    ExitPolicy,
    Options,
    Process,
    describe_exit,
)


def describe(path: str, start: Callable[[LaunchContext, Options], list[Any]]) -> LaunchDescription:
    """Declare the arguments of the launch file at `path`, and pass them to `start` as Options."""
    launch_file = LAUNCH_FILES[Path(path).name]

    def begin(context: LaunchContext) -> list[Any]:
        given = context.launch_configurations
        # SetParameter adds a pair to this list, and SetParametersFromFile a path.
        settings: list[Any] = given.get("global_params", [])
        parameters = {each[0]: each[1] for each in settings if isinstance(each, tuple)}
        actions = start(context, launch_file.options(given, parameters))
        if (pushed := given.get("ros_namespace") or "/") != "/":
            notice = f"The namespace {pushed} does not apply: a fleet runs in /prism and /ROBOT."
            actions.insert(0, LogInfo(msg=notice))
        return actions

    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=ARGUMENT_HELP[name])
        for name, default in launch_file.defaults.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=begin)])


def actions_for(deployment: Deployment) -> list[Any]:
    """Start the processes. `ros2 launch` then exits with 1 where `prism up` would not give 0."""
    # `launch` announces its shutdown while processes still run and write.
    atexit.register(deployment.close)
    nodes = [
        Node(
            package="prism_ros",
            executable=process.kind,
            namespace=process.namespace,
            exec_name=process.name,
            parameters=[typed(process.parameters)],
            additional_env=deployment.environment,
            **_supervision(deployment, process),
        )
        for process in deployment.processes
    ]
    return [*(LogInfo(msg=notice) for notice in deployment.notices), *nodes]


def typed(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Keep launch_ros from reading a text, such as the path `a: b`, as YAML."""
    return {name: ParameterValue(v, value_type=type(v)) for name, v in parameters.items()}


def _supervision(deployment: Deployment, process: Process) -> dict[str, Any]:
    def on_exit(event: Any, context: LaunchContext) -> list[Any]:
        if context.is_shutdown:
            return []
        status = event.returncode
        policy = deployment.exit_policy(process, status)
        news = describe_exit(process, status)
        if policy is ExitPolicy.END_RUN and process.run_status(status):
            # An exception is the one way to make `ros2 launch` exit with a failure.
            is_verdict = process.gives_verdict(status)
            raise RuntimeError("not every task was done without contact" if is_verdict else news)
        if policy is ExitPolicy.END_RUN:
            return [Shutdown(reason="the mission is over")]
        actions = [LogInfo(msg=f"{news}; {policy.value}")]
        if policy is ExitPolicy.RESTART:
            # A new Node would lose the including file's remappings, whose scope has ended by now.
            again = ExecuteProcess(
                cmd=event.cmd, env=event.env, prefix="", name=process.name, **settings
            )
            actions.append(TimerAction(period=RESTART_DELAY_S, actions=[again]))
        return actions

    settings = {"output": "screen", "sigterm_timeout": str(GRACE_S), "on_exit": on_exit}
    return settings
