"""Every task and its state, indexed so that no routine step visits them all."""

from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Container, Iterable
from dataclasses import replace
from typing import Any, Protocol

from prism_ros.tasks import reasons
from prism_ros.tasks.task_queue import TaskQueue
from prism_ros.world.errors import InputError
from prism_ros.world.tasks import TaskRecord, TaskState

CHANGES_KEPT = 100
_UNSTARTED = (TaskState.QUEUED, TaskState.ASSIGNED)


class Archive(Protocol):
    def update(self, record: TaskRecord) -> None: ...

    def page(self, first_id: int, limit: int | None) -> list[TaskRecord]: ...


class TaskBook:
    """An `archive` saves each change before it takes effect, and alone keeps old closed tasks."""

    def __init__(self, archive: Archive | None = None) -> None:
        self._archive = archive
        self._changed_ids: deque[int] = deque(maxlen=CHANGES_KEPT)
        self._closed_ids: OrderedDict[int, None] = OrderedDict()
        self.queue = TaskQueue()
        self.records: dict[int, TaskRecord] = {}
        """All of them, until `forget_old` is called."""
        self.counts: Counter[TaskState] = Counter()
        self.cut_off_ids: set[int] = set()
        """The failed tasks that are queued again by themselves when their way clears."""
        self.hemmed_in_by: dict[str, set[int]] = defaultdict(set)
        """For each lost body, the tasks that failed in a deadlock beside it."""
        self.kept_for: dict[str, set[int]] = defaultdict(set)
        """For each lost robot, its own tasks, which are queued again when it is back."""
        self.revision = 0
        """Counts the changes."""

    @property
    def has_open_tasks(self) -> bool:
        return any(count and state.is_open for state, count in self.counts.items())

    def add(self, records: Iterable[TaskRecord], row_ids: Container[int] = ()) -> None:
        """Take records that are saved already. `row_ids` are those of the task list."""
        for record in records:
            self._keep(record, None, record.task.id in row_ids)

    def get(self, task_id: int) -> TaskRecord | None:
        if task_id in self.records:
            return self.records[task_id]
        stored = self._archive.page(task_id, 1) if self._archive and 0 <= task_id < 2**63 else []
        return next((record for record in stored if record.task.id == task_id), None)

    def __getitem__(self, task_id: int) -> TaskRecord:
        if (record := self.get(task_id)) is None:
            raise InputError(f"there is no task {task_id}")
        return record

    def set(self, task_id: int, state: TaskState, robot: str = "", reason: str = "") -> TaskRecord:
        old = self[task_id]
        record = replace(old, state=state, robot=robot, reason=reason, awaits_confirmation=False)
        if state is TaskState.QUEUED:
            record = TaskRecord(old.task)
        elif state is TaskState.DONE:
            record = replace(record, stops_done=len(old.task.route))
        return self._change(old, record)

    def amend(self, task_id: int, **fields: Any) -> TaskRecord:
        old = self[task_id]
        return self._change(old, replace(old, **fields))

    def latest_changes(self) -> tuple[TaskRecord, ...]:
        """Return the records that the last CHANGES_KEPT revisions changed."""
        return tuple(self[task_id] for task_id in sorted(set(self._changed_ids)))

    def forget_old(self) -> None:
        """Leave closed tasks to the archive, so that memory does not grow with the mission."""
        while len(self._closed_ids) > CHANGES_KEPT:
            del self.records[self._closed_ids.popitem(last=False)[0]]

    def _change(self, old: TaskRecord, record: TaskRecord) -> TaskRecord:
        if record != old:
            if self._archive:
                self._archive.update(record)
            self._keep(record, old)
        return record

    def _keep(self, record: TaskRecord, old: TaskRecord | None, is_row: bool = False) -> None:
        task = record.task
        self.records[task.id] = record
        self.counts[record.state] += 1
        if old is not None:
            self.counts[old.state] -= 1
        if record.state not in _UNSTARTED:
            self.queue.discard(task)
        elif old is None or old.state not in _UNSTARTED:
            self.queue.add(task, is_row)
        self._closed_ids.pop(task.id, None)
        if not record.state.is_open:
            self._closed_ids[task.id] = None
        if reasons.is_cut_off(record) and reasons.may_be_retried(record):
            self.cut_off_ids.add(task.id)
        else:
            self.cut_off_ids.discard(task.id)
        if reasons.is_for_lost_robot(record):
            self.kept_for[task.robot].add(task.id)
        elif task.robot in self.kept_for:
            self.kept_for[task.robot].discard(task.id)
        for body in reasons.bodies_of_deadlock(old) if old else ():
            self.hemmed_in_by[body].discard(task.id)
        for body in reasons.bodies_of_deadlock(record):
            self.hemmed_in_by[body].add(task.id)
        self._changed_ids.append(task.id)
        self.revision += 1
