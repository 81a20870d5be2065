"""`prism remove`: free the cells of a body that motion capture no longer sees."""

import argparse
from typing import TYPE_CHECKING

from prism_ros.cli.running_fleet import add_connection_arguments, talk

if TYPE_CHECKING:
    from prism_ros.ros.transport.operator_link import Operator

EXAMPLE = "prism remove tb3"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        metavar="NAME",
        help="a robot or other tracked body that is off the floor; the others will drive where "
        "it last was",
    )
    add_connection_arguments(parser)


def run(args: argparse.Namespace) -> int:
    def remove(operator: "Operator") -> int:
        operator.remove_body(args.name)
        print(f"{args.name} is off the floor until motion capture sees it again")
        return 0

    return talk(args, "remove", remove)
