import re

import pytest
from support.saved_forms import check_survives_damage, refusal, written

from prism_ros.bench.references import (
    PAPER_TABLE,
    Optimum,
    Setting,
    read_optima,
    read_published,
    read_settings,
)
from prism_ros.world.errors import InputError

HEADER = "map,range,robots,tasks,los_cost\n"


def test_the_packaged_table_holds_the_papers_figures(shared):
    paper = (shared / "paper" / "prism.tex").read_text(encoding="utf-8")
    table = paper[paper.index("Scalability Statistics") : paper.index(r"\label{exp:scale}")]
    lines = [line for line in table.splitlines() if r"\pm" in line]
    settings = read_settings(PAPER_TABLE)
    assert len(settings) == 36
    for index, (setting, line) in enumerate(zip(settings, lines, strict=True)):
        # A map heads nine rows, and a fleet size three.
        name = re.search(r"sideways} (\S+)", lines[index // 9 * 9])[1]
        fraction = re.search(re.escape(name) + r"}} & \\multirow\S*{([\d.]+)}", paper)[1]
        assert setting.map.startswith(name.replace("\\", ""))
        assert setting.range == float(fraction)
        assert lines[index // 3 * 3].split("&")[1].endswith(f"{{{setting.robots}}} ")
        assert line.split("&")[2].endswith(f"{{{setting.tasks}}} ")
        means = re.findall(r"([\d.]+) \$\\pm", line)
        assert list(setting.paper_costs.values()) == [float(cost) for cost in means[1::2]]


@pytest.mark.parametrize(
    "text",
    [
        "Map;Range;Robots;Tasks;LoS Cost\r\n;;;\r\nfloor;0,5;3;6;1.250,5\r\n",
        'Costs, by map\n\nmap,range,robots,tasks,los_cost,notes\nfloor.map,.5,3,6,"1,250.5",x\n',
    ],
)
def test_a_table_is_read_as_a_spreadsheet_saves_it(tmp_path, text):
    (table := tmp_path / "table.csv").write_text(text, encoding="utf-16")
    (setting,) = read_settings(table)
    assert (setting, setting.paper_costs) == (Setting("floor", 0.5, 3, 6), {"los": 1250.5})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "\nfloor,0.5,three,6", "table.csv:3: robots: 'three' is not a number"),
        (HEADER + "floor,0.5,3.5,6", "table.csv:2: robots: must be a whole number"),
        (HEADER + "floor,0,3,6", "range: must be above 0"),
        (HEADER + 'floor,0.5,3,6,"1,250"', "los_cost: '1,250' is ambiguous"),
        (HEADER + "=1+1,0.5,3,6", "map: '=1+1' is not a plain name"),
        (HEADER + "floor,0.5,3,6\nTotal,0.5,3,6", "table.csv:3: 'Total' looks like a row of"),
        (HEADER, "needs at least one row"),
        ("map,robots,tasks\nfloor,3,6", "table.csv:1: the column range is missing"),
        ("floor,0.5,3,6", "no header found: the header needs map, range, robots, tasks"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, cause):
    assert cause in refusal(read_settings, written(tmp_path, "table.csv", text))


def test_only_a_misspelt_column_gets_a_warning(tmp_path, caplog):
    text = "map,range,robots,tasks,los_costs,tpts_seconds\nfloor,0.5,3,6,50,1"
    read_settings(written(tmp_path, "table.csv", text))
    (warning,) = caplog.messages
    assert "'los_costs'; did you mean 'los_cost'?" in warning


def test_optimal_costs_are_read_and_damage_is_never_a_crash(tmp_path):
    path = written(tmp_path, "optimal.csv", "map,scen,agents,optimal_soc\ncafe\u0301,2,5,40\n")
    assert read_optima(path) == [Optimum("cafe\u0301", 2, 5, 40)]
    check_survives_damage(read_optima, path, 200)


def test_a_lifelong_instance_is_listed_once(tmp_path):
    path = tmp_path / "published.csv"
    path.write_text("name,robots,rhcr,follower,bound\na-1-x,1,9,9,9\na-1-x.yaml,1,2,2,9\n")
    with pytest.raises(InputError, match=r":3: name: 'a-1-x' is listed twice"):
        read_published(path)
