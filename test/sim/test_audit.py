"""The audit flags each kind of lie, and lets the truth pass."""

from dataclasses import replace

import pytest
from support.driving import make_fleet
from support.simulation import under_way

from prism_ros.messages.control import Command, Waypoints
from prism_ros.messages.dispatch import Phase, TaskAssignment
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.frames import Pose
from prism_ros.world.tasks import Task, TaskRecord, TaskState

START, GOAL = (2, 0), (4, 0)
FALSELY_DONE = "task 0 counts as done, but tb0 did not get it and drive it"


def broken(simulation):
    return [rule.rsplit(" at ", 1)[0] for rule in simulation.audit.violations]


@pytest.fixture
def simulation():
    simulation = VirtualFleet(under_way())
    simulation.run_for(3)
    assert simulation.audit.violations == []
    return simulation


@pytest.mark.parametrize(
    ("history", "is_done"),
    [
        (["tb0", START, GOAL], True),
        ([START, GOAL], False),
        ([START, GOAL, "tb0"], False),
        ([START, (3, 0), "tb0", GOAL], False),
        (["tb1", START, GOAL], False),
        (["tb0", GOAL, START], False),
        (["tb0", START, (3, 0)], False),
    ],
    ids=["driven", "pass-by", "told after", "told midway", "another told", "backward", "short"],
)
def test_done_means_that_the_robot_had_the_task_and_then_drove_it(history, is_done):
    fleet = make_fleet(["." * 6] * 2, [(0, 0), (0, 1)])
    simulation = VirtualFleet(fleet)
    for step in history:
        if isinstance(step, str):
            simulation.audit.on_assignment(TaskAssignment(step, 1, 1, 0, 0, START, GOAL))
        else:
            simulation.world.place("tb0", Pose(*fleet.frame.centre(step)))
        simulation.audit.on_tick()
    record = replace(TaskRecord(Task(0, START, GOAL)), state=TaskState.DONE, robot="tb0")
    simulation.audit.on_tasks([record])
    assert broken(simulation) == ([] if is_done else [FALSELY_DONE])


@pytest.mark.parametrize("second", ["tb0", "tb1"])
def test_it_notices_a_task_done_twice_even_if_it_was_queued_again(simulation, second):
    audit, done = simulation.audit, replace(simulation.hosts["tb0"].status, phase=Phase.DONE)
    audit.on_status(done)
    audit.on_status(done)
    audit.on_requeue(0)
    audit.on_status(replace(done, robot=second, phase=Phase.MISSION))
    assert broken(simulation) == []
    audit.on_status(replace(done, robot=second))
    assert broken(simulation) == [f"task 0 was done twice, by tb0 and by {second},"]


def test_it_notices_a_task_started_twice(simulation):
    simulation.audit.on_status(replace(simulation.hosts["tb0"].status, robot="tb1"))
    assert broken(simulation) == ["task 0 was started twice, by tb0 and by tb1,"]


def test_it_notices_a_false_arrival_and_a_lost_task(simulation):
    simulation.audit.on_tasks([replace(simulation.records[0], state=TaskState.DONE)])
    assert broken(simulation) == [FALSELY_DONE, "task 1 was lost by the dispatcher"]


def test_it_notices_a_cell_granted_twice(simulation):
    for name in simulation.hosts:
        simulation.audit.on_waypoints(name, Waypoints((simulation.fleet.frame.centre((0, 2)),)))
    assert "both granted cell [0, 2]" in simulation.audit.violations[0]


@pytest.mark.parametrize(("right", "up"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize(("off_radii", "corners"), [(0.75, 0), (0.65, 1)])
def test_it_notices_a_robot_over_a_corner_of_its_cell(right, up, off_radii, corners):
    fleet = make_fleet(["..."] * 3, [(1, 1)])
    simulation, (x, y) = VirtualFleet(fleet), fleet.frame.centre((1, 1))
    simulation.audit.on_waypoints("tb0", Waypoints(held=(fleet.frame.centre((1, 1)),)))
    simulation.world.command("tb0", Command(0.0, 1.0))
    simulation.world.step(0.05)
    out_m = fleet.frame.cell_size_m / 2 - off_radii * fleet.robots[0].base.radius_m
    simulation.world.place("tb0", Pose(x + right * out_m, y + up * out_m))
    simulation.audit.on_tick()
    cells = [[1 + right, 1], [1, 1 - up], *[[1 + right, 1 - up]] * corners]
    assert set(broken(simulation)) == {f"tb0 drove onto cell {c} without holding it" for c in cells}


def test_it_notices_a_robot_that_drives_out_of_its_cells():
    simulation = VirtualFleet(make_fleet(["..."], [(0, 0)]))
    simulation.run_for(3)
    simulation.world.command("tb0", Command(0.1))
    for seconds, rules in ((1.25, []), (0.1, ["tb0 drove onto cell [1, 0] without holding it"])):
        simulation.world.step(seconds)
        simulation.audit.on_tick()
        assert broken(simulation) == rules
