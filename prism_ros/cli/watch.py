"""`prism watch`: the live view of a fleet that is running already."""

import argparse
import os
import sys

from prism_ros.cli.running_fleet import add_backend_argument, choose_backend, require_ros
from prism_ros.formats.fleet_file import read_fleet
from prism_ros.ros.launch.processes import Process
from prism_ros.ros.main import main as run_node
from prism_ros.view.access import TOKEN_VARIABLE
from prism_ros.view.server import DEFAULT_HOST, DEFAULT_PORT, check_port

EXAMPLE = """
prism watch demo
prism watch lab.yaml --host 0.0.0.0
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fleet", metavar="FLEET", help="the running fleet's file, or demo")
    parser.add_argument(
        "--host",
        default=DEFAULT_HOST,
        help="the address to listen on; any but loopback needs a token, which is drawn at random "
        f"or taken from ${TOKEN_VARIABLE} (default: %(default)s)",
    )
    parser.add_argument(
        "--port",
        type=int,
        default=DEFAULT_PORT,
        help="if it is busy, the next free one is taken (default: %(default)s)",
    )
    add_backend_argument(parser)


def run(args: argparse.Namespace) -> int:
    require_ros()
    check_port(args.port)
    # The node keeps quiet about the file's warnings, and expects its launcher to show them.
    read_fleet(args.fleet)
    address = {"host": args.host, "port": args.port}
    backend = choose_backend(args)
    command = Process("live", {"config": args.fleet, "backend": backend, **address}).command
    # The fleet may have a live node of its own, and ROS wants each name once.
    own_name = ["-r", f"__node:=watch_{os.getpid()}"]
    sys.argv[1:] = [*command[command.index("--ros-args") :], *own_name]
    return run_node("live")
