"""Every task and its state, indexed so that no routine step visits them all."""

import heapq
import math
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable
from itertools import islice

from prism_ros.tasks import reasons
from prism_ros.world.errors import InputError
from prism_ros.world.tasks import Task, TaskRecord, TaskState

CHANGES_KEPT = 100
_UNSTARTED = (TaskState.QUEUED, TaskState.ASSIGNED)


class TaskBook:
    """`save` is given each changed record before the change takes effect."""

    def __init__(self, save: Callable[[TaskRecord], None] = lambda _: None) -> None:
        self._save = save
        self._now = -math.inf
        self._unreleased: list[tuple[float, int]] = []
        self._unstarted: OrderedDict[int, Task] = OrderedDict()
        self._changed_ids: deque[int] = deque(maxlen=CHANGES_KEPT)
        self.records: dict[int, TaskRecord] = {}
        self.counts: Counter[TaskState] = Counter()
        self.cut_off_ids: set[int] = set()
        """The failed tasks that are queued again by themselves when their way clears."""
        self.hemmed_in_by: dict[str, set[int]] = defaultdict(set)
        """For each lost body, the tasks that failed in a deadlock beside it."""
        self.revision = 0
        """Counts the changes."""

    @property
    def has_open_tasks(self) -> bool:
        return any(count and state.is_open for state, count in self.counts.items())

    @property
    def next_release(self) -> float | None:
        return self._unreleased[0][0] if self._unreleased else None

    def add(self, records: Iterable[TaskRecord]) -> None:
        """Take records that are saved already."""
        for record in records:
            self._keep(record)

    def find(self, task_id: int) -> TaskRecord:
        if task_id not in self.records:
            raise InputError(f"there is no task {task_id}")
        return self.records[task_id]

    def set(self, task_id: int, state: TaskState, robot: str = "", reason: str = "") -> TaskRecord:
        record = TaskRecord(self.records[task_id].task, state, robot, reason)
        if record != self.records[task_id]:
            self._save(record)
            self._keep(record)
        return record

    def release(self, now: float) -> bool:
        """Bring the tasks that are due into view, and tell whether there were any."""
        self._now, before = now, len(self._unstarted)
        while self._unreleased and self._unreleased[0][0] <= now:
            record = self.records[heapq.heappop(self._unreleased)[1]]
            if record.state in _UNSTARTED:
                self._unstarted[record.task.id] = record.task
        return len(self._unstarted) > before

    def oldest_unstarted(self, count: int) -> list[Task]:
        return list(islice(self._unstarted.values(), count))

    def page(self, first_id: int, limit: int | None) -> list[TaskRecord]:
        """Return the records from an id on, in order."""
        ids = range(max(first_id, 0), next(reversed(self.records), -1) + 1)
        return list(islice((self.records[i] for i in ids if i in self.records), limit))

    def latest_changes(self) -> tuple[TaskRecord, ...]:
        """Return the records that the last CHANGES_KEPT revisions changed."""
        return tuple(self.records[task_id] for task_id in sorted(set(self._changed_ids)))

    def _keep(self, record: TaskRecord) -> None:
        task, old = record.task, self.records.get(record.task.id)
        self.records[task.id] = record
        self.counts[record.state] += 1
        if old is not None:
            self.counts[old.state] -= 1
        if record.state not in _UNSTARTED:
            self._unstarted.pop(task.id, None)
        elif task.release <= self._now:
            self._unstarted[task.id] = task
        else:
            heapq.heappush(self._unreleased, (task.release, task.id))
        if reasons.is_cut_off(record):
            self.cut_off_ids.add(task.id)
        else:
            self.cut_off_ids.discard(task.id)
        for body in reasons.bodies_of_deadlock(old) if old else ():
            self.hemmed_in_by[body].discard(task.id)
        for body in reasons.bodies_of_deadlock(record):
            self.hemmed_in_by[body].add(task.id)
        self._changed_ids.append(task.id)
        self.revision += 1
