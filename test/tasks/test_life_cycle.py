"""The same tasks, given to lock-step and to a driven fleet, come to the same ends."""

from dataclasses import replace

import pytest
from support.driving import make_fleet
from support.simulation import under_way

from prism_ros.lockstep.runner import run_lockstep
from prism_ros.robot.coordination.plan_job import PlanWorker
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.faults import FaultEvent
from prism_ros.world.tasks import Task

ROOM = ["." * 8] * 4
SWAP = [((0, 0), (2, 0)), ((2, 0), (0, 0))]
FLEETS = {
    "done, refused and released late": make_fleet(
        ["......@.", "......@@", "........"],
        [(0, 0), (7, 2)],
        [((1, 0), (3, 0)), ((1, 1), (7, 0)), ((7, 0), (0, 0)), ((6, 2), (5, 0), 12)],
    ),
    "two cannot pass, and a third goes on": under_way(
        ["...@@@", "@@@@@@", "......"], [*SWAP, ((0, 2), (5, 2))]
    ),
    "each can touch its goal, but not both at once": under_way(
        ["....."], [((0, 0), (3, 0)), ((4, 0), (1, 0))]
    ),
    "a task ends on a taken parking cell": replace(
        under_way(ROOM, [((0, 0), (1, 0)), ((7, 3), (0, 1))]), parking=((0, 1),)
    ),
    "too few parking cells": replace(
        under_way(ROOM, [((0, 0), (1, 0)), ((0, 1), (3, 1)), ((0, 2), (6, 2))]),
        parking=((7, 3), (0, 3)),
    ),
    "an unstarted task is swapped": replace(
        under_way(["." * 20] * 2, [((0, 0), (1, 0)), ((12, 1), (17, 1))]),
        tasks=(Task(0, (0, 0), (1, 0)), Task(1, (12, 1), (17, 1)), Task(2, (19, 1), (19, 0))),
    ),
    "two ways to share the work tie": make_fleet(
        ["." * 20] * 2, [(0, 0), (12, 1)], [((12, 1), (17, 1)), ((19, 1), (19, 0))]
    ),
}


def fates(run):
    return [(t["finished"] is not None, t["robot"], t.get("reason")) for t in run["tasks"]]


@pytest.mark.parametrize("name", FLEETS)
def test_tasks_and_robots_end_alike(name):
    fleet = FLEETS[name]
    planned, simulation = run_lockstep(fleet), VirtualFleet(fleet)
    driven = simulation.finish()
    assert fates(driven) == fates(planned)
    assert driven["violations"] == []
    if planned["status"] != "unsolvable":
        simulation.run_for(40)
        ends = [list(host.status.cell) for host in simulation.hosts.values()]
        assert ends == [robot["path"][-1] for robot in planned["robots"]]


def test_the_dispatcher_itself_fails_the_tasks_of_robots_that_cannot_pass():
    simulation = VirtualFleet(under_way(["..."], SWAP))
    dispatcher = simulation.station.dispatcher.logic
    assert simulation.run_until(lambda: dispatcher.finished, 10)
    assert {record.reason for record in dispatcher.records()} == {
        "no moves take tb0, tb1 past each other to their goals"
    }
    simulation.run_for(10)
    assert simulation.run()["status"] == "unsolvable"
    assert {host.status.activity.value for host in simulation.hosts.values()} == {"resting"}


@pytest.mark.parametrize(
    ("event", "status"),
    [
        (FaultEvent("crash", robot="tb2"), "unsolvable"),
        (FaultEvent("emergency_stop", robot="tb2", for_s=60), "solved"),
    ],
)
def test_a_robot_in_the_only_passing_place_fails_the_others_only_if_it_is_lost(event, status):
    rows = [".....", "@@.@@", "@@.@@"]
    tasks = [((0, 0), (4, 0)), ((4, 0), (0, 0))]
    assert VirtualFleet(under_way(rows, tasks, [(2, 1)], [event])).finish()["status"] == status


def test_a_driven_robot_that_has_rested_long_is_driven_round_as_in_lockstep(monkeypatch):
    rows = [".......", ".@@@@@.", "......."]
    fleet = make_fleet([*rows, "@@@.@@@"], [(0, 2), (3, 2)], [((0, 2), (6, 2), 60)])
    idle_steps, run = [], PlanWorker.run

    def spy(worker, job):
        idle_steps.extend(r.member.idle_steps for r in job.reports if r.member.name == "tb1")
        return run(worker, job)

    monkeypatch.setattr(PlanWorker, "run", spy)
    driven = VirtualFleet(fleet).finish()
    assert run_lockstep(fleet)["robots"][1]["path"] == [[3, 2]]
    assert len({tuple(pose[1:3]) for pose in driven["robots"][1]["poses"]}) == 1
    assert max(idle_steps) >= 20


def test_infinite_packets_do_not_count_as_used_either_way():
    fleet = under_way(["." * 24] * 2, [((0, 0), (23, 0))], idle=[(2, 1), (16, 1)])
    for run in (run_lockstep(fleet), VirtualFleet(fleet).finish()):
        assert run["stats"]["packets_made"] >= 1
        assert run["stats"]["packets_used"] == 0
