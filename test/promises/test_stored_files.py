"""What users stored with a release opens whole. The stop latch is tested with real nodes."""

import contextlib
import csv
import shutil
import sqlite3

from support.release_record import meaning_of_fleet
from support.releases import every_release, every_stored, missing, stored

from prism_ros import api
from prism_ros.cli.main import main
from prism_ros.runs.run_file import read_run
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.margins import check_drivable


@every_stored("fleets/*.fleet.yaml")
def test_a_fleet_file_keeps_its_cells_and_meaning_and_can_be_driven(file):
    assert missing(stored(file.with_suffix(".json")), meaning_of_fleet(file)) == []
    check_drivable(api.load_fleet(file))


@every_stored("runs/*.json")
def test_a_run_file_opens_whole_and_exports_the_same_tasks(file, tmp_path):
    assert missing(stored(file), read_run(file)) == []
    for name in ("run.html", "run.png", "run.csv"):
        assert main(["view", str(file), "--out", str(tmp_path / name)]) == 0
    assert missing(rows_of(file.with_suffix(".csv")), rows_of(tmp_path / "run.csv")) == []


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@every_release
def test_new_runs_keep_the_keys_of_released_ones(release, tmp_path):
    for command in ("plan", "simulate"):
        out = tmp_path / f"{command}.json"
        main([command, str(release / "fleets" / "every-key.fleet.yaml"), "--out", str(out)])
        old, new = stored(release / "runs" / out.name), stored(out)
        assert old.keys() <= new.keys()
        assert old["stats"].keys() <= new["stats"].keys()
        assert old["tasks"][0].keys() <= new["tasks"][0].keys()
        assert old["robots"][0].keys() <= new["robots"][0].keys()


@every_release
def test_a_journal_keeps_every_task_and_gains_none(release, tmp_path):
    path = shutil.copy(release / "state" / "journal.sqlite", tmp_path)
    with contextlib.closing(sqlite3.connect(path)) as database:
        rows = database.execute(
            "SELECT id, name, start_column, start_row, goal_column, goal_row, release, state,"
            " robot, reason FROM tasks ORDER BY id"
        ).fetchall()
    fleet = api.load_fleet(release / "fleets" / "mission.fleet.yaml")
    for _ in ("the first start", "a later one"):
        with contextlib.closing(Journal(path)) as journal:
            dispatcher = Dispatcher(fleet, journal)
            assert dispatcher.add("waiting", (5, 0), (0, 2)).task.id == 8
            records = dispatcher.records()
        assert rows == [
            (t.id, t.name, *t.start, *t.goal, t.release, r.state.value, r.robot, r.reason)
            for r in records
            for t in [r.task]
        ]
