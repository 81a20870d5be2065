"""Whole missions on real nodes: how they end, how they resume, and the paper's packets."""

import json

import pytest

pytest.importorskip("prism_ros.msg", reason="needs ROS 2 and the built messages")

from support.ros_fleet import own_domain, run_prism

from prism_ros.formats.fleet_file import read_fleet
from prism_ros.runs.validator import validate


def mission(folder, text, *flags):
    """Run a fleet file to its end, and return the exit status and the run."""
    config, record = folder / "fleet.yaml", folder / "run.json"
    config.write_text(f"cell_size: 0.35\n{text}")
    with own_domain():
        ended = run_prism("up", config, "--exit-when-done", "--no-view", "--record", record, *flags)
    assert record.exists(), ended.stderr
    return ended.returncode, json.loads(record.read_text())


def test_robots_that_cannot_pass_fail_their_tasks_and_the_run_ends(tmp_path):
    (tmp_path / "tasks.csv").write_text(
        "start_column,start_row,goal_column,goal_row\n0,0,2,0\n2,0,0,0"
    )
    status, run = mission(tmp_path, "map: ['...']\nrobots: 2\ntasks: tasks.csv")
    assert (status, run["status"]) == (1, "unsolvable")
    assert [task["state"] for task in run["tasks"]] == ["failed"] * 2
    assert "no moves take tb0, tb1 past each other" in run["tasks"][0]["reason"]


def test_a_resumed_mission_does_only_its_new_row_and_exits_with_0(tmp_path):
    fleet = "map: ['...']\nrobots: [{name: tb0, start: [0, 0]}]\ntasks:\n"
    rows = [f"- {{start: [{a}, 0], goal: [{b}, 0]}}\n" for a, b in ((0, 1), (1, 2), (0, 2))]
    state = "--state-dir", tmp_path / "state"
    assert mission(tmp_path, fleet + rows[0] + rows[1], *state)[0] == 0
    assert json.loads((tmp_path / "state" / "progress.tb0.json").read_text())["format"] == 1
    status, run = mission(tmp_path, fleet + rows[1] + rows[2], *state)
    assert (status, run["status"]) == (0, "solved")
    assert [task.get("resumed", False) for task in run["tasks"]] == [True, True, False]
    assert [task["finished"] is not None for task in run["tasks"]] == [False, False, True]


def test_the_papers_solver_makes_honours_and_flushes_a_bounded_packet(tmp_path):
    """Two robots plan for one door, and then part to reach it from both sides."""
    status, run = mission(
        tmp_path,
        """
solver: prism-exact
map: |
  .........
  .@@@@@@@.
  .@@@@@@@.
  .@@@@@@@.
  .........
  @@@@.@@@@
  @@@@.@@@@
robots:
  - {name: tb0, start: [2, 0]}
  - {name: tb1, start: [6, 0]}
tasks:
  - {start: [2, 0], goal: [4, 6]}
  - {start: [6, 0], goal: [4, 5]}
""",
    )
    assert status == 0
    validate(read_fleet(tmp_path / "fleet.yaml"), run)
    stats = run["stats"]
    assert stats["packets_made"] >= 2
    assert stats["packets_used"] >= 1
    assert stats["keep_plans"] + stats["cbs_plans"] == stats["replans"] > stats["keep_plans"]
    for robot, other in zip(run["robots"], ("tb1", "tb0"), strict=False):
        held = [change["bounded"] for _, change in robot["states"] if "bounded" in change]
        assert held[:3] == [[], [other], []]
