"""Failures that people who run such fleets have reported, each as a scenario."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest
from support.driving import make_fleet
from support.simulation import DOOR, finished, under_way

from prism_ros.messages.control import Command
from prism_ros.messages.dispatch import Phase
from prism_ros.sim.soak.trials import swap_trial
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.faults import FaultEvent, Faults
from prism_ros.world.fleet import Timing


def driving(**options):
    simulation = VirtualFleet(under_way(**options))
    assert simulation.run_until(lambda: simulation.hosts["tb0"].command.linear_mps > 0.2, 10)
    return simulation


@pytest.mark.parametrize("part", ["agent", "controller"])
def test_a_base_that_keeps_its_last_velocity_is_stopped_by_the_surviving_process(part):
    simulation = driving()
    simulation.inject(FaultEvent("crash", robot="tb0", part=part))
    simulation.step()
    assert simulation.run_until(lambda: simulation.hosts["tb0"].command == Command(), 0.5)


def test_nothing_stops_a_turtlebot3_whose_two_processes_die_together():
    simulation = driving()
    for part in ("agent", "controller"):
        simulation.inject(FaultEvent("crash", robot="tb0", part=part))
    simulation.run_for(20)
    assert any("tb0 touched" in violation for violation in simulation.audit.violations)


def test_every_robot_obeys_on_a_crowded_wireless_network():
    corners = [(0, 0), (4, 2), (0, 2), (4, 0)]
    tasks = [(start, corners[index ^ 1]) for index, start in enumerate(corners)]
    fleet = make_fleet(DOOR, corners, tasks, faults=Faults(loss=0.3, delay_s=0.3, jitter_s=0.2))
    assert finished(fleet)["status"] == "solved"


def test_clocks_that_disagree_drift_and_jump_do_no_harm():
    jumps = [
        FaultEvent("clock_jump", at_s, robot=robot, amount=amount)
        for at_s, robot, amount in ((3, "tb0", 1e6), (5, "tb1", -1e6), (8, "tb0", -7))
    ]
    assert finished(under_way(events=jumps, clock_skew=0.1))["status"] == "solved"


def test_two_robots_swap_places_again_and_again():
    verdict = swap_trial(seed=0, swaps=6, faults=Faults())
    assert (verdict.problems, len(verdict.run["tasks"])) == ([], 12)


def test_a_blocked_robot_says_whom_it_waits_for():
    stop = FaultEvent("emergency_stop", robot="tb1", for_s=15)
    idle = [(2, 1), (0, 0), (4, 2)]
    simulation = VirtualFleet(under_way(tasks=[((0, 1), (4, 1))], idle=idle, events=[stop]))
    simulation.run_for(12)
    assert simulation.hosts["tb0"].status.waiting_for == ("tb1",)
    assert finished(simulation)["status"] == "solved"


def test_an_idle_robot_in_a_doorway_makes_way_and_returns():
    simulation = VirtualFleet(under_way(tasks=[((0, 1), (4, 1))], idle=[(2, 1)]))
    assert finished(simulation)["tasks"][0]["robot"] == 0
    assert simulation.run_until(lambda: simulation.hosts["tb1"].status.cell == (2, 1), 20)


def test_longer_timeouts_carry_a_fleet_over_a_slow_link_that_repeats_messages():
    fleet = under_way(delay_s=1.2, duplication=0.5)
    patient = replace(fleet, timing=Timing(link_timeout_s=5.0, still_s=10.0))
    assert finished(patient)["status"] == "solved"


def test_an_impossible_task_is_refused_while_the_rest_are_done():
    run = finished(make_fleet(["...@."], [(0, 0)], [((0, 0), (4, 0)), ((0, 0), (2, 0))]))
    assert [task["finished"] is not None for task in run["tasks"]] == [False, True]
    assert (run["status"], run["tasks"][0]["state"]) == ("partial", "refused")


def test_a_robot_whose_wheels_spin_does_not_call_its_task_done():
    spin = FaultEvent("slip", robot="tb0", for_s=30, amount=1.0)
    simulation = VirtualFleet(under_way(tasks=[((0, 1), (1, 1))], events=[spin]))
    simulation.run_for(0.1)
    simulation.world.set_grip("tb0", 0.0, 0.0)
    simulation.run_for(25)
    assert simulation.hosts["tb0"].status.phase is Phase.MISSION
    assert finished(simulation)["status"] == "solved"


def test_robots_that_cross_to_one_goal_do_not_shove():
    run = finished(under_way(["." * 5] * 5, [((0, 2), (2, 2)), ((2, 0), (2, 2))]))
    assert run["status"] == "solved"
    assert run["stats"]["closest_m"] > 0.3


def test_a_slow_planner_does_not_break_up_the_network():
    run = finished(under_way(["..."] * 2, [((0, 0), (2, 0)), ((2, 0), (0, 0))], plan_time_s=3.0))
    assert (run["status"], run["stats"]["splits"]) == ("solved", 0)


def test_three_robots_solve_a_junction():
    rows = [".....", "@@.@@", "@@.@@"]
    tasks = [((0, 0), (4, 0)), ((4, 0), (2, 2)), ((2, 2), (0, 0))]
    assert finished(under_way(rows, tasks))["status"] == "solved"


def test_a_seed_replays_exactly_under_any_hash_seed():
    script = (
        "import hashlib, json\n"
        "from prism_ros.sim.soak.scenarios import mixed_fault_fleet\n"
        "from prism_ros.sim.virtual_fleet import VirtualFleet\n"
        "run = VirtualFleet(mixed_fault_fleet(2)).finish(45)\n"
        "assert run['faults']\n"
        "print(hashlib.sha1(json.dumps({**run, 'planning_seconds': 0}).encode()).hexdigest())"
    )
    digests = [
        subprocess.check_output(
            [sys.executable, "-c", script],
            env={**os.environ, "PYTHONHASHSEED": seed, "PYTHONPATH": os.pathsep.join(sys.path)},
            timeout=300,
        )
        for seed in ("1", "2")
    ]
    assert digests[0] == digests[1]
