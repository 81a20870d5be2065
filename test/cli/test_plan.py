import json
import subprocess
import sys
from pathlib import Path

import pytest

from prism_ros.cli.main import main

CASES = Path(__file__).parents[1] / "cases"


def plan_case(name, *options):
    files = [str(CASES / f"{name}.{kind}") for kind in ("map", "scen")]
    return main(["plan", *files, "--robots", "2", *map(str, options)])


@pytest.mark.parametrize(
    ("name", "status", "code"),
    [
        ("corridor-swap", "solved", 0),
        ("unreachable-goal", "partial", 1),
        ("impossible-swap", "unsolvable", 1),
    ],
)
def test_the_run_is_written_whatever_its_status(name, status, code, tmp_path, capsys):
    assert plan_case(name, "--out", tmp_path / "run.json") == code
    assert json.loads((tmp_path / "run.json").read_text())["status"] == status
    assert capsys.readouterr().out.startswith(f"{status}: ")


@pytest.mark.parametrize("limit", ["0", "-1", "nan"])
def test_a_time_limit_must_be_positive(limit, capsys):
    assert plan_case("corridor-swap", "--time-limit", limit) == 2
    assert "time limit" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["room-64-64-8", "maze-32-32-2"])
def test_the_independent_judge_accepts_benchmark_runs(name, shared, tmp_path):
    folder, run = shared / "benchmarks", str(tmp_path / "run.json")
    files = [f"{folder}/maps/{name}.map", f"{folder}/scen/{name}-random-1.scen"]
    counts = ["--robots", "10", "--tasks", "20"]
    assert main(["plan", *files, *counts, "--out", run]) == 0
    subprocess.run([sys.executable, shared / "tools/check-run", *files, run, *counts], check=True)
