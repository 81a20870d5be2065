"""A quick sample of the soak trials, and proof that their checks can fail."""

import pytest
from support.simulation import under_way

from prism_ros.sim.soak import command, trials
from prism_ros.sim.soak.mutations import without
from prism_ros.sim.soak.scenarios import mixed_fault_fleet
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.faults import FaultEvent

SMALL_SEEDS = [seed for seed in range(20) if len(mixed_fault_fleet(seed).robots) <= 5][:3]


@pytest.mark.parametrize("seed", SMALL_SEEDS)
def test_mixed_faults_cause_no_contact_and_lose_no_task(seed):
    verdict = trials.mixed_trial(seed)
    assert verdict.problems == []
    assert len(verdict.run["faults"]) >= 5


def test_the_same_check_fails_when_the_claims_are_off():
    with without("claims"):
        problems = (p for seed in SMALL_SEEDS for p in trials.mixed_trial(seed).problems)
        assert any("touched tb" in p or "both granted" in p for p in problems)


@pytest.mark.parametrize("claims", [True, False])
def test_in_a_blackout_only_the_claims_keep_robots_apart(claims):
    tasks, silence = [((0, 0), (11, 0)), ((11, 0), (0, 0))], FaultEvent("blackout", 3, for_s=60)
    simulation = VirtualFleet(under_way(["." * 12], tasks, events=[silence]))
    with without(None if claims else "claims"):
        simulation.run_for(30)
    assert simulation.world.pose("tb0").x > 1.0
    assert (simulation.world.contacts == 0) == claims


def test_with_total_loss_nobody_sets_off():
    simulation = VirtualFleet(under_way(loss=1.0))
    start = simulation.world.pose("tb0")
    simulation.run_for(15)
    assert simulation.world.pose("tb0") == start


def test_a_run_that_cannot_progress_ends_with_a_status():
    run = VirtualFleet(under_way(["..."], [((0, 0), (2, 0)), ((2, 0), (0, 0))])).finish()
    assert (run["status"], run["violations"]) == ("unsolvable", [])
    assert all("no moves take tb0, tb1" in task["reason"] for task in run["tasks"])


def test_the_judge_excuses_only_tasks_that_a_dead_robot_cuts_off():
    simulation = VirtualFleet(under_way(tasks=[((0, 1), (4, 1))], idle=[(2, 1)]))
    assert "can be reached but is not done" in trials.judge(simulation).problems[0]
    simulation.inject(FaultEvent("crash", robot="tb1"))
    simulation.step()
    assert trials.judge(simulation).problems == []


def test_the_command_prints_a_verdict_for_each_seed(capsys):
    assert command.main(["swaps", "--swaps", "1", "--seed", "4", "--runs", "2"]) == 0
    output = capsys.readouterr().out
    assert "seed 5: ok" in output
    assert "2 of 2 runs passed: 4 of 4 tasks done" in output


def test_usage_is_counted_for_each_robot():
    usage = trials.usage_per_robot(10, seed=0, seconds=8)
    assert min(usage["sent B/s"], usage["received B/s"]) > 500
