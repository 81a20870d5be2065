"""The dispatcher's durable record of tasks, in SQLite."""

import secrets
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from prism_ros.world.errors import InputError
from prism_ros.world.tasks import Task, TaskRecord, TaskState

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"PRSM", "big")

_SCHEMA = f"""
BEGIN;
CREATE TABLE tasks (
    id INTEGER PRIMARY KEY, request TEXT NOT NULL UNIQUE, name TEXT NOT NULL,
    start_column INTEGER NOT NULL, start_row INTEGER NOT NULL,
    goal_column INTEGER NOT NULL, goal_row INTEGER NOT NULL, release REAL NOT NULL,
    state TEXT NOT NULL, robot TEXT NOT NULL, reason TEXT NOT NULL
);
CREATE TABLE facts (name TEXT PRIMARY KEY, value NUMERIC NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Journal:
    """A write is on disk when it, or its transaction, ends. With no path, all is in memory."""

    def __init__(self, path: Path | str | None = None) -> None:
        self.path = path
        self._is_in_transaction = False
        try:
            if path is not None:
                Path(path).parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(":memory:" if path is None else path, timeout=2.0)
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"cannot open the task journal: {error}", path) from error
        try:
            self._open()
        except (sqlite3.Error, InputError) as error:
            self.close()
            cause = str(error)
            if "locked" in cause:
                cause = "another dispatcher is using it"
            raise InputError(f"cannot open the task journal: {cause}", path) from error

    def _open(self) -> None:
        database = self._database
        # Two dispatchers on one journal would hand each task out twice.
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.executescript("BEGIN EXCLUSIVE; COMMIT;")
        if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            database.executescript(_SCHEMA)
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError("it is some other database")
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version != FORMAT:
            raise InputError(f"it has format {version}, and this release reads format {FORMAT}")

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Save all of the writes inside or none, with one wait for the disk at the end."""
        if self._is_in_transaction:
            yield
            return
        self._is_in_transaction = True
        try:
            with self._database:
                yield
        finally:
            self._is_in_transaction = False

    def fact(self, name: str) -> float | None:
        row = self._database.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return None if row is None else row[0]

    def set_fact(self, name: str, value: float) -> None:
        with self.transaction():
            self._database.execute("REPLACE INTO facts VALUES (?, ?)", (name, value))

    def mission(self) -> int:
        """Return the number that tells this journal's task ids from those of any other."""
        if self.fact("mission") is None:
            self.set_fact("mission", 1 + secrets.randbelow(2**31 - 1))
        return int(self.fact("mission") or 0)

    def removed_rows(self) -> set[int]:
        """Return the tasks whose rows had left the fleet file at the last start."""
        rows = self._database.execute("SELECT value FROM facts WHERE name GLOB 'removed row *'")
        return {task_id for (task_id,) in rows}

    def set_removed_rows(self, task_ids: set[int]) -> None:
        before = self.removed_rows()
        with self.transaction():
            for task_id in before - task_ids:
                self._database.execute(
                    "DELETE FROM facts WHERE name = ?", (f"removed row {task_id}",)
                )
            for task_id in task_ids - before:
                self.set_fact(f"removed row {task_id}", task_id)

    def load(self) -> dict[str, TaskRecord]:
        """Return each record by the id of the request that made it, in the order of task ids."""
        try:
            rows = self._database.execute("SELECT * FROM tasks ORDER BY id").fetchall()
            return {
                request: TaskRecord(
                    Task(id_, (a, b), (c, d), release, name), TaskState(state), robot, reason
                )
                for id_, request, name, a, b, c, d, release, state, robot, reason in rows
            }
        except (sqlite3.Error, ValueError) as error:
            raise InputError(f"the task journal is damaged: {error}", self.path) from error

    def insert(self, records: Iterable[tuple[str, TaskRecord]]) -> None:
        with self.transaction():
            self._database.executemany(
                "INSERT INTO tasks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    (
                        *(r.task.id, request, r.task.name, *r.task.start, *r.task.goal),
                        *(r.task.release, r.state.value, r.robot, r.reason),
                    )
                    for request, r in records
                ),
            )

    def update(self, record: TaskRecord) -> None:
        with self.transaction():
            self._database.execute(
                "UPDATE tasks SET state = ?, robot = ?, reason = ? WHERE id = ?",
                (record.state.value, record.robot, record.reason, record.task.id),
            )
