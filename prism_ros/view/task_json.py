"""Tasks as the public routes take and give them. The dispatcher judges what they ask for."""

from collections.abc import Collection, Mapping
from typing import Any

from prism_ros.formats.text_parsing import unknown
from prism_ros.messages.requests import StopRequest, TaskRequest
from prism_ros.world.errors import InputError
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.limits import MAX_LABEL_LENGTH
from prism_ros.world.tasks import TaskRecord, TaskStop

_TASK_KEYS = ("start", "goal", "stops", "robot", "priority", "name", "request_id")
_STOP_KEYS = ("at", "wait_s", "confirm", "timeout_s")
_LOCATION_FORMS = 'a place\'s name, [column, row], or {"x", "y"} in metres with an optional "yaw"'
_LARGEST_NUMBER = 1e9
"""Anything below this fits the fields of a request's message."""


def read_request(body: Mapping[str, Any]) -> TaskRequest:
    check_keys(body, _TASK_KEYS)
    ends = [key for key in ("start", "goal") if key in body]
    if ends and "stops" in body:
        raise InputError(f"a task has stops or a {ends[-1]}, not both")
    if "goal" in body:
        stops = [StopRequest(_location(body[key], key)) for key in ends]
    elif "stops" not in body:
        raise InputError("a task needs a goal, or stops")
    elif isinstance(body["stops"], list):
        stops = [_stop(stop, number) for number, stop in enumerate(body["stops"], 1)]
    else:
        raise InputError("stops must be a list")
    priority = body.get("priority", 0)
    if not (_is_number(priority) and priority == int(priority)):
        raise InputError("priority must be a whole number of at most nine digits")
    robot, name, request_id = (read_text(body, key) for key in ("robot", "name", "request_id"))
    return TaskRequest(tuple(stops), robot, int(priority), name, request_id)


def check_keys(given: Collection[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise InputError(unknown("key", key, known))


def read_text(body: Mapping[str, Any], key: str) -> str:
    value = body.get(key, "")
    if not isinstance(value, str) or len(value) > MAX_LABEL_LENGTH or not value.isprintable():
        raise InputError(f"{key} must be printable text of {MAX_LABEL_LENGTH} characters at most")
    return value


def task_json(record: TaskRecord, frame: Frame) -> dict[str, Any]:
    task = record.task
    return {
        "id": task.id,
        "name": task.name,
        "state": record.state.value,
        "reason": record.reason,
        "robot": record.robot,
        "named_robot": task.robot,
        "priority": task.priority,
        "stops": [_stop_json(stop, frame) for stop in task.route],
        "stops_done": record.stops_done,
        "awaits_confirmation": record.awaits_confirmation,
    }


def pose_json(pose: Pose, frame: Frame) -> dict[str, float]:
    """Return a pose of the grid frame in the map frame."""
    return {key: round(value, 4) + 0.0 for key, value in frame.to_map(pose)._asdict().items()}


def _stop_json(stop: TaskStop, frame: Frame) -> dict[str, Any]:
    at = pose_json(stop.pose, frame) if stop.exact else stop.cell
    return {"at": at, "wait_s": stop.wait_s, "confirm": stop.confirm, "timeout_s": stop.timeout_s}


def _stop(value: Any, number: int) -> StopRequest:
    if not isinstance(value, dict) or value.keys() & set(Pose._fields):
        return StopRequest(_location(value, f"stop {number}"))
    try:
        check_keys(value, _STOP_KEYS)
        confirm = value.get("confirm", False)
        if not isinstance(confirm, bool):
            raise InputError("confirm must be true or false")
        wait_s, timeout_s = _seconds(value, "wait_s"), _seconds(value, "timeout_s")
        return StopRequest(_location(value.get("at"), "at"), wait_s, confirm, timeout_s)
    except InputError as error:
        raise InputError(f"stop {number}: {error.cause}") from None


def _location(value: Any, what: str) -> str:
    """Return it in the form of `formats.stop_text`."""
    if isinstance(value, str):
        return read_text({what: value}, what)
    if isinstance(value, list) and len(value) == 2 and all(map(_is_number, value)):
        if value == [int(part) for part in value]:
            return f"{int(value[0])},{int(value[1])}"
    elif (
        isinstance(value, dict)
        and value.keys() - {"yaw"} == {"x", "y"}
        and all(map(_is_number, value.values()))
    ):
        return ",".join(f"{key}={value[key]:.6f}" for key in Pose._fields if key in value)
    raise InputError(f"{what} must be {_LOCATION_FORMS}")


def _seconds(stop: Mapping[str, Any], key: str) -> float:
    if not _is_number(value := stop.get(key, 0)):
        raise InputError(f"{key} must be a number of seconds, of at most nine digits")
    return float(value)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST_NUMBER
