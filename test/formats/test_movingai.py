import random

import pytest
from support.saved_forms import check_survives_damage, every_saved_form, refusal, written

from prism_ros.formats.movingai import read_map, read_scenario, scenario_fleet
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import Task

MAP = "type octile\nheight 2\nwidth 4\nmap\n.G@T\nS..W\n"
GRID = Grid(["..@@", "...@"])
SCENARIO = "version 1\n0\tm.map\t4\t2\t0\t0\t2\t1\t2.41\n1\tm.map\t4\t2\t1\t1\t1\t0\t1\n"
TASKS = [Task(0, (0, 0), (2, 1)), Task(1, (1, 1), (1, 0))]


@every_saved_form
def test_saved_forms_read_alike(tmp_path, save):
    assert read_map(written(tmp_path, "m.map", save(MAP))) == GRID
    assert read_scenario(written(tmp_path, "m.scen", save(SCENARIO)), GRID) == TASKS


@pytest.mark.parametrize(
    "text",
    [
        MAP.upper(),
        MAP.lower(),
        "Our lab\n" + MAP,
        "width\t4\nheight: 2\nmap\n..@@\n...@",
        "..##\n...#",
        ". . @ @\n. . . @",
    ],
)
def test_typed_maps_read_alike(tmp_path, text):
    assert read_map(written(tmp_path, "m.map", text)) == GRID


@pytest.mark.parametrize(
    "text",
    [
        SCENARIO.replace("\t", "  "),
        SCENARIO.replace("\t", ","),
        SCENARIO.replace("\t", ";").replace("2.41", "2,41") + ";;;;;;;;\n",
        SCENARIO.replace("m.map", "lab 2 east.map"),
        SCENARIO.upper(),
        "Tuesday's tasks\n" + SCENARIO,
        SCENARIO.removeprefix("version 1\n"),
    ],
)
def test_typed_scenarios_read_alike(tmp_path, text):
    assert read_scenario(written(tmp_path, "m.scen", text), GRID) == TASKS


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("S..W", "S..", ":6: this row has 3 cells; the map has 4"),
        ("S..W", "S.xW", ":6: 'x' is not a map mark"),
        ("height 2", "height 3", ":6: the map has 2 rows; its header says 3"),
        ("height 2", "height two", ":2: height must be 1 or more"),
        ("width 4", "width 99999999", ":3: a map of 99999999 x 2 cells is over the limit"),
    ],
)
def test_a_wrong_map_is_refused_at_its_line(tmp_path, old, new, cause):
    assert "m.map" + cause in refusal(read_map, written(tmp_path, "m.map", MAP.replace(old, new)))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0 m.map 4 2 2 0 0 0 1", "the start [2, 0] is inside a wall"),
        ("0 m.map 4 2 0 1 4 0 1", "the goal [4, 0] is off the map"),
        ("0 m.map 4 2 -1 1 0 0 1", "the start [-1, 1] is off the map"),
        ("0 m.map 8 8 0 1 0 0 1", "this row is for a map of 8 x 8 cells"),
        ("0 m.map 4 2 0.5 1 0 0 1", "'0.5' is not a whole number"),
        ("0;m.map;4;2;0;;0;0;1,5", "a row has 9 columns"),
        ("0 m.map 4 2 0 1 0 0 1 1", "a row has 9 columns"),
        ("0 m.map 4 2 0 0 1 0 1", "two robots on one cell: line 2"),
    ],
)
def test_a_wrong_scenario_is_refused_at_its_line(tmp_path, row, cause):
    path = written(tmp_path, "m.scen", SCENARIO + row)
    assert f"m.scen:4: {cause}" in refusal(read_scenario, path, GRID, None, 3)


def test_robots_begin_on_their_own_tasks():
    robots = scenario_fleet(GRID, TASKS, 2).robots
    assert [(r.name, r.start, r.first_task) for r in robots] == [
        ("tb0", (0, 0), 0),
        ("tb1", (1, 1), 1),
    ]
    assert "3 robots need" in refusal(scenario_fleet, GRID, TASKS, 3)


def test_random_maps_and_scenarios_come_back_as_written(tmp_path):
    for seed in range(40):
        rng = random.Random(seed)
        width, height = rng.randint(1, 30), rng.randint(1, 30)
        grid = Grid(["." + "".join(rng.choices("..@", k=width - 1)) for _ in range(height)])
        tasks = [Task(i, *rng.choices(grid.free_cells(), k=2)) for i in range(10)]
        text = "\n".join([f"type octile\nheight {height}\nwidth {width}\nmap", *grid.rows])
        rows = [(0, "m.map", width, height, *t.start, *t.goal, rng.random()) for t in tasks]
        scenario = "\n".join(["version 1", *("\t".join(map(str, row)) for row in rows)])
        assert read_map(written(tmp_path, "m.map", text)) == grid
        assert read_scenario(written(tmp_path, "m.scen", scenario), grid) == tasks


def test_damage_is_never_a_crash(tmp_path):
    check_survives_damage(read_map, written(tmp_path, "m.map", MAP))
    check_survives_damage(lambda p: read_scenario(p, GRID), written(tmp_path, "m.scen", SCENARIO))
