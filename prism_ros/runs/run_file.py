"""The run file: the JSON record of a lock-step or driven run (see docs/run-file.md)."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast, get_args

from prism_ros.formats.files import write_whole
from prism_ros.runs.schema import RobotEntry, Run, RunStatus, StopEntry, TaskEntry
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import Task, TaskStop

FORMAT = 1
STATUSES = get_args(RunStatus)
MAX_RUN_FILE_BYTES = 1 << 30
_REASONS_SHOWN = 5


def new_run(
    fleet: Fleet,
    diameter_cells: float,
    status: RunStatus,
    robots: list[RobotEntry],
    tasks: list[TaskEntry],
) -> Run:
    """Return a run with the keys that both kinds have."""
    grid = fleet.grid
    return {
        "format": FORMAT,
        "map": {"width": grid.width, "height": grid.height, "rows": list(grid.rows)},
        "radio": {
            "comm": fleet.radio.comm,
            "diameter_cells": diameter_cells if math.isfinite(diameter_cells) else None,
        },
        "origin": list(fleet.frame.origin),
        "places": {name: list(cell) for name, cell in fleet.places.items()},
        "chargers": [_stop_entry(charger.place) for charger in fleet.chargers],
        "seed": fleet.seed,
        "status": status,
        "stats": {},
        "robots": robots,
        "tasks": tasks,
    }


def task_entry(
    task: Task,
    robot: int | None = None,
    started: float | None = None,
    finished: float | None = None,
    reason: str = "",
    stops_done: int = 0,
) -> TaskEntry:
    """Return one item of a run's `tasks`. A task that is not finished needs a reason."""
    entry: TaskEntry = {
        "id": task.id,
        "name": task.name,
        "start": list(task.start),
        "goal": list(task.goal),
        "release": task.release,
        "robot": robot,
        "started": started,
        "finished": finished,
    }
    if task.stops:
        entry["stops"] = list(map(_stop_entry, task.stops))
        entry["stops_done"] = stops_done if finished is None else len(task.stops)
    if task.robot:
        entry["named_robot"] = task.robot
    if task.priority:
        entry["priority"] = task.priority
    return entry if finished is not None else {**entry, "reason": reason}


def _stop_entry(stop: TaskStop) -> StopEntry:
    entry: StopEntry = {"cell": list(stop.cell)}
    if stop.wait_s:
        entry["wait_s"] = stop.wait_s
    if stop.confirm:
        entry["confirm"] = True
    if stop.timeout_s:
        entry["timeout_s"] = stop.timeout_s
    if stop.exact:
        entry["pose"] = list(stop.pose)
    return entry


def is_done(task: TaskEntry) -> bool:
    """A task of a resumed mission may be done though this run has no time for it."""
    return task["finished"] is not None or task.get("state") == "done"


def is_driven(run: Run) -> bool:
    """Tell a run in metres and seconds from one in cells and steps."""
    return "poses" in run["robots"][0]


def write_run(path: Path | str, run: Run) -> None:
    write_whole(Path(path), json.dumps(run, separators=(",", ":"), allow_nan=False) + "\n")


def read_run(path: Path | str) -> Run:
    """Read a run file and check its shape. `validator.validate` checks what happened in it."""
    try:
        if Path(path).stat().st_size > MAX_RUN_FILE_BYTES:
            raise InputError(f"a run file may have at most {MAX_RUN_FILE_BYTES >> 20} MB", path)
        run = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from error
    except json.JSONDecodeError as error:
        cause = f"not a run file: broken JSON at column {error.colno} ({error.msg})"
        raise InputError(cause, path, error.lineno) from error
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError("not a run file: it is not JSON text of a usual form", path) from error
    try:
        check_shape(run)
    except InputError as error:
        raise InputError(error.cause, path) from error
    return cast(Run, run)


def summary(run: Run) -> str:
    """Say in a line how the run went, and in a few more why tasks were not done."""
    tasks, stats = run["tasks"], run.get("stats", {})
    undone = [task for task in tasks if not is_done(task)]
    done = f"{len(tasks) - len(undone)} of {len(tasks)} tasks done"
    if is_driven(run):
        parts = [f"{done} in {run['makespan']:.1f} s" if run.get("makespan") else done]
        if "closest_m" in stats:
            parts.append(f"closest approach {stats['closest_m']:.2f} m")
    else:
        parts = [done]
        costs = {"sum of costs": run.get("sum_of_costs"), "makespan": run.get("makespan")}
        parts += [f"{name} {cost}" for name, cost in costs.items() if cost is not None]
        if "planning_seconds" in run:
            parts.append(f"planning {run['planning_seconds']:.2f} s")
    parts += [f"{key} {stats[key]:.0f}" for key in ("contacts", "replans") if key in stats]
    lines = [f"{run['status']}: {', '.join(parts)}"]
    lines += [f"  task {task['id']}: {task.get('reason')}" for task in undone[:_REASONS_SHOWN]]
    if len(undone) > _REASONS_SHOWN:
        lines.append(f"  and {len(undone) - _REASONS_SHOWN} more not done")
    return "\n".join(lines)


def check_shape(run: Any) -> None:
    """Raise InputError unless every key that readers rely on is there, with the right type."""
    if not isinstance(run, dict) or "format" not in run:
        raise InputError("not a run file: it has no 'format'")
    if run["format"] != FORMAT:
        raise InputError(f"format {run['format']!r} is not the run format {FORMAT} that this reads")
    _key(run, "", "status", STATUSES.__contains__, f"one of {', '.join(STATUSES)}")
    if _optional_key(run, "", "map", _is_object, "an object"):
        _check_map(run["map"])
    _optional_key(run, "", "origin", lambda value: _is_numbers(value, 3), "[x, y, yaw]")
    _optional_key(run, "", "places", _is_places, "an object of [column, row]")
    if _optional_key(run, "", "chargers", _is_objects, "a list of objects"):
        for index, charger in enumerate(run["chargers"]):
            _check_stop(charger, f"chargers[{index}].")
    for key in ("sum_of_costs", "makespan", "planning_seconds"):
        _optional_key(run, "", key, _is_number, "a number")
    _optional_key(run, "", "stats", _is_figures, "an object of numbers")
    if _optional_key(run, "", "radio", _is_object, "an object"):
        _key(run["radio"], "radio.", "diameter_cells", _is_number_or_null, "a number or null")
    robots = _key(run, "", "robots", _is_objects, "a list of objects")
    if not robots:
        raise InputError("robots is empty")
    driven = is_driven(cast(Run, run))
    if driven:
        for key in ("cell_size", "robot_radius"):
            _key(run, "", key, _is_positive, "a positive number")
    for index, robot in enumerate(robots):
        _check_robot(robot, f"robots[{index}].", driven)
    for index, task in enumerate(_key(run, "", "tasks", _is_objects, "a list of objects")):
        _check_task(task, f"tasks[{index}].", len(robots))


def _check_map(section: dict[str, Any]) -> None:
    rows = _key(section, "map.", "rows", _is_texts, "a list of strings")
    try:
        grid = Grid(rows)
    except ValueError as error:
        raise InputError(f"map.rows: {error}") from error
    _key(section, "map.", "width", lambda width: width == grid.width, f"{grid.width}")
    _key(section, "map.", "height", lambda height: height == grid.height, f"{grid.height}")


def _check_robot(robot: dict[str, Any], place: str, driven: bool) -> None:
    _key(robot, place, "id", _is_text, "a string")
    if driven:
        poses = _items(robot, place, "poses", lambda pose: _is_numbers(pose, 4), "[t, x, y, yaw]")
        for index in range(1, len(poses)):
            if poses[index][0] <= poses[index - 1][0]:
                raise InputError(f"{place}poses[{index}] is not later than the pose before it")
        _optional_key(robot, place, "radius", _is_positive, "a positive number")
        if "handled" in robot:
            _items(robot, place, "handled", _is_interval, "[from, to or null]")
    elif not _items(robot, place, "path", _is_cell, "[column, row]"):
        raise InputError(f"{place}path is empty")
    if "states" in robot:
        states = _items(robot, place, "states", _is_state, "[time, {changes}]")
        for index in range(1, len(states)):
            if states[index][0] < states[index - 1][0]:
                raise InputError(f"{place}states[{index}] is earlier than the state before it")


def _check_task(task: dict[str, Any], place: str, robot_count: int) -> None:
    def is_robot(index: Any) -> bool:
        return index is None or (type(index) is int and 0 <= index < robot_count)

    _key(task, place, "id", lambda value: type(value) is int, "a whole number")
    _key(task, place, "finished", _is_number_or_null, "a time or null")
    for key in ("start", "goal"):
        _optional_key(task, place, key, _is_cell, "[column, row]")
    _optional_key(task, place, "robot", is_robot, "an index into robots, or null")
    _optional_key(task, place, "started", _is_number_or_null, "a time or null")
    _optional_key(task, place, "release", _is_number, "a time")
    for key in ("name", "reason", "state", "named_robot"):
        _optional_key(task, place, key, _is_text, "a string")
    for key in ("priority", "stops_done"):
        _optional_key(task, place, key, lambda value: type(value) is int, "a whole number")
    if _optional_key(task, place, "stops", _is_objects, "a list of objects"):
        for index, stop in enumerate(task["stops"]):
            _check_stop(stop, f"{place}stops[{index}].")


def _check_stop(stop: dict[str, Any], place: str) -> None:
    _key(stop, place, "cell", _is_cell, "[column, row]")
    for key in ("wait_s", "timeout_s"):
        _optional_key(stop, place, key, _is_number, "a time")
    _optional_key(stop, place, "confirm", lambda value: type(value) is bool, "true or false")
    _optional_key(stop, place, "pose", lambda value: _is_numbers(value, 3), "[x, y, yaw]")


_Test = Callable[[Any], bool]


def _key(section: dict[str, Any], place: str, key: str, test: _Test, wanted: str) -> Any:
    if key not in section:
        raise InputError(f"{place}{key} is missing")
    if not test(section[key]):
        raise InputError(f"{place}{key} must be {wanted}, not {section[key]!r:.60}")
    return section[key]


def _optional_key(section: dict[str, Any], place: str, key: str, test: _Test, wanted: str) -> bool:
    if key in section:
        _key(section, place, key, test, wanted)
    return key in section


def _items(section: dict[str, Any], place: str, key: str, test: _Test, wanted: str) -> list[Any]:
    items: list[Any] = _key(section, place, key, _is_list, "a list")
    for index, item in enumerate(items):
        if not test(item):
            raise InputError(f"{place}{key}[{index}] must be {wanted}, not {item!r:.60}")
    return items


def _is_list(value: Any, length: int | None = None) -> bool:
    return isinstance(value, list | tuple) and length in (None, len(value))


def _is_object(value: Any) -> bool:
    return isinstance(value, dict)


def _is_objects(value: Any) -> bool:
    return _is_list(value) and all(map(_is_object, value))


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_texts(value: Any) -> bool:
    return _is_list(value) and all(map(_is_text, value))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e18


def _is_number_or_null(value: Any) -> bool:
    return value is None or _is_number(value)


def _is_positive(value: Any) -> bool:
    return _is_number(value) and value > 0


def _is_figures(value: Any) -> bool:
    return _is_object(value) and all(map(_is_number, value.values()))


def _is_cell(value: Any) -> bool:
    return _is_list(value, 2) and all(type(part) is int and abs(part) < 1 << 31 for part in value)


def _is_places(value: Any) -> bool:
    return _is_object(value) and all(map(_is_cell, value.values()))


def _is_numbers(value: Any, length: int) -> bool:
    return _is_list(value, length) and all(map(_is_number, value))


def _is_interval(value: Any) -> bool:
    return _is_list(value, 2) and _is_number(value[0]) and _is_number_or_null(value[1])


def _is_state(value: Any) -> bool:
    if not (_is_list(value, 2) and _is_number(value[0]) and _is_object(value[1])):
        return False
    return all(_STATE_TESTS[key](item) for key, item in value[1].items() if key in _STATE_TESTS)


_STATE_TESTS: dict[str, _Test] = {
    **dict.fromkeys(("links", "bounded", "infinite", "waiting_for"), _is_texts),
    **dict.fromkeys(("leader", "activity", "stage"), _is_text),
    "task": lambda value: value is None or type(value) is int,
}
