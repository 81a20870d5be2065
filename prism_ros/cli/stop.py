"""`prism stop`: latch the emergency stop."""

import argparse

from prism_ros.cli.running_fleet import add_connection_arguments, set_stop

EXAMPLE = """
prism stop
prism stop tb3
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "robot", nargs="?", default="", metavar="ROBOT", help="(default: the whole fleet)"
    )
    add_connection_arguments(parser)


def run(args: argparse.Namespace) -> int:
    return set_stop(args, True)
