"""The tasks that a watcher keeps, so that its memory does not grow with the mission."""

import heapq
from collections.abc import Iterable

from prism_ros.tasks.task_book import CHANGES_KEPT
from prism_ros.world.tasks import TaskRecord, TaskState

CLOSED_KEPT = CHANGES_KEPT
"""Of each closed state. With fewer, a repeated change would bring a forgotten task back."""


class TaskWindow:
    """Every open task, and those that were closed last."""

    def __init__(self) -> None:
        self.revision = 0
        """Grows with each change."""
        self._begin(None)

    def _begin(self, mission: int | None) -> None:
        self._mission = mission
        self._records: dict[TaskState, dict[int, TaskRecord]] = {state: {} for state in TaskState}
        # A bit for each id, since a count would take a task that is read again for another.
        self._done_bits = 0
        self.total = 0
        self.revision += 1

    @property
    def done(self) -> int:
        return self._done_bits.bit_count()

    def take(self, records: Iterable[TaskRecord], mission: int | None = None) -> None:
        """Take tasks that may have changed. Those of another mission replace all."""
        if mission != self._mission:
            self._begin(mission)
        for record in records:
            task_id, alike = record.task.id, self._records[record.state]
            if task_id < 0 or alike.get(task_id) == record:
                continue
            for kept in self._records.values():
                kept.pop(task_id, None)
            alike[task_id] = record
            if not record.state.is_open and len(alike) > CLOSED_KEPT:
                del alike[next(iter(alike))]
            if record.state is TaskState.DONE:
                self._done_bits |= 1 << task_id
            self.total = max(self.total, task_id + 1)
            self.revision += 1

    def records(self, most_queued: int) -> list[TaskRecord]:
        """Return them in the order of their ids. Of a long queue, only its head."""
        queued = self._records[TaskState.QUEUED].values()
        chosen = heapq.nsmallest(most_queued, queued, lambda r: (-r.task.priority, r.task.id))
        for state, records in self._records.items():
            chosen += () if state is TaskState.QUEUED else records.values()
        return sorted(chosen, key=lambda record: record.task.id)
