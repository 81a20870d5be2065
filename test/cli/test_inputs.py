import argparse

import pytest
from support.nav2_maps import two_rooms, write_nav2_map
from support.saved_forms import refusal, written

from prism_ros.cli.inputs import add_fleet_arguments, fleet_from
from prism_ros.formats.fleet_file import demo_path
from prism_ros.world.fleet import RadioSpec

MAP, SCENARIO = demo_path().with_suffix(".map"), demo_path().with_suffix(".scen")


def fleet(*words):
    parser = argparse.ArgumentParser()
    add_fleet_arguments(parser)
    return fleet_from(parser.parse_args(map(str, words)))


@pytest.mark.parametrize(
    ("flags", "tasks", "started"),
    [([], 3, [0, 1, 2]), (["--tasks", 7], 7, [0, 1, 2]), (["--tasks", 1], 1, [0, None, None])],
)
def test_a_scenario_places_robots_on_its_first_rows(flags, tasks, started):
    result, rows = fleet(MAP, SCENARIO, "--robots", 3, *flags), fleet("demo").tasks
    assert result.tasks == rows[:tasks]
    assert [robot.start for robot in result.robots] == [row.start for row in rows[:3]]
    assert [robot.first_task for robot in result.robots] == started
    assert (result.radio, result.seed) == (RadioSpec("proximity", "min"), 0)


def test_flags_override_a_fleet_file():
    flags = "--robots 2 --tasks 5 --comm LOS --range 0,5 --seed 3 --allocation manhattan"
    result = fleet("demo", *flags.split(), "--cell-size", 0.45)
    assert (len(result.robots), len(result.tasks), result.frame.cell_size_m) == (2, 5, 0.45)
    assert (result.radio, result.seed, result.allocation) == (RadioSpec("los", 0.5), 3, "manhattan")


def test_a_task_list_replaces_a_fleet_files(tmp_path):
    result = fleet("demo", written(tmp_path, "t.csv", "start,goal\n1 1,2 2\n"))
    assert (len(result.robots), [task.goal for task in result.tasks]) == (10, [(2, 2)])


def test_x_and_y_are_metres_on_a_nav2_map_unless_all_are_whole(tmp_path):
    lab, header = write_nav2_map(tmp_path, two_rooms()), "start_x,start_y,goal_x,goal_y\n"
    result = fleet(lab, written(tmp_path, "t.csv", header + "1,1,1,2.5\n" * 2), "--robots", 1)
    goal = result.frame.centre(result.tasks[1].goal)
    assert result.frame.origin.y + goal.y == pytest.approx(2.5, abs=0.18)
    whole = written(tmp_path, "t.csv", header + "1,1,1,2\n")
    assert "in cells or in metres" in refusal(fleet, lab, whole, "--robots", 1)


def test_an_unreachable_goal_is_left_for_the_run_to_refuse(tmp_path):
    tasks = written(tmp_path, "t.yaml", "- {start: [0, 0], goal: [2, 0]}")
    assert fleet(written(tmp_path, "m.map", ".@."), tasks, "--robots", 1).tasks[0].goal == (2, 0)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([MAP], "is not a fleet file"),
        ([MAP, SCENARIO], "--robots N"),
        ([SCENARIO, MAP, "--robots", 1], "the map comes first"),
        (["lab.pgm", SCENARIO, "--robots", 1], "give the map's YAML file"),
        ([MAP, SCENARIO, "--robots", 21], "21 robots need a row each"),
        ([MAP, SCENARIO, "--robots", 1, "--tasks", 21], "21 tasks were asked for, and it has 20"),
        (["demo", "--robots", 11], "11 were asked for, and 10 are listed"),
    ],
)
def test_wrong_arguments_are_explained(words, cause):
    assert cause in refusal(fleet, *words)


@pytest.mark.parametrize(
    "flag", ["--robots=0", "--tasks=-1", "--range=0", "--range=nan", "--range=7", "--cell-size=0"]
)
def test_a_flag_out_of_range_exits_with_2(flag, capsys):
    with pytest.raises(SystemExit, match="2"):
        fleet("demo", flag)
    assert f"argument {flag.split('=')[0]}: " in capsys.readouterr().err
