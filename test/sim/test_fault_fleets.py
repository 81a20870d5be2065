"""Small fleets that each break one guess about where a body is, or about what it has done.

`prism simulate test/faults/NAME.yaml` runs one. No operator helps them.
"""

from dataclasses import replace
from pathlib import Path

import pytest
from support.simulation import finished

from prism_ros.formats.fleet_file import read_fleet
from prism_ros.messages.dispatch import Activity, Phase
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.faults import FaultEvent, Faults
from prism_ros.world.tasks import TaskState

FOLDER = Path(__file__).parents[1] / "faults"


def simulation_of(name, later_s=0.0):
    fleet = read_fleet(FOLDER / f"{name}.yaml")
    events = tuple(replace(event, at_s=event.at_s + later_s) for event in fleet.faults.events)
    return VirtualFleet(replace(fleet, faults=replace(fleet.faults, events=events)))


def solved(simulation):
    run = finished(simulation)
    assert (run["status"], run["stats"]["contacts"]) == ("solved", 0)
    assert len(run["faults"]) == len(simulation.fleet.faults.events)
    return run


def test_a_robot_drives_round_a_dead_one_that_a_restarted_tracker_has_never_seen():
    assert solved(simulation_of("tracker-restart"))["stats"]["closest_m"] > 0.35


@pytest.mark.parametrize("later_s", [-0.8, -0.4, 0.0, 0.4, 0.8])
@pytest.mark.parametrize("name", ["stuck-pose-in-partition", "wifi-out-with-own-pose"])
def test_a_robot_that_stops_unseen_and_unheard_anywhere_in_a_cell_is_not_hit(name, later_s):
    solved(simulation_of(name, later_s))


def test_a_task_is_driven_once_though_the_dispatcher_and_the_agent_restart():
    simulation = simulation_of("done-twice")
    goal_x = simulation.fleet.frame.centre((7, 0)).x
    assert simulation.run_until(lambda: simulation.world.pose("tb0").x > goal_x - 0.05, 30)
    assert not simulation.run_until(lambda: simulation.world.pose("tb0").x < goal_x - 0.1, 60)
    solved(simulation)


def test_a_robot_that_passes_both_ends_does_the_task_after_the_partition():
    simulation = simulation_of("done-by-passing")
    simulation.run_for(120)
    status = simulation.hosts["tb0"].status
    assert (status.cell, status.phase) == ((11, 0), Phase.NONE)
    assert solved(simulation)["tasks"][0]["finished"] > 123.5


def test_noise_neither_stalls_a_robot_beside_a_dead_one_nor_keeps_the_dead_one_alive():
    simulation = simulation_of("noise-beside-dead-robot")
    run = simulation.finish(300)
    assert (run["violations"], simulation.records[0].state) == ([], TaskState.DONE)
    assert "tb1 is lost" in simulation.station.dispatcher.logic.warnings


def test_a_robot_with_exact_poses_moves_again_after_a_gap_and_a_stall():
    solved(simulation_of("never-moves-again"))


def test_robots_with_late_poses_say_so_and_touch_nothing():
    simulation, details = simulation_of("late-poses"), set()

    def note_details():
        statuses = filter(None, (host.status for host in simulation.hosts.values()))
        details.update(status.detail for status in statuses if status.activity is Activity.DRIVING)

    simulation.run_until(note_details, 20)
    assert details & {"its poses come 0.5 s late", "its poses come 0.6 s late"}
    solved(simulation)


def test_the_demo_touches_nothing_when_poses_keep_jumping_by_ten_centimetres():
    jumps = FaultEvent("mocap_jump", every_s=10, until_s=100, for_s=4, amount=0.1)
    simulation = VirtualFleet(replace(read_fleet("demo"), faults=Faults(events=(jumps,))))
    simulation.run_for(60)
    assert len(simulation.injector.log) >= 4
    assert simulation.audit.violations == []
    assert any(record.state is TaskState.DONE for record in simulation.records)
