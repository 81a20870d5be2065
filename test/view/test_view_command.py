import csv
import io
import random
import re
from xml.etree import ElementTree

import pytest
from PIL import Image, ImageColor
from support.view_runs import (
    FORMULA,
    HOSTILE,
    ROWS,
    bare,
    driven_run,
    lockstep_run,
    run_with_stops,
    save,
)

from prism_ros.cli.main import main
from prism_ros.view.moment import Timeline
from prism_ros.view.page import style
from prism_ros.view.replay import load_replay
from prism_ros.view.task_csv import tasks_csv
from prism_ros.world.errors import InputError


def view(folder, run, out, *options):
    assert main(["view", str(save(folder, run)), "--out", str(folder / out), *options]) == 0
    return folder / out


def write_map(folder, rows):
    path = folder / "floor.map"
    path.write_text(f"type octile\nheight {len(rows)}\nwidth 8\nmap\n" + "\n".join(rows))
    return path


def column_of_first_robot(image):
    """Return the middle of the first robot's colour along row 2, in cells."""
    cell_px, image = image.width / 8, image.convert("RGB")
    wanted = ImageColor.getrgb(style()["robots"][0])
    row = [image.getpixel((x, int(2.3 * cell_px))) for x in range(image.width)]
    found = [
        x
        for x, rgb in enumerate(row)
        if max(abs(a - b) for a, b in zip(rgb, wanted, strict=True)) < 9
    ]
    return sum(found) / len(found) / cell_px - 0.5


def test_the_page_is_written_beside_the_run(tmp_path, capsys):
    assert main(["view", str(save(tmp_path, lockstep_run()))]) == 0
    assert capsys.readouterr().out == f"Wrote {tmp_path / 'run.html'}\n"
    assert "<img" not in (tmp_path / "run.html").read_text()


@pytest.mark.parametrize(("run", "time"), [(lockstep_run(), "2.5"), (driven_run(), "5")])
def test_a_picture_shows_the_moment_asked_for(tmp_path, run, time):
    options = "--at", time, "--width", "400", "--hide", "tasks"
    image = Image.open(view(tmp_path, run, "figure.PNG", *options))
    assert image.width == 400
    assert column_of_first_robot(image) == pytest.approx(2.5, abs=0.1)


def test_an_animation_goes_through_its_span(tmp_path):
    options = "--span", "1", "2", "--width", "280", "--hide", "tasks"
    image = Image.open(view(tmp_path, lockstep_run(), "run.gif", *options))
    assert image.n_frames == 4
    assert column_of_first_robot(image) == pytest.approx(1, abs=0.1)
    image.seek(3)
    assert column_of_first_robot(image) == pytest.approx(2, abs=0.1)


def test_vector_figures_keep_names_as_text(tmp_path):
    name = "$\\frac{$<b>"
    for options in (["--robot", name], ["--packets"]):
        svg = ElementTree.parse(view(tmp_path, lockstep_run(name), "figure.svg", *options))
        assert name in [element.text for element in svg.iter()]
    pdf = view(tmp_path, driven_run(), "figure.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf and b"/Subtype /Image" not in pdf


def test_packets_are_counted_over_time_and_the_default_moment_is_a_busy_one(tmp_path):
    timeline = Timeline(load_replay(save(tmp_path, lockstep_run())))
    assert timeline.packet_counts("bob") == [(0, 0, 0), (5, 1, 0), (6, 0, 0), (7, 0, 0)]
    assert timeline.busiest_time() == 3


def test_names_in_the_task_table_are_no_formulas(tmp_path):
    text = view(tmp_path, lockstep_run(), "tasks.csv").read_text(encoding="utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["name"] for row in rows] == [f"'{FORMULA}", HOSTILE, ""]
    assert [row["finished"] for row in rows] == ["7", "7", ""]
    assert (rows[2]["state"], rows[2]["reason"]) == ("not done", "in a wall")


@pytest.mark.parametrize("run", [lockstep_run(), driven_run()], ids=["lockstep", "driven"])
def test_the_task_table_has_stops_after_the_released_columns(tmp_path, run):
    run = run | {"origin": [10, 20, 0], "tasks": run_with_stops()["tasks"]}
    text = view(tmp_path, run, "tasks.csv").read_text(encoding="utf-8-sig")
    heading, with_stops, plain, _ = (row[11:] for row in csv.reader(io.StringIO(text)))
    assert heading == ["reason", "stops", "stops_done", "named_robot", "priority"]
    stops = "0,2 > 2,2 wait_s=1.5 > 5,2 confirm timeout_s=60 > x=13.7000,y=20.7500,yaw=1.5700"
    assert (with_stops, plain) == (["", stops, "4", "ada", "3"], ["", "", "", "", "0"])


def test_a_picture_numbers_the_stops_that_are_left_and_shows_chargers(tmp_path):
    svg = ElementTree.parse(view(tmp_path, run_with_stops(), "figure.svg", "--at", "7"))
    texts = {element.text for element in svg.iter()}
    assert texts & {"1", "2", "3", "stop", "charger"} == {"3", "stop", "charger"}


def test_the_map_of_a_fleet_shows_stops_poses_and_chargers(tmp_path):
    fleet, out = tmp_path / "lab.yaml", tmp_path / "cells.svg"
    fleet.write_text(
        f"map: {ROWS}\nrobots: [{{name: ada, start: [0, 0]}}]\nchargers: [[4, 0]]\n"
        "tasks: [{stops: [[0, 2], {x: 2.2, y: 0.5, yaw: 1.0}]}]"
    )
    assert main(["map", str(fleet), "--out", str(out)]) == 0
    labels = set(re.findall(r"(?:<!-- |>)([a-z ]+?)(?: -->|</text>)", out.read_text()))
    assert labels >= {"stop", "charger", "heading of an exact pose"}


def test_no_name_begins_a_formula_whichever_delimiter_a_spreadsheet_takes():
    draw = random.Random(0)
    names = ["".join(draw.choices("=+-@;,\"' \t\r\na1", k=draw.randint(1, 6))) for _ in range(2000)]
    text = tasks_csv({"id": 1, "name": name, "start": None, "goal": None} for name in names)
    assert len(list(csv.reader(io.StringIO(text)))) == 1 + len(names)
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


@pytest.mark.parametrize("run", [lockstep_run(), driven_run()], ids=["lockstep", "driven"])
def test_a_bare_run_with_its_map_shows_the_same_as_a_full_one(tmp_path, run):
    full = load_replay(save(tmp_path, run))
    restored = load_replay(save(tmp_path, bare(run)), write_map(tmp_path, ROWS))
    assert restored.scene["rows"] == full.scene["rows"]
    assert [track.samples for track in restored.tracks] == [track.samples for track in full.tracks]
    assert [(t["start"], t["goal"]) for t in restored.tasks[:2]] == [
        ([0, 2], [7, 2]),
        ([7, 3], [0, 3]),
    ]
    assert "links" in restored.unrecorded and "links" not in full.unrecorded


def test_a_bare_run_without_a_map_is_drawn_on_an_open_floor(tmp_path, capsys):
    view(tmp_path, bare(driven_run()), "figure.png", "--width", "200")
    assert "Give one with --map" in capsys.readouterr().out


def test_the_wrong_map_is_refused(tmp_path):
    walled = write_map(tmp_path, [*ROWS[:2], "...@....", ROWS[3]])
    with pytest.raises(InputError, match=r"floor\.map: .* at time 3, ada is on column 3, row 2"):
        load_replay(save(tmp_path, bare(lockstep_run())), walled)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--out a.mp4", "must end in one of .html, .png"),
        ("--at 3", "--at needs an --out that ends in .png, .svg, .pdf"),
        ("--out a.png --at 8", "lasts from 0 to 7, so it has no time 8"),
        ("--out a.png --at nan", "no time nan"),
        ("--out a.png --robot eve", "no robot 'eve'; it has ada, bob, cy"),
        ("--out a.gif --span 3 2", "must end after it begins"),
        ("--out a.png --width 10", "200 to 5000 pixels"),
        ("--out a.png --packets --at 1", "do not apply"),
        ("--out nowhere/a.html", "there is no folder"),
    ],
)
def test_a_bad_option_is_explained_and_writes_nothing(
    tmp_path, monkeypatch, capsys, options, cause
):
    monkeypatch.chdir(tmp_path)
    assert main(["view", str(save(tmp_path, lockstep_run())), *options.split()]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]


def test_a_damaged_run_file_gives_a_page_or_an_error_but_never_a_traceback(tmp_path):
    def places(section):
        for key in section if isinstance(section, dict) else range(len(section)):
            yield section, key
            if isinstance(section[key], dict | list):
                yield from places(section[key])

    draw = random.Random(0)
    outcomes = set()
    for trial in range(400):
        run = (lockstep_run, driven_run)[trial % 2]()
        run = bare(run) if trial % 4 == 3 else run | {"origin": [0, 0, 0], "places": {"a": [0, 0]}}
        run.get("map", {})["rows"] = list(ROWS)
        section, key = draw.choice(list(places(run)))
        section[key] = draw.choice(
            [None, -1, 0, 1e-300, 1e17, float("nan"), "x", [], {}, [[]], True]
        )
        try:
            replay = load_replay(save(tmp_path, run))
            timeline = Timeline(replay)
            outcomes.add(bool(replay.page_data() and timeline.robots_at(timeline.busiest_time())))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
