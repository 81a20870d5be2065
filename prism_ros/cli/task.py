"""`prism task`: add, cancel, requeue or list a running fleet's tasks."""

import argparse
import re
import uuid
from typing import TYPE_CHECKING

from prism_ros.cli.running_fleet import add_connection_arguments, talk
from prism_ros.formats.fleet_file import read_fleet
from prism_ros.formats.text_parsing import unknown
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Pose
from prism_ros.world.grid import Cell
from prism_ros.world.tasks import TaskRecord

if TYPE_CHECKING:
    from prism_ros.ros.transport.operator_link import Operator

EXAMPLE = """
prism task add 2,1 25,11
prism task add dock x=3.2,y=-1.5 --fleet lab.yaml --name samples
prism task list
prism task cancel 20
"""

_CELL = re.compile(r"(-?\d{1,9}),(-?\d{1,9})")
_NUMBER = r"(-?\d{1,6}(?:\.\d*)?)"
_METRES = re.compile(rf"x={_NUMBER},y={_NUMBER}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    add = actions.add_parser("add", help="queue a task")
    for end in ("start", "goal"):
        add.add_argument(
            end,
            metavar=end.upper(),
            help="COLUMN,ROW; with --fleet also a place's name, or x=METRES,y=METRES in the map",
        )
    add.add_argument("--fleet", metavar="FLEET", help="the running fleet's file")
    add.add_argument("--name", default="", help="a label for the task")
    add.add_argument(
        "--request-id", metavar="TEXT", help="a repeat with the same text adds no second task"
    )
    for name, text in (("cancel", "drop a task"), ("requeue", "queue a failed task again")):
        actions.add_parser(name, help=text).add_argument("id", type=_task_id, metavar="ID")
    actions.add_parser("list", help="show every task and its state")
    for action in actions.choices.values():
        add_connection_arguments(action)


def run(args: argparse.Namespace) -> int:
    if args.action == "add":
        fleet = read_fleet(args.fleet) if args.fleet else None
        start, goal = locate(args.start, fleet), locate(args.goal, fleet)

    def act(operator: "Operator") -> int:
        if args.action == "list":
            records = operator.list_tasks()
        elif args.action == "add":
            request_id = args.request_id or str(uuid.uuid4())
            records = [operator.add_task(request_id, start, goal, args.name)]
        elif args.action == "cancel":
            records = [operator.cancel_task(args.id)]
        else:
            records = [operator.requeue_task(args.id)]
        print(table(records))
        return 0

    return talk(args, "task", act)


def locate(text: str, fleet: Fleet | None) -> Cell:
    packed = "".join(text.split()).lower()
    if cell := _CELL.fullmatch(packed):
        return int(cell[1]), int(cell[2])
    if fleet is None:
        raise InputError(f"{text!r} is not COLUMN,ROW; for a place or metres, add --fleet FILE")
    if metres := _METRES.fullmatch(packed):
        pose = fleet.frame.from_map(Pose(float(metres[1]), float(metres[2])))
        return fleet.frame.cell_at(pose.x, pose.y)
    for name, place in fleet.places.items():
        if "".join(name.split()).lower() == packed:
            return place
    raise InputError(unknown("place", text, fleet.places))


def table(records: list[TaskRecord]) -> str:
    rows = [("id", "state", "robot", "start", "goal", "name", "reason")]
    for record in records:
        task = record.task
        start, goal = (f"{column},{row}" for column, row in (task.start, task.goal))
        name = "".join(c if c.isprintable() else " " for c in task.name)
        rows.append(
            (str(task.id), record.state.value, record.robot, start, goal, name, record.reason)
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _task_id(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise argparse.ArgumentTypeError(f"{text!r} is not a task's id")
    return int(text)
