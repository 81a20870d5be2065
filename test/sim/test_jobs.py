"""Stops, exact poses and batteries on driven robots, judged on true poses."""

import math
import random
from dataclasses import replace
from unittest.mock import patch

import pytest
from support.driving import make_fleet

from prism_ros.messages.requests import StopRequest, TaskRequest
from prism_ros.robot.task_executor import TaskExecutor
from prism_ros.sim.hosts import RobotHost
from prism_ros.sim.soak.shift import Shift, run_shift
from prism_ros.sim.soak.sweep import CASES_A_ROUND
from prism_ros.sim.soak.trials import fault_trial, job_trial, judge
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.bases import BASES
from prism_ros.world.batteries import BatteryPolicy, Charger
from prism_ros.world.faults import FaultEvent, Faults
from prism_ros.world.fleet import RadioSpec
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.tasks import Task, TaskState, TaskStop

HALL = ["." * 9] * 3
FOUND = [22, 299, 594, 596, 603, 620, 621, 678, 767, 1243, 1276, 1365, 1377, 2063, 2182]
"""Each of these once failed."""


def fleet_with(rows, starts, *jobs, **fields):
    tasks = tuple(
        Task.through(index, stops, robot=robot) for index, (robot, stops) in enumerate(jobs)
    )
    return replace(make_fleet(rows, starts), tasks=tasks, **fields)


def finished(fleet):
    verdict = fault_trial(fleet)
    assert verdict.problems == []
    return [task["finished"] for task in verdict.run["tasks"]]


@pytest.mark.parametrize("case", sorted(random.Random(0).sample(range(CASES_A_ROUND), 12)) + FOUND)
def test_a_swept_job_has_no_contact_and_each_stop_is_done_once(case):
    assert job_trial(case).problems == []


@pytest.mark.parametrize(("rows", "is_behind"), [(HALL, False), (["." * 9, "@@@.@@@@@"], True)])
def test_a_waiting_robot_stays_and_the_other_goes_round_it_or_behind_it(rows, is_behind):
    wait = [TaskStop((4, 0), wait_s=40), TaskStop((8, 0))]
    fleet = fleet_with(rows, [(3, 0), (0, 0)], ("tb0", wait), ("tb1", [TaskStop((7, 0))]))
    fleet = replace(fleet, tasks=(fleet.tasks[0], replace(fleet.tasks[1], release=5.0)))
    assert (finished(fleet)[1] > 40) == is_behind


def test_a_robot_stays_at_an_exact_pose_and_returns_to_it_after_making_way():
    fleet = make_fleet(HALL, [(2, 1), (8, 1)])
    pose = Pose(2.0, 0.95, -2.0)
    simulation = VirtualFleet(
        replace(fleet, tasks=(Task.through(0, [TaskStop.at_pose(fleet.frame, pose)]),))
    )

    def is_there():
        x, y, yaw = simulation.world.pose("tb0")
        return math.dist((x, y), pose[:2]) < 0.05 and abs(yaw - pose.yaw) < 0.1

    simulation.finish()
    assert is_there() and not simulation.run_until(lambda: not is_there(), 20)
    stops = tuple(map(StopRequest, ("4,0", "3,0", "8,1")))
    simulation.station.dispatcher.logic.submit(TaskRequest(stops, "tb1"))
    assert simulation.run_until(lambda: not is_there(), 30)
    simulation.run_for(60)
    assert is_there() and judge(simulation).problems == []


def test_a_cancelled_job_stops_its_robot_where_it_is():
    simulation = VirtualFleet(fleet_with(HALL, [(0, 1)], ("", [TaskStop((8, 1))])))
    simulation.run_until(lambda: simulation.world.pose("tb0").x > 2, 30)
    simulation.station.dispatcher.logic.cancel(0)
    simulation.run_for(20)
    assert 2 < simulation.world.pose("tb0").x < 3


TOUR = [
    TaskStop((2, 1)),
    TaskStop((4, 1), wait_s=8),
    TaskStop((6, 1), confirm=True),
    TaskStop((3, 0)),
]
REBOOT = Faults(
    events=(
        FaultEvent("crash", 8.5, for_s=3, robot="tb0"),
        FaultEvent("restart", 8.5, part="dispatcher"),
    )
)


def forget_stops(host, progress):
    host.saved = replace(progress, stops_done=0, at_stop=False)


def hurry(executor, *arguments, advance=TaskExecutor.advance):
    executor._waited_s += 0.1
    advance(executor, *arguments)


@pytest.mark.parametrize(
    ("owner", "name", "stand_in", "finding"),
    [
        (RobotHost, "save", forget_stops, "goes back to stop 1"),
        (TaskExecutor, "advance", hurry, "skipped stop 2"),
        (TaskExecutor, "awaits_confirmation", False, "skipped stop 3"),
    ],
)
def test_a_restart_resumes_at_the_right_stop_and_the_audit_would_notice_otherwise(
    owner, name, stand_in, finding
):
    fleet = fleet_with(HALL, [(0, 1)], ("", TOUR), faults=REBOOT)
    finished(fleet)
    with patch.object(owner, name, stand_in):
        assert finding in fault_trial(fleet).problems[0]


def test_the_audit_notices_an_inexact_pose():
    stop = TaskStop.at_pose(make_fleet(HALL, [(0, 1)]).frame, Pose(1.3, 0.8, 2.5))
    with (
        patch("prism_ros.robot.arrival._EXACT_RAD", 4.0),
        patch("prism_ros.robot.control.steering._TURN_AGAIN_RAD", 4.0),
    ):
        problems = fault_trial(fleet_with(HALL, [(0, 1)], ("", [stop]))).problems
    assert "rad off stop 1" in problems[0]


def battery_fleet(base, charges, *jobs):
    fleet = fleet_with(HALL, [(4 + 2 * index, 1) for index in range(len(charges))], *jobs)
    base = replace(BASES[base], runtime_s=1000.0, charge_time_s=60.0, empty_charge=0.0)
    dock = TaskStop.at_pose(fleet.frame, Pose(0.25, 0.75, math.pi))
    robots = tuple(
        replace(r, base=base, charge=c) for r, c in zip(fleet.robots, charges, strict=True)
    )
    return replace(fleet, robots=robots, chargers=(Charger(dock),), battery=BatteryPolicy(0.2, 0.4))


LONG_JOB = "", [TaskStop((8, 0), wait_s=250)]


@pytest.mark.parametrize("base", ["burger", "turtlebot4"])
def test_a_robot_charges_before_a_job_that_it_could_not_finish(base):
    simulation = VirtualFleet(battery_fleet(base, [0.45], LONG_JOB))
    assert simulation.run_until(lambda: simulation.records[0].state is TaskState.STARTED, 200)
    assert simulation.hosts["tb0"].battery.level > 0.8
    assert simulation.audit.violations == []


def test_a_job_goes_to_the_robot_that_can_finish_it_and_the_charger_to_the_emptiest():
    simulation = VirtualFleet(battery_fleet("burger", [0.35, 0.9, 0.3], LONG_JOB))
    simulation.run_for(6)
    assert simulation.records[0].robot == "tb1"
    assert [host.status.charger for host in simulation.hosts.values()] == [-1, -1, 0]
    assert simulation.run_until(lambda: simulation.hosts["tb0"].status.charging, 200)


def test_a_job_longer_than_a_battery_is_refused():
    simulation = VirtualFleet(battery_fleet("burger", [1.0], ("", [TaskStop((8, 0), wait_s=700)])))
    assert "more than one charge" in simulation.finish()["tasks"][0]["reason"]


def test_a_robot_gives_up_a_stop_that_nobody_confirms_before_it_runs_flat():
    fleet = battery_fleet("burger", [0.9], ("", [TaskStop((5, 1), confirm=True)]))
    simulation = VirtualFleet(fleet, confirm_after_s=math.inf)
    assert simulation.run_until(lambda: simulation.records[0].awaits_confirmation, 20)
    simulation.hosts["tb0"].battery.level = 0.09
    assert simulation.run_until(lambda: simulation.hosts["tb0"].status.charging, 100)
    assert simulation.records[0].reason == "tb0 had to go and charge before it was done"


def test_the_emergency_stop_calls_off_a_base_that_is_docking_and_it_docks_afterwards():
    simulation = VirtualFleet(battery_fleet("turtlebot4", [0.3]))
    assert simulation.run_until(lambda: simulation.world.pose("tb0").x < 0.5, 60)
    assert simulation.hosts["tb0"].status.detail == "docking"
    simulation.inject(FaultEvent("emergency_stop", simulation.now, for_s=10))
    simulation.run_for(9)
    assert simulation.world.pose("tb0").x > 0.44
    assert simulation.run_until(lambda: simulation.hosts["tb0"].status.charging, 60)
    assert simulation.audit.violations == []


def test_a_short_shift_loses_no_job():
    lines = []
    assert run_shift(0, Shift(hours=0.025, runtime_s=2000, charge_time_s=60), lines.append) == []
    assert lines[-1].startswith("3 of 3 jobs done")


def test_a_robot_that_rests_in_a_bay_is_moved_out_for_one_that_comes_from_afar():
    fleet = make_fleet(["." * 11] * 3, [(0, 1), (9, 1)])
    task = Task.through(0, [TaskStop.at_pose(fleet.frame, Pose(4.48, 0.75))], robot="tb0")
    finished(replace(fleet, tasks=(task,), radio=RadioSpec(range="full")))


def test_a_full_robot_leaves_its_charger_for_one_that_has_a_stop_there():
    fleet = battery_fleet("burger", [0.3, 1.0], ("tb1", [TaskStop((0, 1))]))
    assert finished(replace(fleet, tasks=(replace(fleet.tasks[0], release=30.0),)))[0] > 45


def test_a_robot_whose_charger_is_stood_on_takes_another():
    fleet = battery_fleet("burger", [0.3, 1.0])
    chargers = Charger(TaskStop((6, 1))), Charger(TaskStop((0, 0)))
    faults = Faults(events=(FaultEvent("emergency_stop", 0.0, for_s=1000, robot="tb1"),))
    simulation = VirtualFleet(replace(fleet, chargers=chargers, faults=faults))
    assert simulation.run_until(lambda: simulation.hosts["tb0"].battery.reading.charging, 70)


def test_a_robot_that_is_held_up_inside_its_chargers_bay_takes_another():
    fleet = battery_fleet("burger", [0.3, 1.0])
    chargers = Charger(TaskStop.at_pose(fleet.frame, Pose(2.95, 0.75))), Charger(TaskStop((0, 0)))
    faults = Faults(events=(FaultEvent("emergency_stop", 0.0, for_s=1000, robot="tb1"),))
    simulation = VirtualFleet(replace(fleet, chargers=chargers, faults=faults))
    assert simulation.run_until(lambda: simulation.hosts["tb0"].battery.reading.charging, 90)


def test_a_robot_off_the_centre_of_a_least_cell_goes_straight_to_its_exact_pose():
    fleet, frame = make_fleet(["@@@@@", ".....", "@@@@@"], [(2, 1)]), Frame(0.328, 3)
    task = Task.through(0, [TaskStop.at_pose(frame, Pose(0.979, 0.492))])
    simulation = VirtualFleet(replace(fleet, frame=frame, tasks=(task,)))
    simulation.world.place("tb0", Pose(0.82, 0.511))
    assert simulation.finish(20)["tasks"][0]["finished"]


def test_a_wait_on_a_dock_is_refused():
    fleet = battery_fleet("turtlebot4", [1.0], ("", [TaskStop((0, 1), wait_s=5)]))
    assert "is on a dock" in VirtualFleet(fleet).finish()["tasks"][0]["reason"]


@pytest.mark.parametrize("delay_s", [0.03, 0.08])
def test_a_robot_that_stands_on_its_first_stop_has_made_it(delay_s):
    stops = [TaskStop((0, 1)), TaskStop((1, 1))]
    finished(fleet_with(HALL, [(0, 1)], ("", stops), faults=Faults(delay_s=delay_s)))
