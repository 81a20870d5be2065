"""A quick sample of the soak trials, and proof that their checks can fail."""

from dataclasses import replace

import pytest
from support.simulation import under_way

from prism_ros.messages.control import Waypoints
from prism_ros.messages.dispatch import Phase
from prism_ros.sim.soak import command, trials
from prism_ros.sim.soak.scenarios import mixed_fault_fleet
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.faults import FaultEvent
from prism_ros.world.tasks import TaskState

SMALL_SEEDS = [seed for seed in range(20) if len(mixed_fault_fleet(seed).robots) <= 5][:3]


@pytest.mark.parametrize("seed", SMALL_SEEDS)
def test_mixed_faults_cause_no_contact_and_lose_no_task(seed):
    verdict = trials.mixed_trial(seed)
    assert verdict.problems == []
    assert len(verdict.run["faults"]) >= 5


def test_the_same_check_finds_contacts_when_the_claims_are_off():
    verdicts = (trials.mixed_trial(seed, claims=False) for seed in range(10))
    assert any("touched tb" in problem for verdict in verdicts for problem in verdict.problems)


@pytest.mark.parametrize("claims", [True, False])
def test_with_total_loss_only_the_claims_keep_robots_apart(claims):
    head_on = under_way(["." * 12], [((0, 0), (11, 0)), ((11, 0), (0, 0))], loss=1.0)
    simulation = VirtualFleet(head_on, claims=claims)
    simulation.run_for(30)
    assert simulation.world.pose("tb0").x > 1.0
    assert (simulation.world.contacts == 0) == claims


def test_a_run_that_cannot_progress_ends_with_a_status():
    run = VirtualFleet(under_way(["..."], [((0, 0), (2, 0)), ((2, 0), (0, 0))])).finish()
    assert (run["status"], run["violations"]) == ("unsolvable", [])
    assert all("no moves take tb0, tb1" in task["reason"] for task in run["tasks"])


@pytest.fixture
def simulation():
    simulation = VirtualFleet(under_way())
    simulation.run_for(3)
    assert simulation.audit.violations == []
    return simulation


def test_the_audit_notices_a_false_arrival_and_a_task_done_twice(simulation):
    done = replace(simulation.hosts["tb0"].status, phase=Phase.DONE)
    simulation.audit.on_status(done)
    simulation.audit.on_status(done)
    assert ["m from its goal" in rule for rule in simulation.audit.violations] == [True]
    simulation.audit.on_status(replace(done, robot="tb1"))
    assert "task 0 was done twice" in simulation.audit.violations[1]


def test_the_audit_notices_lost_tasks(simulation):
    simulation.audit.on_tasks([replace(simulation.records[0], state=TaskState.DONE)])
    assert [rule.split(" at ")[0] for rule in simulation.audit.violations] == [
        "task 0 counts as done but was lost",
        "task 1 was lost by the dispatcher",
    ]


def test_the_audit_notices_a_cell_granted_twice(simulation):
    for name in simulation.hosts:
        simulation.audit.on_waypoints(name, Waypoints((simulation.fleet.frame.centre((0, 2)),)))
    assert "both granted cell [0, 2]" in simulation.audit.violations[0]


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
