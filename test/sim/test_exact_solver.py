"""`solver: prism-exact` on driven robots, and the stage that each plan is put down to."""

from dataclasses import replace

import pytest
from support.simulation import finished, under_way

from prism_ros.cli.main import main
from prism_ros.protocol.network_planner import STAGE_COUNTS
from prism_ros.robot.coordination import plan_job
from prism_ros.sim.virtual_fleet import VirtualFleet

JUNCTION = [".....", "@@.@@", "@@.@@"], [((0, 0), (4, 0)), ((4, 0), (2, 2)), ((2, 2), (0, 0))]


@pytest.mark.parametrize("solver", ["prism", "prism-exact"])
def test_every_plan_is_counted_and_shown_under_its_stage(solver):
    run = finished(replace(under_way(*JUNCTION), solver=solver))
    keys = {stage: key for stage, key in STAGE_COUNTS.items() if stage != "window"}
    counts = {stage: run["stats"][key] for stage, key in keys.items() if run["stats"][key]}
    shown = {change.get("stage") for _, change in run["robots"][0]["states"]} - {None, ""}
    assert sum(counts.values()) == run["stats"]["replans"]
    assert {"keep"} < shown | {"keep"} <= counts.keys()
    assert (counts.keys() == {"keep", "cbs"}) == (solver == "prism-exact")


def test_robots_stand_and_say_so_when_the_exact_search_runs_out(monkeypatch):
    monkeypatch.setattr(plan_job, "EXACT_WORK", 20_000)
    fleet = under_way(["..."], [((0, 0), (2, 0)), ((2, 0), (0, 0))])
    simulation = VirtualFleet(replace(fleet, solver="prism-exact"))
    simulation.run_for(20)
    for name, host in simulation.hosts.items():
        assert host.status.detail == "the search of prism-exact ran out of its budget"
        assert not simulation.world.is_moving(name)
    assert simulation.audit.violations == []
    simulation.station.dispatcher.logic.cancel(1)
    simulation.station.dispatcher.logic.cancel(0)
    simulation.run_for(5)
    assert {host.status.activity.value for host in simulation.hosts.values()} == {"resting"}


def test_the_flag_overrides_the_key_and_a_baseline_cannot_drive(tmp_path, capsys):
    file = tmp_path / "fleet.yaml"
    file.write_text("map: ['...']\nrobots: [{name: a, start: [0, 0]}]\nsolver: tpts\n")
    assert main(["plan", str(file)]) == 0
    assert main(["simulate", str(file)]) == 2
    assert (
        "fleet.yaml: robots drive by prism or prism-exact, not by 'tpts'" in capsys.readouterr().err
    )
    assert main(["simulate", str(file), "--solver", "prism-exact"]) == 0
