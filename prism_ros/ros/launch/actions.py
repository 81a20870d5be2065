"""Turns a deployment into `launch` actions. Only the launch files import this."""

import atexit
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from launch import LaunchContext
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    Shutdown,
    TimerAction,
)

from prism_ros.ros.launch.processes import (
    GRACE_S,
    OPTION_HELP,
    RESTART_DELAY_S,
    Deployment,
    ExitPolicy,
    Options,
    Process,
    describe_exit,
)
from prism_ros.world.errors import InputError

_TRUTH_VALUES = {"true": True, "1": True, "false": False, "0": False}


def declare_arguments(names: Iterable[str], **defaults: Any) -> list[DeclareLaunchArgument]:
    """Declare fields of Options as launch arguments. A default of None makes one required."""
    arguments = []
    for name in names:
        default = defaults.get(name, getattr(Options, name))
        text = str(default).lower() if isinstance(default, bool) else default
        value = None if text is None else str(text)
        arguments.append(
            DeclareLaunchArgument(name, default_value=value, description=OPTION_HELP[name])
        )
    return arguments


def options_from(context: LaunchContext, **fixed: Any) -> Options:
    """Read Options from the launch arguments, but for those that the launch file fixes."""
    given = context.launch_configurations
    values = {
        field.name: _parse(field.name, given[field.name], field.default)
        for field in fields(Options)
        if field.name in given and field.name not in fixed
    }
    return Options(**values, **fixed)


def actions_for(deployment: Deployment) -> list[Any]:
    """Start the processes. `ros2 launch` then exits with 1 where `prism up` would not give 0."""
    # `launch` announces its shutdown while processes still run and write.
    atexit.register(deployment.close)
    actions = [_start(deployment, process) for process in deployment.processes]
    if deployment.notice:
        actions.append(LogInfo(msg=f"{deployment.notice} new_mission:=true would set them aside."))
    return actions


def _start(deployment: Deployment, process: Process) -> ExecuteProcess:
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
            again = _start(deployment, process)
            actions.append(TimerAction(period=RESTART_DELAY_S, actions=[again]))
        return actions

    return ExecuteProcess(
        cmd=process.command,
        name=process.name,
        additional_env=deployment.environment,
        output="screen",
        sigterm_timeout=str(GRACE_S),
        on_exit=on_exit,
    )


def _parse(name: str, text: str, default: Any) -> Any:
    if isinstance(default, bool):
        if text.lower() not in _TRUTH_VALUES:
            raise InputError(f"{name}:={text} must be true or false")
        return _TRUTH_VALUES[text.lower()]
    if isinstance(default, int) and not text.isdecimal():
        raise InputError(f"{name}:={text} must be a whole number")
    return type(default)(text)
