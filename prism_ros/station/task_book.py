"""The list of tasks: what operators add, cancel and queue again, written through to the journal."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from prism_ros.station.journal import Journal
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet
from prism_ros.world.tasks import Task, TaskRecord, TaskState


class TaskBook:
    """Every task and its state."""

    def __init__(self, fleet: Fleet, journal: Journal, refusal: Callable[[Task], str]) -> None:
        self._journal = journal
        self._refusal = refusal
        stored = journal.load()
        if stored and journal.fact("map") != fleet.grid.fingerprint:
            raise InputError(
                "this task journal belongs to another map; move it away or name another",
                journal.path,
            )
        journal.set_fact("map", fleet.grid.fingerprint)
        self._ids = {request: record.task.id for request, record in stored.items()}
        self.records = {record.task.id: record for record in stored.values()}
        self.open_ids = {id_ for id_, record in self.records.items() if record.state.is_open}
        # Naming a row by its content makes a restart harmless and an edited row a new task.
        rows = {f"fleet file row {t.id}: {t.start} to {t.goal}": t for t in fleet.tasks}
        new_rows = {request: task for request, task in rows.items() if request not in self._ids}
        added = self._insert(new_rows.items())
        self.new_rows = {
            task.id: r.task.id for task, r in zip(new_rows.values(), added, strict=True)
        }
        """The task id of each row of the fleet file that the journal did not yet hold."""

    def _insert(self, requests: Iterable[tuple[str, Task]]) -> list[TaskRecord]:
        entries = []
        for id_, (request, task) in enumerate(requests, len(self.records)):
            reason = self._refusal(task)
            state = TaskState.REFUSED if reason else TaskState.QUEUED
            entries.append((request, TaskRecord(replace(task, id=id_), state, reason=reason)))
        self._journal.insert(entries)
        for request, record in entries:
            self._ids[request] = record.task.id
            self._keep(record)
        return [record for _, record in entries]

    def _keep(self, record: TaskRecord) -> None:
        self.records[record.task.id] = record
        if record.state.is_open:
            self.open_ids.add(record.task.id)
        else:
            self.open_ids.discard(record.task.id)

    def add(self, request_id: str, task: Task) -> TaskRecord:
        """Add a task, or return the one that this request made before."""
        request_id = request_id or f"unnamed request {len(self.records)}"
        if request_id not in self._ids:
            return self._insert([(request_id, task)])[0]
        record = self.records[self._ids[request_id]]
        if (record.task.start, record.task.goal) != (task.start, task.goal):
            raise InputError(
                f"request {request_id!r} already made task {record.task.id}, "
                f"from {record.task.start} to {record.task.goal}"
            )
        return record

    def find(self, task_id: int) -> TaskRecord:
        if task_id not in self.records:
            raise InputError(f"there is no task {task_id}")
        return self.records[task_id]

    def set(self, task_id: int, state: TaskState, robot: str = "", reason: str = "") -> TaskRecord:
        record = TaskRecord(self.records[task_id].task, state, robot, reason)
        if record != self.records[task_id]:
            self._journal.update(record)
            self._keep(record)
        return record

    def in_state(self, *states: TaskState) -> list[TaskRecord]:
        """Return the open tasks in any of these states, oldest first."""
        records = (self.records[id_] for id_ in sorted(self.open_ids))
        return [record for record in records if record.state in states]
