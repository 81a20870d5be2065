"""`prism up`: start a fleet's nodes, as the launch files do, on a computer without `launch`."""

import argparse
from dataclasses import fields
from typing import Any

from prism_ros.cli.running_fleet import require_ros
from prism_ros.ros.launch import presence, supervisor
from prism_ros.ros.launch.processes import OPTION_HELP, TF_CHOICES, Options, deploy
from prism_ros.world.fleet import DRIVEN_SOLVERS

EXAMPLE = """
prism up demo --exit-when-done --record run.json
prism up lab.yaml --backend real --robots none
prism up lab.yaml --backend real --robots tb0 --no-base-station
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add(name: str, **settings: Any) -> None:
        default, text = getattr(Options, name), OPTION_HELP[name]
        flag = name.replace("_", "-")
        if default is True:
            parser.add_argument(
                f"--no-{flag}", dest=name, action="store_false", help=f"do not {text}"
            )
        elif default is False:
            parser.add_argument(f"--{flag}", action="store_true", help=text)
        else:
            text += f" (default: {default})" if default else ""
            parser.add_argument(f"--{flag}", default=default, help=text, **settings)

    parser.add_argument(
        "config", nargs="?", default=Options.config, metavar="FLEET", help=OPTION_HELP["config"]
    )
    add("backend", choices=("real", "sim"))
    add("robots", metavar="NAMES")
    add("base_station")
    add("record", metavar="RUN.json")
    add("exit_when_done")
    add("state_dir", metavar="FOLDER")
    add("new_mission")
    add("use_sim_time")
    add("view")
    add("view_host", metavar="ADDRESS")
    add("view_port", metavar="PORT", type=int)
    add("solver", choices=DRIVEN_SOLVERS)
    add("nav_goals", metavar="NAMES")
    add("tf", choices=TF_CHOICES)


def run(args: argparse.Namespace) -> int:
    require_ros()
    options = Options(**{field.name: getattr(args, field.name) for field in fields(Options)})
    deployment = deploy(options)
    print(
        f"Starting {len(deployment.processes)} ROS 2 processes ({options.backend}) with "
        f"ROS_DOMAIN_ID={presence.domain()}. Ctrl-C stops them.",
        flush=True,
    )
    for notice in deployment.notices:
        print(notice, flush=True)
    return supervisor.run(deployment)
