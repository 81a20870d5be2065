"""What the commands that talk to a running fleet have in common."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from prism_ros.ros.launch import middleware, presence
from prism_ros.ros.launch.connection import NoAnswerError, backend_meant, environment_for
from prism_ros.ros.launch.connection import require_ros as require_ros

if TYPE_CHECKING:
    from prism_ros.ros.transport.operator_link import Operator


def choose_backend(args: argparse.Namespace) -> str:
    backend = backend_meant(args.backend)
    if backend == "sim" and args.backend != "sim":
        print("Talking to the simulation that runs on this computer.", file=sys.stderr)
    return backend


def prepare_connection(backend: str) -> None:
    require_ros()
    os.environ.update(environment_for(backend))


def add_backend_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--backend",
        choices=("real", "sim"),
        help="sim: a simulated or Gazebo fleet on this computer; real: the fleet that this shell's "
        "settings reach (default: sim while one runs in this ROS domain, and otherwise real)",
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
    status = _status_of(command, action, choose_backend(args), args.timeout)
    return 1 if status is None else status


def _status_of(
    command: str, action: Callable[["Operator"], int], backend: str, timeout_s: float
) -> int | None:
    prepare_connection(backend)
    from prism_ros.ros.transport.operator_link import connect

    try:
        with connect(timeout_s) as operator:
            return action(operator)
    except NoAnswerError as error:
        print(f"prism {command}: error: {error}", file=sys.stderr)
        return None


def _stop_both(args: argparse.Namespace, action: Callable[["Operator"], int]) -> int:
    """An emergency stop is refused for nothing, so it goes to the simulation and to any lab."""
    if args.backend == "real" or not middleware.settings_set_aside():
        print(
            "A simulation runs on this computer in this domain, so a confirmation below may be "
            "its own and not a real robot's.",
            file=sys.stderr,
        )
        status = _status_of("stop", action, "real", args.timeout)
        return 1 if status is None or args.backend == "real" else status
    command = [sys.executable, "-m", "prism_ros.cli", "stop", "--backend", "sim"]
    command += ["--timeout", str(args.timeout), "--", args.robot]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulation:
        print("Real robots:")  # Not flushed: a closed pipe must not keep the stop from going out.
        status = _status_of("stop", action, "real", args.timeout)
        print(f"The simulation on this computer:\n{simulation.communicate()[0]}", end="")
    return status or simulation.returncode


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

    if stop and args.backend != "sim" and presence.runs_here(is_simulated=True):
        return _stop_both(args, action)
    return talk(args, "stop" if stop else "resume", action)
