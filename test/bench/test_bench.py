import csv
import random
import shutil

import pytest
from PIL import Image

from prism_ros.bench import trials
from prism_ros.bench.library import Library
from prism_ros.bench.trials import Trial, measure
from prism_ros.cli.main import main

SIDE = 8


def write_instance(folder, name, side=SIDE, rows=12):
    """An open floor under any map's name, with two scenarios."""
    (folder / f"{name}.map").write_text(
        f"type octile\nheight {side}\nwidth {side}\nmap\n" + ("." * side + "\n") * side
    )
    cells = [(x, y) for x in range(side) for y in range(side)]
    for scenario in 1, 2:
        places = random.Random(scenario).sample(cells, 2 * rows)
        lines = [
            "\t".join(map(str, (0, f"{name}.map", side, side, *start, *goal, 0)))
            for start, goal in zip(places[:rows], places[rows:], strict=True)
        ]
        (folder / f"{name}-random-{scenario}.scen").write_text("\n".join(["version 1", *lines]))


@pytest.fixture
def folder(tmp_path):
    write_instance(tmp_path, "floor")
    write_instance(tmp_path, "random-64-64-20")
    (tmp_path / "table.csv").write_text("map,range,robots,tasks,los_cost\nfloor,0.5,3,6,50\n")
    return tmp_path


def bench(folder, *words):
    table, out = folder / "table.csv", folder / "out"
    options = [folder, *words, "--paper-table", table, "--out", out, "--workers", 2]
    return main(["bench", *map(str, options)])


def rows_of(folder, name):
    return list(csv.DictReader((folder / "out" / f"{name}.csv").read_text().splitlines()))


def journal_lines(folder):
    return (folder / "out" / "runs.jsonl").read_text().split()


def test_the_scalability_table_is_the_mean_of_its_runs_and_resumes(folder):
    assert bench(folder, "scalability", "replans", "--scenarios", 2) == 0
    table = {row["variant"]: row for row in rows_of(folder, "scalability")}
    costs = [int(run["sum_of_costs"]) for run in rows_of(folder, "runs") if run["comm"] == "los"]
    assert [row["solved"] for row in table.values()] == ["2", "2", "2"]
    assert float(table["los"]["cost_over_paper"]) == pytest.approx(sum(costs) / 2 / 50)
    assert int(rows_of(folder, "replans")[0]["replans"]) > 0
    assert Image.open(folder / "out" / "scalability.png").width > 300

    first = journal_lines(folder)
    (folder / "out" / "runs.jsonl").write_text("\n".join(first)[:-20])
    assert bench(folder, "allocation", "scalability", "--scenarios", 2) == 0
    assert len(journal_lines(folder)) == len(first) + 3, "the cut run, and two by Manhattan's rule"

    shutil.copy(folder / "floor-random-2.scen", folder / "floor-random-1.scen")
    assert bench(folder, "replans", "--scenarios", 2) == 0
    assert len(journal_lines(folder)) == len(first) + 5, "both radios on the changed scenario"


def test_the_largest_task_count_is_the_whole_file_or_none(folder):
    assert bench(folder, "largest", "--scenarios", 1, "--solvers", "prism") == 0
    assert [row["most_tasks"] for row in rows_of(folder, "largest")] == ["12", "12"]
    assert bench(folder, "largest", "--scenarios", 1, "--time-limit", 1e-9) == 0
    assert [row["most_tasks"] for row in rows_of(folder, "largest")] == ["0", "0", "0"]


def test_robustness_compares_every_range_with_cbs(folder):
    words = "robustness", "--scenarios", 1, "--robots", 6, "--solvers", "prism-exact", "cbs"
    assert bench(folder, *words) == 0
    costs = {
        (r["solver"], r["range"]): float(r["mean_cost"]) for r in rows_of(folder, "robustness")
    }
    assert len(costs) == 6
    assert costs["cbs", "full"] == costs["prism-exact", "full"] == min(costs.values())


def test_packet_experiments_switch_packets_off(folder):
    write_instance(folder, "maze-32-32-2", side=16, rows=40)
    assert bench(folder, "packets", "ablation", "--scenarios", 1, "--maps", "maze-32-32-2") == 0
    made = {row["packets"]: float(row["mean_packets_made"]) for row in rows_of(folder, "ablation")}
    assert made["none"] == 0 < made["both"]
    assert any(int(row["infinite"]) for row in rows_of(folder, "packets"))


def test_lifelong_counts_the_goals_of_256_steps(folder, capsys):
    goals = "".join(f"- {{robot: tb0, goal: [{column}, 0]}}\n" for column in (8, 0) * 20)
    (folder / "lane-1-a.yaml").write_text(
        f"map: |\n  .........\n  .........\nrobots: [{{name: tb0, start: [0, 0]}}]\ntasks:\n{goals}"
    )
    header = "name,robots,rhcr,follower,bound\n"
    for row, cause in ("lane-1-a,2", "has 1 robots, not 2"), ("lane-1-b,1", "no fleet file"):
        (folder / "published.csv").write_text(f"{header}{row},10,16,32\n")
        assert bench(folder, "lifelong") == 2
        assert cause in capsys.readouterr().err
    (folder / "published.csv").write_text(f"{header}lane-1-a,1,10,16,32\n")
    assert bench(folder, "lifelong") == 0
    (row,) = rows_of(folder, "lifelong")
    assert (row["map"], row["prism"], row["over_best_published"]) == ("lane", "32.0", "2.0")
    assert Image.open(folder / "out" / "lifelong.png").width > 300


def test_a_cost_other_than_the_known_optimum_fails_the_command(folder, capsys):
    files = Library(folder).files("floor", 1)
    cost = measure(Trial("floor", 1, 1), *files).lower_bound
    for claimed, status in (cost, 0), (cost + 1, 1):
        (folder / "optimal.csv").write_text(f"map,scen,agents,optimal_soc\nfloor,1,1,{claimed}\n")
        assert bench(folder, "optimality", "--optimal", folder / "optimal.csv") == status
    assert f"cost {cost}, not {cost + 1}" in capsys.readouterr().err


def test_a_run_that_breaks_a_rule_is_invalid(folder, monkeypatch):
    plan = trials.run_lockstep
    monkeypatch.setattr(trials, "run_lockstep", lambda *a, **k: plan(*a, **k) | {"sum_of_costs": 1})
    result = measure(Trial("floor", 3, 3), *Library(folder).files("floor", 1))
    assert (result.status, result.solved) == ("invalid", False)


def test_the_peer_gives_a_valid_run(folder):
    pytest.importorskip("pymapf", reason="the optional peer is not installed")
    result = measure(
        Trial("floor", 5, 5, solver="pymapf-lacam"), *Library(folder).files("floor", 1)
    )
    assert result.solved
    assert result.sum_of_costs >= result.lower_bound > 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["scalabilty"], "there is no experiment 'scalabilty'"),
        (["scalability"], "has no floor-random-3.scen"),
        (["lifelong"], "it needs published.csv"),
        (["optimality"], "give --optimal FILE"),
        (["scalability", "--maps", "other"], "leave it no run"),
        (["robustness", "--robots", 13], "the file has 12"),
    ],
)
def test_bad_input_is_named_before_any_run(folder, capsys, words, cause):
    assert bench(folder, *words) == 2
    assert cause in capsys.readouterr().err
    assert not (folder / "out" / "runs.jsonl").exists()


def test_results_of_another_format_are_left_alone(folder, capsys):
    (folder / "out").mkdir()
    (folder / "out" / "runs.jsonl").write_text('{"format":2}')
    assert bench(folder, "scalability") == 2
    assert "runs.jsonl:1: is not a result of format 1" in capsys.readouterr().err
    assert journal_lines(folder) == ['{"format":2}']


def test_costs_are_compared_with_the_papers_by_default(folder, capsys):
    write_instance(folder, "maze-32-32-2", side=16, rows=40)
    only = "--maps maze-32-32-2 --robots 20 --scenarios 1 --solvers prism --workers 1"
    assert main(["bench", str(folder), "scalability", *only.split(), f"--out={folder}/out"]) == 0
    assert rows_of(folder, "scalability")[0]["paper_cost"] == "1145.5"
    assert "cost over the paper's" in capsys.readouterr().out
