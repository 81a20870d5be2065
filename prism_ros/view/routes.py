"""What each address of the live view does."""

import json
from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import Any, NamedTuple, Protocol

from prism_ros.view.access import Refusal
from prism_ros.view.live_state import LiveState
from prism_ros.view.page import live_page
from prism_ros.view.task_csv import tasks_csv
from prism_ros.world.errors import InputError
from prism_ros.world.grid import Cell
from prism_ros.world.limits import MAX_LABEL_LENGTH
from prism_ros.world.tasks import TaskRecord, TaskState

MAX_TASK_ID = 2**31 - 1
_KEYS = {"robot", "id", "request_id", "start", "goal"}


class FleetLink(Protocol):
    """The way to a running fleet. Its methods are called from many threads.

    They raise InputError when the fleet refuses, and TimeoutError when it does not answer.
    """

    def watch(self) -> None:
        """Someone is looking: feed the LiveState for some time to come."""

    def stop(self, robot: str) -> None:
        """Latch the emergency stop; "" is the whole fleet."""

    def resume(self, robot: str) -> None: ...

    def add(self, request_id: str, start: Cell, goal: Cell) -> TaskRecord: ...

    def cancel(self, task_id: int) -> TaskRecord: ...

    def requeue(self, task_id: int) -> TaskRecord: ...

    def list_tasks(self) -> None:
        """Bring the LiveState's tasks up to date before returning."""


class Reply(NamedTuple):
    content_type: str
    text: str
    status: HTTPStatus = HTTPStatus.OK


def json_reply(value: object, status: HTTPStatus = HTTPStatus.OK) -> Reply:
    return Reply("application/json", json.dumps(value, separators=(",", ":")), status)


class Routes:
    """Answers the page's requests from the LiveState, and passes its commands on."""

    def __init__(self, state: LiveState, link: FleetLink) -> None:
        self._state = state
        self._link = link
        self._page = live_page()
        self._commands: dict[str, Callable[[Mapping[str, Any]], str]] = {
            "/api/stop": self._stop,
            "/api/resume": self._resume,
            "/api/add": self._add,
            "/api/cancel": lambda body: _outcome(link.cancel(_task_id(body))),
            "/api/requeue": lambda body: _outcome(link.requeue(_task_id(body))),
        }

    def get(self, path: str, query: Mapping[str, str]) -> Reply:
        if path == "/":
            return Reply("text/html", self._page)
        if path == "/api/state":
            self._link.watch()
            return json_reply(self._state.snapshot(query.get("scene", ""), query.get("tasks", "")))
        if path == "/tasks.csv":
            self._link.list_tasks()
            return Reply("text/csv", tasks_csv(self._state.tasks()))
        if path in self._commands:
            raise Refusal(HTTPStatus.METHOD_NOT_ALLOWED, "a command needs POST")
        raise Refusal(HTTPStatus.NOT_FOUND, "there is no such page")

    def post(self, path: str, content: bytes) -> Reply:
        if path not in self._commands:
            raise Refusal(HTTPStatus.NOT_FOUND, "there is no such command")
        try:
            body = json.loads(content or b"{}")
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict):
            raise InputError("the body must be a JSON object")
        # A misspelt "robot" would otherwise resume the whole fleet.
        if unknown := sorted(set(body) - _KEYS):
            raise InputError(f"no command takes {unknown[0]!r}")
        return json_reply({"message": self._commands[path](body)})

    def _stop(self, body: Mapping[str, Any]) -> str:
        robot = self._robot(body)
        self._link.stop(robot)
        return f"Stopped {robot or 'the fleet'}"

    def _resume(self, body: Mapping[str, Any]) -> str:
        robot = self._robot(body)
        self._link.resume(robot)
        return f"Resumed {robot or 'the fleet'}"

    def _add(self, body: Mapping[str, Any]) -> str:
        start, goal = self._cell(body, "start"), self._cell(body, "goal")
        return _outcome(self._link.add(_text(body, "request_id"), start, goal))

    def _robot(self, body: Mapping[str, Any]) -> str:
        name = _text(body, "robot")
        if name and not self._state.knows_robot(name):
            raise InputError(f"there is no robot {name!r}")
        return name

    def _cell(self, body: Mapping[str, Any], key: str) -> Cell:
        value = body.get(key)
        if not isinstance(value, list) or [type(part) for part in value] != [int, int]:
            raise InputError(f"{key} must be [column, row]")
        cell = value[0], value[1]
        if not self._state.fleet.grid.is_free(cell):
            raise InputError(f"{key} {cell} is not a free cell")
        return cell


def _text(body: Mapping[str, Any], key: str) -> str:
    value = body.get(key, "")
    if not isinstance(value, str) or len(value) > MAX_LABEL_LENGTH or not value.isprintable():
        raise InputError(f"{key} must be printable text of {MAX_LABEL_LENGTH} characters at most")
    return value


def _task_id(body: Mapping[str, Any]) -> int:
    value = body.get("id")
    if type(value) is not int or not 0 <= value <= MAX_TASK_ID:
        raise InputError("id must be a task's number")
    return value


def _outcome(record: TaskRecord) -> str:
    if record.state is TaskState.REFUSED:
        raise InputError(record.reason)
    return f"Task {record.task.id} is {record.state.value}"
