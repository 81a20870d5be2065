from dataclasses import replace
from random import Random

import pytest
from support.members import assert_conflict_free, checked_run, fleet_of, mover
from support.tiny_fleets import tiny_fleet

from prism_ros.planning.search.distances import Distances
from prism_ros.protocol import network_planner, progress
from prism_ros.protocol.network_planner import NetworkPlanner
from prism_ros.protocol.records import Member, Progress
from prism_ros.world.grid import Grid

OPEN = Grid(["." * 12] * 3)
DOORS = fleet_of(
    ["." * 11] * 2 + ["@.@@@@@@@.@"] * 9 + ["." * 11] * 2,
    ((5, 0), (5, 12)),
    ((1, 6), (1, 6)),
    ((9, 6), (9, 6)),
)


def stalled(name, start, goal, **fields):
    member = mover(OPEN, name, start, goal)
    return replace(member, progress=Progress(member.goal, closest=1, **fields))


def test_a_stalled_replan_is_shared_with_the_goals_of_those_met():
    members = [
        stalled("a", (0, 0), (9, 0), stalled_replans=2, met=(30,)),
        stalled("b", (1, 0), (7, 0)),
    ]
    noted = progress.note_replan(members, [1], False, Distances(OPEN), Random(0))
    assert [(m.progress.stalled_replans, m.progress.met) for m in noted] == [(3, (7, 9, 30))] * 2


def test_replanning_again_on_the_same_spot_is_one_stalled_replan():
    members = [stalled("a", (0, 0), (9, 0))]
    for _ in range(3):
        members = progress.note_replan(members, [0], False, Distances(OPEN), Random(0))
    assert members[0].progress.stalled_replans == 1


def test_ground_gained_by_anyone_clears_the_networks_stalled_replans():
    members = [
        stalled("a", (0, 0), (9, 0), stalled_replans=5),
        stalled("b", (1, 0), (1, 0), stalled_replans=5),
    ]
    assert (
        progress.stalled_replans_of(
            progress.note_replan(members, [0], False, Distances(OPEN), Random(0))
        )
        == 0
    )


def test_a_new_goal_clears_a_robots_record():
    member = replace(stalled("a", (0, 0), (9, 0), stalled_replans=5, rendezvous_point=3), goal=4)
    assert progress.renewed(member).progress.stalled_replans == 0
    assert not progress.is_in_rendezvous([progress.renewed(member)])


def test_a_rendezvous_takes_along_whoever_it_meets():
    members = [stalled("a", (0, 0), (9, 2), rendezvous_point=11), mover(OPEN, "b", (1, 0), (0, 2))]
    plan = NetworkPlanner(OPEN).plan(members, 0)
    assert plan.in_rendezvous
    assert sorted(member.path[-1] for member in plan.members) == [10, 11]
    assert_conflict_free(OPEN, [member.path for member in plan.members], rotations=False)


def test_a_rendezvous_waits_for_stragglers_then_makes_its_calls_then_plans():
    planner = NetworkPlanner(OPEN)
    waiting = stalled("a", (2, 0), (9, 2), rendezvous_point=2, to_visit=(5,), until=10)
    assert planner.plan([waiting], 9).members[0].path == (2,)
    (calling,) = planner.plan([waiting], 10).members
    assert calling.path == (2, 3, 4, 5)
    arrived = replace(calling, path=(5,))
    assert arrived.needs_plan
    assert planner.plan([arrived.shifted(-20)], 0).solved


@pytest.mark.parametrize("seed", range(20))
def test_a_roaming_rendezvous_ends_even_on_a_clock_that_always_reads_zero(seed):
    grid = Grid([".."])
    planner = NetworkPlanner(grid, seed=seed)
    member = Member(
        "a", 1, False, (0,), progress=Progress(1, stalled_replans=16, rendezvous_point=0)
    )
    for _ in range(30):
        (member,) = planner.plan([member], 0).members
        member = replace(member, path=member.path[-1:]).shifted(-5)
    assert not progress.is_in_rendezvous([member])


def test_a_rendezvous_ends_a_livelock_that_goes_on_without_it(monkeypatch):
    """With no packets, and resting robots never woken, the mover goes from door to door."""
    monkeypatch.setattr(network_planner, "_STALLED_REPLANS_BEFORE_WAKING", 10**9)
    run = checked_run(DOORS, packets="none")
    assert run["status"] == "solved"
    assert run["stats"]["muster_plans"] > 0
    monkeypatch.setattr(progress, "STALLED_REPLANS_PER_RENDEZVOUS", 10**9)
    assert checked_run(DOORS, "prism", 0.5, packets="none")["status"] == "timeout"


def test_a_rendezvous_at_every_stalled_replan_still_solves_tiny_instances(monkeypatch):
    monkeypatch.setattr(progress, "STALLED_REPLANS_PER_RENDEZVOUS", 1)
    runs = [checked_run(tiny_fleet(seed)) for seed in (14, 21, 25, 33, 86, 102, 108)]
    assert {run["status"] for run in runs} == {"solved"}
    assert any(run["stats"]["muster_plans"] for run in runs)
