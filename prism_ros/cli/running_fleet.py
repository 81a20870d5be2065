"""What the commands that talk to a running fleet have in common."""

import argparse
import importlib.util
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from prism_ros.ros.launch import middleware
from prism_ros.world.errors import InputError

if TYPE_CHECKING:
    from prism_ros.ros.transport.operator_link import Operator


def require_ros() -> None:
    """Fail before anything starts if ROS 2 or this package's built messages are missing."""
    # Importing rclpy would load the middleware, which may not be chosen yet.
    if not importlib.util.find_spec("rclpy"):
        raise ModuleNotFoundError(name="rclpy")
    if not importlib.util.find_spec("prism_ros.msg"):
        raise InputError(
            "this command needs the messages of prism_ros, which pip does not build: "
            "run `colcon build` and source its workspace"
        )


def prepare_connection(args: argparse.Namespace) -> None:
    require_ros()
    if args.backend == "sim":
        os.environ.update(middleware.simulation_environment())
    os.environ.update(middleware.WHOLE_GRAPH)


def add_backend_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--backend",
        choices=("real", "sim"),
        default="real",
        help="sim: look only on this computer, with the middleware settings of a simulated or "
        "Gazebo fleet (default: real, with this shell's own settings)",
    )


def add_connection_arguments(parser: argparse.ArgumentParser) -> None:
    def seconds(text: str) -> float:
        if not 0 < float(text) < 1e6:
            raise ValueError(text)
        return float(text)

    add_backend_argument(parser)
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=10.0,
        metavar="SECONDS",
        help="how long to wait for the fleet's answer (default: %(default)g)",
    )


def talk(args: argparse.Namespace, command: str, action: Callable[["Operator"], int]) -> int:
    """Run `action` on a node of its own. The exit status is 1 if the fleet does not answer."""
    prepare_connection(args)
    from prism_ros.ros.transport.operator_link import NoAnswerError, connect

    try:
        with connect(args.timeout) as operator:
            return action(operator)
    except NoAnswerError as error:
        print(f"prism {command}: error: {error}", file=sys.stderr)
        return 1


def set_stop(args: argparse.Namespace, stop: bool) -> int:
    def action(operator: "Operator") -> int:
        from prism_ros.ros.transport.stop_holder import BASE_STATION, describe

        latch, agree = operator.set_stop(stop, args.robot)
        print(describe(latch))
        for title, wanted in (("confirmed by", True), ("NOT confirmed by", False)):
            names = [holder for holder, agrees in agree.items() if agrees == wanted]
            names = ["the base station" if name == BASE_STATION else name for name in names]
            if names:
                print(f"{title}: {', '.join(names)}")
        is_absent = stop and args.robot and args.robot not in agree
        if is_absent:
            print(f"no controller of {args.robot} was found; if one starts, it will be stopped")
        is_as_asked = latch.holds(args.robot) == stop
        return 0 if is_as_asked and all(agree.values()) and not is_absent else 1

    return talk(args, "stop" if stop else "resume", action)
