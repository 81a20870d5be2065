"""The task list on the wire: its publisher at the dispatcher, and a copy for those who watch."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node

import prism_ros.srv as srv
from prism_ros.messages.station import TaskChanges, TaskList
from prism_ros.ros.transport import topics
from prism_ros.ros.transport.conversion import to_message, to_record
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.world.tasks import TaskRecord

PAGE_TASKS = 1000
_ASK_AGAIN_S = 3.0
_LISTING_TIME_SHARE = 0.1
"""A long task list is published less often, so that this takes no more of the node's time."""


def describe(record: TaskRecord) -> str:
    reason = f": {record.reason}" if record.reason else ""
    return f"task {record.task.id} is {record.state.value}{reason}"


def follows(changes: TaskChanges, known: TaskChanges | None) -> bool:
    """Tell whether a reader that had `known` has missed nothing before `changes`."""
    return known is not None and known.source == changes.source and known.revision >= changes.since


def mission_of(changes: TaskChanges) -> int:
    return changes.source >> 32


class TaskPublisher:
    """Publishes the latest changes, and the whole list only while somebody subscribes to it."""

    def __init__(self, node: Node, dispatcher: Dispatcher) -> None:
        self._node, self._dispatcher = node, dispatcher
        self._publish_changes = topics.publisher(node, topics.TASK_CHANGES)
        self._whole = self._whole_list_publisher()
        self._published_revision = -1
        self._listed_revision: int | None = None
        self._next_listing_at = 0.0
        self._next_id = 0
        self._messages: dict[int, tuple[TaskRecord, Any]] = {}
        node.create_service(srv.ListTasks, topics.LIST_TASKS, self._list)

    def publish(self) -> None:
        revision = self._dispatcher.book.revision
        if revision != self._published_revision:
            self._note(changes := self._dispatcher.changes())
            self._published_revision = revision
            self._publish_changes(changes)
        began = time.monotonic()
        if revision == self._listed_revision or began < self._next_listing_at:
            return
        if self._whole.get_subscription_count():
            if not self._convert_a_page():
                return
            tasks = to_message(TaskList((), self._dispatcher.finished))
            tasks.records = [message for _, message in self._messages.values()]
            self._whole.publish(tasks)
            self._listed_revision = revision
            self._next_listing_at = began + (time.monotonic() - began) / _LISTING_TIME_SHARE
            return
        self._messages, self._next_id = {}, 0
        if self._listed_revision is not None:
            # A publisher keeps its last list, and would hand that stale one to the next subscriber.
            self._node.destroy_publisher(self._whole)
            self._whole, self._listed_revision = self._whole_list_publisher(), None

    def _note(self, changes: TaskChanges) -> None:
        """Keep the converted messages up to date, or begin again after too many changes."""
        if changes.since > self._published_revision:
            self._messages, self._next_id = {}, 0
        for record in changes.records:
            if record.task.id in self._messages and self._messages[record.task.id][0] != record:
                self._messages[record.task.id] = record, to_message(record)

    def _convert_a_page(self) -> bool:
        """Tell whether every record now has its message. All at once would hold up a tick."""
        page = self._dispatcher.records(self._next_id, PAGE_TASKS)
        self._messages |= {record.task.id: (record, to_message(record)) for record in page}
        self._next_id = page[-1].task.id + 1 if page else self._next_id
        return len(page) < PAGE_TASKS

    def _whole_list_publisher(self) -> Any:
        topic = topics.TASKS
        return self._node.create_publisher(topic.message_type, topic.name, topic.qos)

    def _list(self, request: Any, response: Any) -> Any:
        records = self._dispatcher.records(request.first_id, request.limit or None)
        response.records = [to_message(record) for record in records]
        return response


class TaskMirror:
    """Follows the changes, and reads the whole list in pages whenever it has missed some.

    Call `poll` a few times a second.
    """

    def __init__(
        self, node: Node, on_change: Callable[[Sequence[TaskRecord]], object] = lambda _: None
    ) -> None:
        self._node, self._on_change = node, on_change
        self._client = node.create_client(srv.ListTasks, topics.LIST_TASKS)
        self._newest: TaskChanges | None = None
        self._pages: dict[int, TaskRecord] | None = None
        self._changed_meanwhile: dict[int, TaskRecord] = {}
        self._request: Any = None
        self._asked_at = 0.0
        self.records: dict[int, TaskRecord] = {}
        self.finished = False
        """The copy is whole, and no task is open."""
        self.is_whole = False

    @property
    def mission(self) -> int | None:
        """That of the dispatcher which was last heard."""
        return None if self._newest is None else mission_of(self._newest)

    def subscribe(self) -> None:
        topics.subscribe(self._node, topics.TASK_CHANGES, self._take)

    def poll(self) -> None:
        if self._pages is None:
            return
        if self._request is not None and self._request.done():
            page = [to_record(TaskRecord, record) for record in self._request.result().records]
            self._pages |= {record.task.id: record for record in page}
            self._request = None
            if len(page) < PAGE_TASKS:
                self.records, self._pages = self._pages | self._changed_meanwhile, None
                self._announce(list(self.records.values()))
                return
        if time.monotonic() - self._asked_at > _ASK_AGAIN_S:
            self._drop_request()
        if self._request is None and self._client.service_is_ready():
            first_id = next(reversed(self._pages), -1) + 1
            request = srv.ListTasks.Request(first_id=first_id, limit=PAGE_TASKS)
            self._request, self._asked_at = self._client.call_async(request), time.monotonic()

    def _take(self, changes: TaskChanges) -> None:
        known, self._newest = self._newest, changes
        records = {record.task.id: record for record in changes.records}
        if not follows(changes, known):
            self._drop_request()
            self.records, self._changed_meanwhile = {}, {}
            self._pages = {} if changes.since else None
            self.is_whole = self.finished = False
        if self._pages is None:
            self.records |= records
            self._announce(changes.records)
        else:
            self._changed_meanwhile |= records

    def _announce(self, changed: Sequence[TaskRecord]) -> None:
        assert self._newest is not None
        self.is_whole, self.finished = True, self._newest.finished
        self._on_change(changed)

    def _drop_request(self) -> None:
        if self._request is not None:
            self._client.remove_pending_request(self._request)
            self._request = None
