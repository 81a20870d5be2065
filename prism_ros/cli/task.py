"""`prism task`: add, follow, confirm, cancel, requeue or list a running fleet's tasks."""

import argparse
import math
import re
import uuid
from dataclasses import replace
from typing import TYPE_CHECKING

from prism_ros.cli.running_fleet import add_connection_arguments, talk
from prism_ros.formats.text_parsing import quoted
from prism_ros.messages.requests import StopRequest, TaskRequest
from prism_ros.world.errors import InputError
from prism_ros.world.tasks import TaskRecord, TaskState, TaskStop

if TYPE_CHECKING:
    from prism_ros.ros.transport.operator_link import Operator

EXAMPLE = """
prism task add 2,1 25,11
prism task add x=3.2,y=-1.5,yaw=1.57 --robot tb3 --wait
prism task add dock:wait=10 bench:confirm 2,3 --name samples
prism task list
prism task confirm 20
prism task cancel 20
"""

_STOP_OPTION = re.compile(r"(.*):\s*(wait|confirm)\s*(?:=([^:]*))?", re.DOTALL)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    add = actions.add_parser("add", help="queue a task", usage="%(prog)s STOP [STOP ...] [options]")
    add.add_argument(
        "first",
        metavar="STOP",
        help="a place's name, COLUMN,ROW, or x=METRES,y=METRES in the map, which ,yaw=RADIANS "
        "makes an exact pose; then, if wanted, :wait=SECONDS and :confirm or :confirm=SECONDS",
    )
    # With nargs, argparse would no longer take a flag between a start and its goal.
    add.add_argument("second", help=argparse.SUPPRESS).required = False
    add.add_argument("more", nargs="*", default=[], help=argparse.SUPPRESS)
    add.add_argument("--robot", default="", help="the only robot that may do it")
    add.add_argument("--priority", type=int, default=0, help="higher goes first (default: 0)")
    add.add_argument("--name", default="", help="a label for the task")
    add.add_argument("--wait", action="store_true", help="return when the task has ended")
    add.add_argument(
        "--request-id", metavar="TEXT", help="a repeat with the same text adds no second task"
    )
    add.add_argument("--fleet", metavar="FLEET", help="not needed: the dispatcher finds the places")
    for name, text in (
        ("wait", "return when a task has ended, with status 1 unless it is done"),
        ("confirm", "let a robot go on from the stop at which it waits"),
        ("cancel", "drop a task"),
        ("requeue", "queue a failed task again"),
    ):
        actions.add_parser(name, help=text).add_argument("id", type=_whole_number, metavar="ID")
    actions.choices["confirm"].add_argument(
        "--stop", type=_whole_number, default=0, help="confirm only this stop, counted from 1"
    )
    actions.add_parser("list", help="show every task and its state")
    for action in actions.choices.values():
        add_connection_arguments(action)


def run(args: argparse.Namespace) -> int:
    if args.action == "add":
        words = [word for word in (args.first, args.second, *args.more) if word is not None]
        request_id = args.request_id or str(uuid.uuid4())
        stops = tuple(map(read_stop, words))
        request = TaskRequest(stops, args.robot, args.priority, args.name, request_id)

    def act(operator: "Operator") -> int:
        if args.action == "list":
            records = operator.list_tasks()
        elif args.action == "add":
            records = [operator.submit_task(request, prefer_start_and_goal=True)]
        elif args.action == "wait":
            records = [operator.task(args.id)]
        elif args.action == "confirm":
            records = [operator.confirm_stop(args.id, args.stop)]
        elif args.action == "cancel":
            records = [operator.cancel_task(args.id)]
        else:
            records = [operator.requeue_task(args.id)]
        if args.action != "wait":
            print(table(records), flush=True)
        if args.action == "wait" or (args.action == "add" and args.wait):
            ended = operator.wait_for_task(records[0].task.id, math.inf)
            print(table([ended]))
            return 0 if ended.state is TaskState.DONE else 1
        return 0

    return talk(args, "task", act)


def read_stop(word: str) -> StopRequest:
    """Take the options off the end. The rest is the location, which may hold a colon too."""
    if not (option := _STOP_OPTION.fullmatch(word)):
        return StopRequest(word)
    rest, name, value = option.groups()
    try:
        seconds = 0.0 if name == "confirm" and value is None else float(value or "")
    except ValueError:
        raise InputError(f"{quoted(word)}: expected {name}=SECONDS") from None
    if name == "wait":
        return replace(read_stop(rest), wait_s=seconds)
    return replace(read_stop(rest), confirm=True, timeout_s=seconds)


def table(records: list[TaskRecord]) -> str:
    """Only a table with a task of stops has the last column, so that old scripts see no change."""
    rows = [["id", "state", "robot", "start", "goal", "name", "reason", "stops"]]
    for record in records:
        task = record.task
        start, goal = (f"{column},{row}" for column, row in (task.start, task.goal))
        words = str(task.id), record.state.value, record.robot, start, goal, task.name
        rows.append([*map(_printable, (*words, record.reason)), _progress(record)])
    if not any(record.task.stops for record in records):
        rows = [row[:-1] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _progress(record: TaskRecord) -> str:
    if not (stops := record.task.stops):
        return ""
    waits = f", confirm stop {record.stops_done + 1}" if record.awaits_confirmation else ""
    return f"{record.stops_done}/{len(stops)} done{waits}: {' '.join(map(_stop_text, stops))}"


def _stop_text(stop: TaskStop) -> str:
    text = "{},{}".format(*stop.cell) + (":exact" if stop.exact else "")
    text += f":wait={stop.wait_s:g}" if stop.wait_s else ""
    text += ":confirm" if stop.confirm else ""
    return text + (f"={stop.timeout_s:g}" if stop.confirm and stop.timeout_s else "")


def _whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at most 9 digits")
    return int(text)
