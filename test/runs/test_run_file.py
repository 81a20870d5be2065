import json
import math
import random

import pytest
from support.runs import driven_run, lockstep_run

from prism_ros.runs.run_file import new_run, read_run, summary, write_run
from prism_ros.world.errors import InputError


@pytest.mark.parametrize("make", [lockstep_run, driven_run])
def test_a_written_run_reads_back_the_same(tmp_path, make):
    _, run = make()
    write_run(tmp_path / "run.json", run)
    assert read_run(tmp_path / "run.json") == run


def test_full_range_is_written_as_null():
    fleet, _ = lockstep_run()
    assert new_run(fleet, math.inf, "solved", [], [])["radio"]["diameter_cells"] is None


def test_a_failed_write_keeps_the_old_file(tmp_path):
    _, run = lockstep_run()
    write_run(tmp_path / "run.json", run)
    with pytest.raises(ValueError, match="JSON"):
        write_run(tmp_path / "run.json", {**run, "makespan": math.nan})
    assert read_run(tmp_path / "run.json") == run
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "run.json:1: not a run file"),
        (b'{"format": 1,\n"status": }', "run.json:2: not a run file: broken JSON at column 11"),
        (b"\x89PNG\xff\xfe\xfa", "not a run file"),
        (b"[" * 100_000, "not a run file"),
        (b"[1]", "no 'format'"),
        (b'{"format": 2}', "format 2 is not the run format 1"),
        (b'{"format": 1, "status": "fine"}', "status must be one of solved"),
        (b'{"format": 1, "status": "solved", "robots": []}', "robots is empty"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_file_that_is_no_run_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "run.json").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_run(tmp_path / "run.json")


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_run(tmp_path / "none.json")


def test_an_error_names_the_place_in_the_file(tmp_path):
    _, run = driven_run()
    run["robots"][1]["poses"][3][1] = math.nan
    (tmp_path / "run.json").write_text(json.dumps(run))
    with pytest.raises(InputError, match=r"run.json: robots\[1\].poses\[3\] must be \[t, x, y"):
        read_run(tmp_path / "run.json")


@pytest.mark.parametrize("make", [lockstep_run, driven_run])
def test_a_damaged_run_is_refused_or_can_be_summarized(tmp_path, make):
    draw, refused = random.Random(0), 0
    for _ in range(300):
        _, run = make()
        parent, key = run, draw.choice(sorted(run))
        while isinstance(parent[key], dict | list) and parent[key] and draw.random() < 0.7:
            parent = parent[key]
            key = draw.choice(sorted(parent) if isinstance(parent, dict) else range(len(parent)))
        parent[key] = draw.choice([None, "x", -1, 1e300, [], {}, [[]], True])
        (tmp_path / "run.json").write_text(json.dumps(run))
        try:
            assert "tasks done" in summary(read_run(tmp_path / "run.json"))
        except InputError:
            refused += 1
    assert refused > 150


def test_the_summary_gives_the_figures_and_why_tasks_were_not_done():
    _, run = driven_run()
    run["status"], run["stats"] = "partial", {"closest_m": 0.5, "contacts": 0, "replans": 7}
    run["tasks"][1].update(finished=None, reason="its robot died")
    assert summary(run) == (
        "partial: 1 of 2 tasks done in 5.0 s, closest approach 0.50 m, contacts 0, replans 7\n"
        "  task 1: its robot died"
    )
