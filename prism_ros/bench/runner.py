"""Runs trials on several cores, each in its own process, and keeps the results for resuming."""

import json
import multiprocessing
import signal
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from prism_ros.bench.library import Library
from prism_ros.bench.trials import Measurement, Trial, measure
from prism_ros.formats.files import read_bytes
from prism_ros.formats.fleet_file import read_fleet
from prism_ros.world.errors import InputError

FORMAT = 1
_MEASURED_PACKAGES = ("world", "formats", "planning", "protocol", "tasks", "runs", "lockstep")
_LOG_PERIOD_S = 15.0


class Runner:
    """`journal` gains a line for each finished trial, so an interrupted study loses none."""

    def __init__(self, library: Library, journal: Path, workers: int) -> None:
        self.results: dict[Trial, Measurement] = {}
        """Every trial that was asked for, whether it was run or resumed."""
        self._library = library
        self._journal = journal
        self._workers = workers
        self._code = _code_checksum()
        self._stored = _read_journal(journal)
        self._shown_at = time.monotonic()

    def run(self, label: str, trials: Iterable[Trial]) -> dict[Trial, Measurement]:
        wanted = {trial: self._stamp(trial) for trial in trials}
        for trial, stamp in wanted.items():
            if (trial, stamp) in self._stored:
                self.results[trial] = self._stored[trial, stamp]
        missing = [trial for trial in wanted if trial not in self.results]
        began = time.monotonic()
        for count, (trial, measurement) in enumerate(self._measure_all(missing), 1):
            self.results[trial] = measurement
            if measurement.status != "crashed":
                self._append(trial, wanted[trial], measurement)
            left = len(missing) - count
            seconds_left = (time.monotonic() - began) * left / count
            self._show(f"{label}: {len(wanted) - left} of {len(wanted)} runs", left, seconds_left)
        return {trial: self.results[trial] for trial in wanted}

    def _stamp(self, trial: Trial) -> int:
        """A stored result counts only for the same planner and the same files."""
        if trial.fleet:
            path = self._library.fleet_file(trial.fleet)
            fleet = read_fleet(path)
            if len(fleet.robots) != trial.robots:
                raise InputError(f"has {len(fleet.robots)} robots, not {trial.robots}", path)
            # The map and the tasks may be in other files.
            facts = fleet.grid.rows, fleet.robots, fleet.tasks
            return self._code ^ zlib.crc32(read_bytes(path) + repr(facts).encode())
        rows = self._library.task_count(trial.map, trial.scenario)
        if not trial.robots <= trial.tasks <= rows:
            raise InputError(
                f"cannot give {trial.robots} robots {trial.tasks} tasks: each robot needs one, "
                f"and the file has {rows}",
                self._library.files(trial.map, trial.scenario)[1],
            )
        return self._code ^ self._library.checksum(trial.map, trial.scenario)

    def _files(self, trial: Trial) -> tuple[Path, ...]:
        if trial.fleet:
            return (self._library.fleet_file(trial.fleet),)
        return self._library.files(trial.map, trial.scenario)

    def _measure_all(self, trials: list[Trial]) -> Iterator[tuple[Trial, Measurement]]:
        # A fork server gives every trial the same small, cold process to start from.
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([__name__])
        waiting = trials[::-1]
        running: dict[Any, tuple[Trial, BaseProcess]] = {}
        try:
            while waiting or running:
                while waiting and len(running) < self._workers:
                    trial = waiting.pop()
                    receiver, sender = context.Pipe(duplex=False)
                    files = self._files(trial)
                    worker = context.Process(target=_work, args=(sender, trial, *files))
                    worker.start()
                    running[receiver] = trial, worker
                    sender.close()
                for ready in wait(list(running)):
                    trial, process = running.pop(ready)
                    yield trial, _collect(ready, process)
        finally:
            for _, process in running.values():
                process.kill()
                process.join()

    def _append(self, trial: Trial, stamp: int, measurement: Measurement) -> None:
        entry = {"format": FORMAT, "stamp": stamp, "trial": asdict(trial)}
        line = json.dumps({**entry, "measurement": asdict(measurement)}, separators=(",", ":"))
        try:
            with self._journal.open("a", encoding="utf-8") as stream:
                # The newline comes first, to end a line that an interruption cut short.
                stream.write("\n" + line)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", self._journal) from None

    def _show(self, progress: str, left: int, seconds_left: float) -> None:
        text = progress + (f", about {seconds_left:.0f} s left" if left else "")
        if sys.stderr.isatty():
            print(f"\r\x1b[K{text}", end="" if left else "\n", file=sys.stderr, flush=True)
        elif not left or time.monotonic() - self._shown_at > _LOG_PERIOD_S:
            print(text, file=sys.stderr, flush=True)
            self._shown_at = time.monotonic()


def _work(sender: Connection, trial: Trial, *files: Path) -> None:
    # Ctrl-C reaches the whole process group, and the parent ends its workers itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        sender.send(measure(trial, *files))
    except InputError as error:
        sender.send(str(error))


def _collect(receiver: Any, process: BaseProcess) -> Measurement:
    with receiver:
        try:
            result: Measurement | str | None = receiver.recv()
        except EOFError:
            result = None
    process.join()
    if isinstance(result, str):
        raise InputError(result)
    return result or Measurement("crashed", f"its process ended with status {process.exitcode}")


def _code_checksum() -> int:
    root = Path(__file__).parents[1]
    sources = (path for name in _MEASURED_PACKAGES for path in sorted((root / name).rglob("*.py")))
    return zlib.crc32(b"".join(path.read_bytes() for path in sources))


def _read_journal(path: Path) -> dict[tuple[Trial, int], Measurement]:
    try:
        lines = path.read_bytes().splitlines() if path.exists() else []
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    stored = {}
    for number, line in enumerate(lines, 1):
        try:
            entry = json.loads(line)
        except ValueError:
            continue  # It was cut short by an interruption, and its trial is run again.
        try:
            if entry["format"] == FORMAT:
                key = Trial(**entry["trial"]), entry["stamp"]
                stored[key] = Measurement(**entry["measurement"])
                continue
        except (KeyError, TypeError):
            pass
        raise InputError(f"is not a result of format {FORMAT}: use another --out", path, number)
    return stored
