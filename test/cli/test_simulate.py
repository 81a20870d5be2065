import subprocess
import sys
from pathlib import Path

import pytest

from prism_ros.cli.main import main
from prism_ros.runs.run_file import read_run

CHECK_RUN = Path(__file__).parents[3] / "shared" / "tools" / "check-run"
FLEET_FILE = """
format: 1
map: door.map
robots: [{name: tb0, start: [0, 1]}, {name: tb1, start: [4, 0]}]
tasks: door.scen
faults:
  loss: 0.1
  events:
    - {kind: carry, robot: tb0, at_s: 3, for_s: 2, cell: [0, 2]}
"""


@pytest.fixture
def files(tmp_path):
    rows = "..@..\n.....\n..@..\n"
    (tmp_path / "door.map").write_text(f"type octile\nheight 3\nwidth 5\nmap\n{rows}")
    tasks = ["0\t1\t4\t1", "4\t0\t0\t0", "3\t2\t1\t2"]
    lines = "".join(f"0\tdoor.map\t5\t3\t{task}\t4\n" for task in tasks)
    (tmp_path / "door.scen").write_text(f"version 1\n{lines}")
    return [str(tmp_path / "door.map"), str(tmp_path / "door.scen")]


def simulate(files, out, *flags):
    return main(["simulate", *files, "--robots", "2", "--tasks", "3", "--out", str(out), *flags])


def test_a_mission_on_a_bad_radio_is_accepted_by_the_independent_judge(files, tmp_path, capsys):
    out = tmp_path / "run.json"
    assert simulate(files, out, "--loss", "0.2", "--delay", "0.2", "--seed", "3") == 0
    assert "solved: 3 of 3 tasks done" in capsys.readouterr().out
    if not CHECK_RUN.exists():
        pytest.skip("the independent judge is not beside this checkout")
    subprocess.run([sys.executable, CHECK_RUN, *files, out], check=True, timeout=60)


def test_an_unfinished_run_exits_1_and_is_still_written(files, tmp_path):
    fault = "freeze,robot=tb1,part=agent,at=2,for=20"
    assert simulate(files, tmp_path / "run.json", "--time-limit", "5", "--fault", fault) == 1
    run = read_run(tmp_path / "run.json")
    assert (run["status"], run["stats"]["seconds"]) == ("timeout", 5)
    assert run["faults"] == [[2, "freeze tb1 agent for 20.0 s"]]


def test_faults_come_from_the_fleet_file_too(files, tmp_path):
    (tmp_path / "fleet.yaml").write_text(FLEET_FILE)
    out = tmp_path / "run.json"
    assert main(["simulate", str(tmp_path / "fleet.yaml"), "--out", str(out)]) == 0
    assert read_run(out)["faults"] == [[3, "carry tb0 for 2.0 s"]]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--loss", "30"], "--loss must be from 0 to 1, not 30"),
        (["--delay", "-1"], "--delay must be from 0"),
        (["--time-limit", "0"], "--time-limit must be more than 0"),
        (["--range", "0.1"], "too small to be safe"),
        (["--cell-size", "0.2"], "too small to be safe"),
        (["--fault", "crsh"], "did you mean 'crash'?"),
        (["--fault", "crash,robto=tb0"], "did you mean 'robot'?"),
        (["--fault", "crash,at=soon"], "at must be SECONDS, not 'soon'"),
        (["--fault", "crash,at=1,at=2"], "give at once"),
        (["--fault", "crash,robot=tb7"], "no robot is named 'tb7'"),
        (["--fault", "carry,cell=3"], "cell must be COLUMN:ROW"),
    ],
)
def test_bad_input_exits_2_with_the_cause(files, tmp_path, capsys, flags, cause):
    assert simulate(files, tmp_path / "run.json", *flags) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "run.json").exists()
