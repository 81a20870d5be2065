import csv
import io
import random

import pytest
import yaml
from support.saved_forms import check_survives_damage, every_saved_form, refusal, written

from prism_ros.formats.floor import Floor
from prism_ros.formats.locations import Locator
from prism_ros.formats.robot_starts import robots_on_starts
from prism_ros.formats.task_list import TaskList, read_task_list
from prism_ros.formats.text_parsing import parse_number
from prism_ros.formats.yaml_tree import parse_yaml
from prism_ros.world.frames import Frame
from prism_ros.world.grid import Grid
from prism_ros.world.limits import MAX_TASKS
from prism_ros.world.tasks import Task

FLOOR = Floor(Grid(["....", "..@.", "...."]), Frame(0.5, 3))
TASKS = [Task(0, (0, 0), (3, 2), 0.0, "Café"), Task(1, (3, 2), (1, 1), 12.5, "b c")]
CELLS = (
    "name,start_column,start_row,goal_column,goal_row,release\nCafé,0,0,3,2,\nb c,3,2,1,1,12.5\n"
)
METRES = (
    "name,start_x_m,start_y_m,goal_x_m,goal_y_m,release\n"
    "Café,0.25,1.25,1.75,0.25,0\nb c,1.9,0.1,0.75,0.75,12.5\n"
)
PLACES = 'name,start,goal,release\nCafé,Küche,dock,0\nb c,dock,"1, 1",12.5\n'
YAML = """\
places:
  corner: [0, 0]
tasks:
  - {name: Café, start: corner, goal: [3, 2]}
  - name: b c
    start: dock
    goal: {x: 0.75, y: 0.75}
    release: 12.5
"""
SAMPLES = {"cells.csv": CELLS, "metres.csv": METRES, "places.csv": PLACES, "tasks.yaml": YAML}


def read(path):
    locator = Locator(FLOOR)
    locator.add_places(parse_yaml("Küche: [0, 0]\ndock: [3, 2]", "fleet.yaml").entries())
    return read_task_list(path, locator).tasks


@every_saved_form
def test_saved_forms_read_alike(tmp_path, save):
    for name, text in SAMPLES.items():
        assert read(written(tmp_path, name, save(text))) == TASKS


@pytest.mark.parametrize(
    "text",
    [
        METRES.replace(",", ";").replace(".", ","),
        "sep=;\n" + CELLS.replace(",", ";") + ";;;;;\n",
        METRES.replace(",", "\t").replace(".", ","),
        CELLS.replace(",", " , "),
        CELLS.replace("\n", ",,\n"),
        "name start_col start_row goal_col goal_row release\n"
        'Café 0  0 3 2 0\n"b c"   3 2 1 1 12.5 \n',
        "Start to goal, week 3\n\n" + CELLS + "# the end\n",
        CELLS.replace("_column", "_x").replace("_row", "_y"),
        METRES.replace("_x_m", " X (m)").replace("_y_m", "Y [m]").replace("release", "Release (s)"),
        PLACES.replace("start,goal", "FROM,To").replace("Küche", "KU\u0308CHE"),
        PLACES.replace("b c", '"b\n  c"'),
        CELLS.replace("\nb c", "\n" + CELLS.split("\n")[0] + "\nb c"),
    ],
)
def test_spreadsheet_forms_read_alike(tmp_path, text):
    assert read(written(tmp_path, "t.csv", text)) == TASKS


def test_an_extra_column_is_ignored_aloud(tmp_path, caplog):
    assert read(written(tmp_path, "t.csv", CELLS.replace("release", "release,notes"))) == TASKS
    assert "t.csv:1: the column 'notes' is ignored" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0,3,2\n", ":1: no header found"),
        (
            CELLS.replace("release", "relase"),
            ":1: unknown column 'relase'; did you mean 'release'?",
        ),
        (CELLS.replace("release", "release (min)"), ":1: unknown column 'release (min)'"),
        (CELLS.replace("goal_row", "weight"), ":1: the column goal_row is missing"),
        (CELLS.replace("name", "start"), ":1: the start is given in two ways"),
        (CELLS.replace("1,1,", "2,1,"), ":3: goal: the cell [2, 1] is inside a wall"),
        (CELLS.replace("1,1,", "1,,"), ":3: goal: a number is missing"),
        (CELLS.replace("12.5", "-1"), ":3: release: must be 0 or later"),
        (CELLS.replace("12.5", "nan"), ":3: release: 'nan' is not a number"),
        (CELLS.replace("12.5", "12,5"), ":3: this row has 7 values"),
        (CELLS.replace("12.5", '"1,250"'), ":3: release: '1,250' is ambiguous"),
        (CELLS.replace(",", ";").replace("12.5", "1.250"), ":3: release: '1.250' is ambiguous"),
        (CELLS.replace("Café", '"Café'), ":2: not valid CSV"),
        (CELLS.replace("Café", "\x1b[2J"), ":2: name: '\\x1b[2J' holds a control character"),
        (CELLS + "Total,3,2,3,2,12.5\n", ":4: 'Total' looks like a row of totals"),
        (METRES.replace("_m", ""), ":2: start_x could be in cells or in metres"),
        (METRES.replace("1.9", "190"), ":3: start: the point x = 190 m, y = 0.1 m is off the map"),
        (PLACES.replace("c,dock", "c,dok"), ":3: start: unknown place 'dok'; did you mean 'dock'?"),
    ],
)
def test_a_wrong_table_is_refused_at_its_line(tmp_path, text, cause):
    assert "t.csv" + cause in refusal(read, written(tmp_path, "t.csv", text))


def test_too_many_rows_are_refused_before_any_is_read(tmp_path):
    path = written(tmp_path, "t.csv", "start,goal\n" + "no,where\n" * (MAX_TASKS + 1))
    assert "limit of 200,000 tasks" in refusal(read, path)


@pytest.mark.parametrize("text", ["1250.5", "1250,5", "1,250.5", "1.250,5", "1 250,5", "1.2505e3"])
def test_numbers_that_can_mean_one_thing_are_read(text):
    assert parse_number(text) == 1250.5


def test_random_lists_come_back_as_written(tmp_path):
    for seed in range(60):
        rng = random.Random(seed)
        tasks = [
            Task(
                index,
                *rng.choices(FLOOR.grid.free_cells(), k=2),
                rng.randrange(10_000) / 4,
                "n" + "".join(rng.choices("aé,;\"'#:|<", k=5)),
            )
            for index in range(rng.randint(1, 8))
        ]
        delimiter, mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", "|."])
        rows = [METRES.split("\n")[0].split(",")]
        for task in tasks:
            numbers = *FLOOR.frame.centre(task.start), *FLOOR.frame.centre(task.goal), task.release
            rows.append([task.name, *(str(number).replace(".", mark) for number in numbers)])
        order = rng.sample(range(6), 6)
        quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        writer = csv.writer(table := io.StringIO(), delimiter=delimiter, quoting=quoting)
        writer.writerows([row[index] for index in order] for row in rows)
        assert read(written(tmp_path, "t.csv", table.getvalue())) == tasks
        listed = [
            {"start": t.start, "goal": t.goal, "release": t.release, "name": t.name} for t in tasks
        ]
        assert read(written(tmp_path, "t.yaml", yaml.safe_dump(listed))) == tasks


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_never_a_crash(tmp_path, name):
    check_survives_damage(read, written(tmp_path, name, SAMPLES[name]))


def test_robots_that_share_a_start_stand_around_it():
    listed = TaskList(
        [Task(0, (0, 0), (3, 0)), Task(1, (0, 0), (3, 1)), Task(2, (1, 0), (3, 2), 5)]
    )
    robots = robots_on_starts(FLOOR.grid, listed, 4, "t.csv")
    assert [robot.start for robot in robots] == [(0, 0), (0, 1), (1, 0), (2, 0)]
    assert [robot.first_task for robot in robots] == [0, None, None, None]
    assert "no room for 12 robots" in refusal(robots_on_starts, FLOOR.grid, listed, 12, "t.csv")
