import re
from pathlib import Path

import numpy as np
import pytest

from prism_ros import api

ROOT = Path(__file__).parents[1]
ROWS = ["...", ".@."]


def test_the_examples_in_the_manual_run(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/python-api.md").read_text()
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, {})
    assert capsys.readouterr().out == "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL))


def test_a_scenario_is_planned_with_the_options_given():
    files = (ROOT / f"test/cases/corridor-swap.{kind}" for kind in ("map", "scen"))
    run = api.plan(api.load_scenario(*files, robots=2), comm="los", range="full", seed=3)
    assert run["status"] == "solved"
    assert (run["radio"], run["seed"]) == ({"comm": "los", "diameter_cells": None}, 3)


def test_cells_may_come_from_numpy(tmp_path):
    fleet = api.make_fleet(ROWS, np.array([[0, 0]]), np.array([[[0, 1], [2, 1]]]))
    api.write_run(tmp_path / "run.json", run := api.plan(fleet))
    assert run["tasks"][0]["finished"] == 5


@pytest.mark.parametrize(
    ("robots", "tasks", "cause"),
    [
        ([], [], "1 to"),
        ([(1, 1)], [], "robot 0: .* inside a wall"),
        ([(0.5, 0)], [], "whole numbers"),
        ([(0, 0), (0, 0)], [], "robots 0 and 1"),
        ([(0, 0)], [((0, 0), (9, 0))], "goal of task 0: .* off the map"),
        ([(0, 0)], [(0, 0)], "start of task 0"),
        ([(0, 0)], [((0, 0),)], "task 0: expected"),
        ([(0, 0)], [((0, 0), (1, 0), -1)], "release"),
    ],
)
def test_a_bad_fleet_is_refused_with_its_cause(robots, tasks, cause):
    with pytest.raises(api.InputError, match=cause):
        api.make_fleet(ROWS, robots, tasks)


@pytest.mark.parametrize(
    "option",
    [{"solver": "a*"}, {"comm": "wifi"}, {"range": "far"}, {"range": -1}, {"allocation": "random"}],
)
def test_a_bad_option_is_refused(option):
    with pytest.raises(api.InputError):
        api.plan(api.make_fleet(ROWS, [(0, 0)], []), **option)
