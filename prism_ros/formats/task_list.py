"""Reads a task list of any format, and places a number of robots by it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from prism_ros.formats.files import FilePath, read_text
from prism_ros.formats.locations import Locator
from prism_ros.formats.movingai import is_scenario, parse_scenario
from prism_ros.formats.task_table import checked_release, parse_task_table
from prism_ros.formats.text_parsing import plain_name
from prism_ros.formats.yaml_tree import Node, check_format, is_yaml, parse_yaml
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import RobotSpec
from prism_ros.world.grid import Cell, Grid
from prism_ros.world.limits import MAX_TASKS
from prism_ros.world.tasks import Task

TASK_KEYS = ("start", "goal", "release", "name")


@dataclass(frozen=True)
class TaskList:
    tasks: Sequence[Task]
    is_scenario: bool = False


def read_task_list(
    path: FilePath, locator: Locator, robots: int = 0, rows: int | None = None
) -> TaskList:
    """Of a scenario, only `rows` rows are read, and the first `robots` must start apart."""
    text = read_text(path)
    if is_scenario(text) or str(path).lower().endswith(".scen"):
        return TaskList(parse_scenario(text, path, locator.floor.grid, rows, robots), True)
    if not is_yaml(text, path):
        return TaskList(parse_task_table(text, path, locator))
    root = parse_yaml(text, path)
    if isinstance(root.value, list):
        return TaskList(tasks_from(root, locator))
    check_format(root)
    fields = root.fields(("format", "places", "tasks"), ("tasks",))
    if "places" in fields:
        locator.add_places(fields["places"].entries())
    return TaskList(tasks_from(fields["tasks"], locator))


def tasks_from(node: Node, locator: Locator) -> list[Task]:
    if len(node.items()) > MAX_TASKS:
        raise node.error(f"more than the limit of {MAX_TASKS:,} tasks")
    return [_task(index, item, locator) for index, item in enumerate(node.items())]


def robots_on_starts(grid: Grid, listed: TaskList, count: int, file: FilePath) -> list[RobotSpec]:
    """Put robot i on the start of task i, already doing it if it is released at once.

    A robot whose start is taken, or that has no task, stands on the nearest cell left.
    """
    tasks = listed.tasks
    if not tasks:
        raise InputError("has no task, and robots given by number start where tasks do", file)
    if listed.is_scenario and count > len(tasks):
        raise InputError(f"{count} robots need a row each to start on; it has {len(tasks)}", file)
    holder: dict[Cell, int] = {}
    for index, task in enumerate(tasks[:count]):
        holder.setdefault(task.start, index)
    starts = {index: cell for cell, index in holder.items()}
    searches: dict[Cell, tuple[deque[Cell], set[Cell]]] = {}
    robots = []
    for index in range(count):
        task = tasks[index % len(tasks)]
        started = task.id if index in starts and not task.release else None
        if index not in starts:
            # Robots that share a start carry on one search, so that many cost no more than it.
            queue, seen = searches.setdefault(task.start, (deque([task.start]), {task.start}))
            while queue and queue[0] in holder:
                column, row = queue.popleft()
                around = (column, row - 1), (column - 1, row), (column + 1, row), (column, row + 1)
                fresh = [cell for cell in around if cell not in seen and grid.is_free(cell)]
                queue.extend(fresh)
                seen.update(fresh)
            if not queue:
                raise InputError(
                    f"there is no room for {count} robots around {list(task.start)}", file
                )
            starts[index], holder[queue[0]] = queue[0], index
        robots.append(RobotSpec(f"tb{index}", starts[index], first_task=started))
    return robots


def _task(index: int, node: Node, locator: Locator) -> Task:
    fields = node.fields(TASK_KEYS, ("start", "goal"))
    when = fields.get("release")
    release = when.checked(checked_release, when.number()) if when else 0.0
    label = fields.get("name")
    name = label.checked(plain_name, label.text()) if label else ""
    return Task(index, locator.read(fields["start"]), locator.read(fields["goal"]), release, name)
