"""The public routes below /api/tasks. Each is a call of the dispatcher."""

import re
from collections.abc import Iterator, Mapping
from http import HTTPStatus
from typing import Any

from prism_ros.view.access import Refusal
from prism_ros.view.fleet_link import FleetLink
from prism_ros.view.reply import Reply, json_reply
from prism_ros.view.task_json import check_keys, read_request, task_json
from prism_ros.world.errors import InputError
from prism_ros.world.frames import Frame
from prism_ros.world.limits import MAX_STOPS
from prism_ros.world.tasks import TaskRecord, TaskState

TASKS_PATH = "/api/tasks"
MAX_TASK_ID = 2**31 - 1
DEFAULT_PAGE_TASKS = 100
MAX_PAGE_TASKS = 500
_PATH = re.compile(rf"{TASKS_PATH}(?:/(?P<id>[0-9]{{1,9}})(?:/(?P<action>confirm|cancel))?)?")


class TaskRoutes:
    def __init__(self, link: FleetLink, frame: Frame) -> None:
        self._link, self._frame = link, frame

    @staticmethod
    def serves(path: str) -> bool:
        return bool(_PATH.fullmatch(path))

    def get(self, path: str, query: Mapping[str, str]) -> Reply:
        task_id, action = _parts(path)
        if action:
            raise Refusal(HTTPStatus.METHOD_NOT_ALLOWED, "a command needs POST")
        return self._list(query) if task_id is None else self._reply(self._record(task_id))

    def post(self, path: str, body: Mapping[str, Any]) -> Reply:
        task_id, action = _parts(path)
        if task_id is None:
            return self._add(body)
        if not action:
            raise Refusal(HTTPStatus.METHOD_NOT_ALLOWED, "a task is read with GET")
        check_keys(body, ("stop",) if action == "confirm" else ())
        stop = body.get("stop", 0)
        if "stop" in body and not (type(stop) is int and 1 <= stop <= MAX_STOPS):
            raise InputError(f"stop must be a stop's number, from 1 to {MAX_STOPS}")
        try:
            if action == "confirm":
                return self._reply(self._link.confirm(task_id, stop))
            return self._reply(self._link.cancel(task_id))
        except InputError as error:
            self._record(task_id)  # A task that does not exist is no conflict.
            raise Refusal(HTTPStatus.CONFLICT, error.cause) from None

    def every_record(self) -> Iterator[TaskRecord]:
        first_id: int | None = 0
        while first_id is not None:
            records, first_id = self._page(first_id, MAX_PAGE_TASKS)
            yield from records

    def _add(self, body: Mapping[str, Any]) -> Reply:
        record = self._link.submit(read_request(body))
        if record.state is not TaskState.REFUSED:
            return self._reply(record)
        answer = {"error": record.reason, **task_json(record, self._frame)}
        return json_reply(answer, HTTPStatus.UNPROCESSABLE_ENTITY)

    def _list(self, query: Mapping[str, str]) -> Reply:
        check_keys(query.keys() - {"token"}, ("first_id", "limit"))
        first_id = _whole(query, "first_id", 0, range(MAX_TASK_ID + 1))
        limit = _whole(query, "limit", DEFAULT_PAGE_TASKS, range(1, MAX_PAGE_TASKS + 1))
        records, next_id = self._page(first_id, limit)
        tasks = [task_json(record, self._frame) for record in records]
        return json_reply({"tasks": tasks, "next_id": next_id})

    def _page(self, first_id: int, limit: int) -> tuple[list[TaskRecord], int | None]:
        """Return the records, and the id at which the next page begins if there is one."""
        records = self._link.records(first_id, limit + 1)
        return records[:limit], records[limit].task.id if len(records) > limit else None

    def _record(self, task_id: int) -> TaskRecord:
        for record in self._link.records(task_id, 1):
            if record.task.id == task_id:
                return record
        raise Refusal(HTTPStatus.NOT_FOUND, f"there is no task {task_id}")

    def _reply(self, record: TaskRecord) -> Reply:
        return json_reply(task_json(record, self._frame))


def _parts(path: str) -> tuple[int | None, str | None]:
    match = _PATH.fullmatch(path)
    assert match is not None
    return int(match["id"]) if match["id"] else None, match["action"]


def _whole(query: Mapping[str, str], key: str, default: int, allowed: range) -> int:
    text = query.get(key, str(default))
    if not re.fullmatch("[0-9]{1,10}", text) or int(text) not in allowed:
        raise InputError(f"{key} must be a whole number from {allowed[0]} to {allowed[-1]}")
    return int(text)
