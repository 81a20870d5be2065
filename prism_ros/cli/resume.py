"""`prism resume`: release the emergency stop."""

import argparse

from prism_ros.cli.running_fleet import add_connection_arguments, set_stop

EXAMPLE = """
prism resume
prism resume tb3
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "robot",
        nargs="?",
        default="",
        metavar="ROBOT",
        help="release this robot's own stop; without it, the fleet's stop is released, and "
        "robots that were stopped by name stay stopped",
    )
    add_connection_arguments(parser)


def run(args: argparse.Namespace) -> int:
    return set_stop(args, False)
