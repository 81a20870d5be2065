"""How tasks get into the journal: rows of the fleet file, and requests. Neither is added twice."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from prism_ros.station.journal import Journal
from prism_ros.tasks.life_cycle import TaskLifeCycle
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import Cell
from prism_ros.world.tasks import Task, TaskRecord

_ROW_REQUEST = re.compile(r"fleet file row \d+: \(\d+, \d+\) to \(\d+, \d+\)( as task \d+)?")


class TaskIntake:
    """Loads the journal into the life cycle, and adds the rows of the fleet file that it lacks."""

    def __init__(self, fleet: Fleet, journal: Journal, tasks: TaskLifeCycle) -> None:
        self._journal, self._tasks = journal, tasks
        stored = journal.load()
        if stored and journal.fact("map") != fleet.grid.fingerprint:
            raise InputError(
                "this task journal belongs to another map; move it away or name another",
                journal.path,
            )
        journal.set_fact("map", fleet.grid.fingerprint)
        self._ids = {request: record.task.id for request, record in stored.items()}
        self._next_id = max(self._ids.values(), default=-1) + 1
        tasks.add(list(stored.values()))
        known = [r.task for request, r in stored.items() if _ROW_REQUEST.fullmatch(request)]
        rows = dict(enumerate(_new_rows(fleet.tasks, known), self._next_id))
        self._insert(
            {
                f"fleet file row {t.id}: {t.start} to {t.goal} as task {i}": t
                for i, t in rows.items()
            }
        )
        tasks.give_first_tasks({row.id: task_id for task_id, row in rows.items()})

    def add(self, request_id: str, task: Task) -> TaskRecord:
        """Add a task, or return the one that this request made before."""
        request_id = request_id or f"unnamed request {self._next_id}"
        if request_id not in self._ids:
            self._insert({request_id: task})
        record = self._tasks.book.records[self._ids[request_id]]
        if (record.task.start, record.task.goal) != (task.start, task.goal):
            raise InputError(
                f"request {request_id!r} already made task {record.task.id}, "
                f"from {record.task.start} to {record.task.goal}"
            )
        return record

    def _insert(self, requests: dict[str, Task]) -> None:
        records = {
            request: self._tasks.judge(replace(task, id=task_id))
            for task_id, (request, task) in enumerate(requests.items(), self._next_id)
        }
        self._journal.insert(records.items())
        self._next_id += len(records)
        self._ids |= {request: record.task.id for request, record in records.items()}
        self._tasks.add(list(records.values()))


def _new_rows(rows: Sequence[Task], known: Sequence[Task]) -> list[Task]:
    """Pair rows with known tasks of the same start and goal, and return the rows left over.

    A row's place in the file plays no part. Of rows with the same ends, those that also agree in
    name and release are paired first.
    """
    spare: dict[tuple[Cell, Cell], int] = defaultdict(int)
    alike: dict[Task, int] = defaultdict(int)
    for task in known:
        spare[task.start, task.goal] += 1
        alike[replace(task, id=0)] += 1
    edited = []
    for row in rows:
        if alike[key := replace(row, id=0)]:
            alike[key] -= 1
            spare[row.start, row.goal] -= 1
        else:
            edited.append(row)
    new = []
    for row in edited:
        if spare[row.start, row.goal]:
            spare[row.start, row.goal] -= 1
        else:
            new.append(row)
    return new
