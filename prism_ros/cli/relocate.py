"""`prism relocate`: have a fleet believe the new pose of a robot that was moved by hand."""

import argparse
from typing import TYPE_CHECKING

from prism_ros.cli.running_fleet import add_connection_arguments, talk

if TYPE_CHECKING:
    from prism_ros.ros.transport.operator_link import Operator

EXAMPLE = "prism relocate tb3"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        metavar="NAME",
        nargs="?",
        default="",
        help="a robot that is where motion capture now says; the others will drive where it was "
        "before (default: every body in sight)",
    )
    add_connection_arguments(parser)


def run(args: argparse.Namespace) -> int:
    def relocate(operator: "Operator") -> int:
        operator.relocate_body(args.name)
        print(f"{args.name or 'every body in sight'} is taken to be where motion capture says")
        return 0

    return talk(args, "relocate", relocate)
