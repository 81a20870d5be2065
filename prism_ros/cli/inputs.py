"""The arguments that name a fleet, shared by every command that takes one."""

import argparse
from dataclasses import replace

from prism_ros.world.fleet import Fleet, RadioSpec
from prism_ros.world.frames import Frame
from prism_ros.world.movingai import read_map, read_scenario, scenario_fleet


def add_fleet_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fleet_or_map", metavar="FLEET|MAP")
    parser.add_argument("task_list", metavar="TASKS", nargs="?")
    parser.add_argument("--robots", type=int)
    parser.add_argument("--tasks", type=int)
    parser.add_argument("--comm", choices=("proximity", "los"))
    parser.add_argument("--range")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--allocation", choices=("distance", "manhattan"))
    parser.add_argument("--cell-size", type=float)


def fleet_from(args: argparse.Namespace) -> Fleet:
    grid = read_map(args.fleet_or_map)
    tasks = read_scenario(args.task_list, grid, args.tasks or args.robots, args.robots)
    reach = args.range or "min"
    return replace(
        scenario_fleet(grid, tasks, args.robots),
        frame=Frame(args.cell_size or 0.5, grid.height),
        radio=RadioSpec(
            args.comm or "proximity", reach if reach in ("min", "full") else float(reach)
        ),
        seed=args.seed or 0,
        allocation=args.allocation or "distance",
    )
