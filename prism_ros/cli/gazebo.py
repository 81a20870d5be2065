"""`prism gazebo`: write a fleet's Gazebo world and bridge configuration, to inspect or extend."""

import argparse
from pathlib import Path

from prism_ros.cli.inputs import add_fleet_arguments, fleet_from
from prism_ros.gazebo.export import write_gazebo_files

EXAMPLE = "prism gazebo demo --out demo_gazebo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fleet_arguments(parser)
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FOLDER",
        help="where to write world.sdf and bridge.yaml",
    )


def run(args: argparse.Namespace) -> int:
    files = write_gazebo_files(fleet_from(args), args.out, args.fleet_or_map)
    print(f"wrote {files.world} and {files.bridge}")
    return 0
