"""Faults of the poses that once ended in a contact, each in cells of the least size."""

import math
from dataclasses import replace

import pytest

from prism_ros.messages.control import StopReason
from prism_ros.sim.scheduler import EventScheduler
from prism_ros.sim.sensors import Backlog
from prism_ros.sim.soak.scenarios import mixed_fault_fleet
from prism_ros.sim.soak.sweep import LAG_CASES_FROM, LAG_PAIRS, swept_fleet
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.bases import BASES
from prism_ros.world.faults import FaultEvent, Faults
from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import Frame, Pose, wrap_angle
from prism_ros.world.grid import Grid
from prism_ros.world.margins import min_cell_size_m
from prism_ros.world.tasks import Task

CORNER = ("....", "@@@.", "@@@.")


def simulate(*events, rows=CORNER, goal=(3, 2), yaw=0.0, base="burger", seed=0, **faults):
    robot = RobotSpec("tb0", (0, 0), yaw, BASES[base], first_task=0)
    frame = Frame(min_cell_size_m(robot.base.radius_m), len(rows))
    tasks = (Task(0, (0, 0), goal),)
    faults = Faults(events=events, **faults)
    return VirtualFleet(Fleet(Grid(rows), frame, (robot,), tasks, faults=faults, seed=seed))


def shift_poses(simulation, from_s, x=0.0, yaw=0.0):
    def glitch(pose):
        is_due = simulation.now >= from_s
        return Pose(pose.x + x, pose.y, wrap_angle(pose.yaw + yaw)) if is_due else pose

    simulation._poses.glitches["tb0"] = [glitch]


def restart(at_s):
    return FaultEvent("restart", at_s, robot="tb0", part="controller")


@pytest.mark.parametrize("base", ["burger", "kobuki"])
@pytest.mark.parametrize(("lag_s", "grows_for_s"), [(0.6, 2.4), (1.0, 10.0), (2.0, 4.0), (1.0, 0)])
def test_a_lag_that_grows_on_a_drive_is_not_written_off_as_slip(base, lag_s, grows_for_s):
    simulation = simulate(base=base, mocap_noise_m=0.001)
    simulation.run_for(5.5)
    simulation._poses.glitches["tb0"] = [Backlog(lag_s, grows_for_s, simulation._scheduler)]
    assert simulation.run_until(simulation.has_ended, 60)
    assert simulation.audit.violations == []


def test_slow_wheels_are_learnt_and_cost_few_stops():
    simulation = simulate(rows=("." * 12,), goal=(11, 0), mocap_noise_m=0.001)
    simulation.world.set_grip("tb0", 0.75, 0.75)
    stops, was_waiting = 0, False
    while not simulation.has_ended():
        simulation.step()
        is_waiting = simulation.hosts["tb0"].controller.logic._localizer.awaits_poses
        stops, was_waiting = stops + (is_waiting and not was_waiting), is_waiting
    assert 1 <= stops <= 4


def test_a_robot_whose_poses_flicker_drives_on_after_a_slip():
    simulation = simulate(mocap_noise_m=0.001)
    simulation.run_for(4)
    hidden = Pose(math.nan, math.nan, math.nan)
    simulation._poses.glitches["tb0"] = [lambda p: p if round(simulation.now * 20) % 5 else hidden]
    simulation.run_for(1)
    simulation.world.set_grip("tb0", 0.3, 0.3)
    simulation.run_for(0.6)
    simulation.world.set_grip("tb0", 1.0, 1.0)
    assert simulation.finish(90)["status"] == "solved"


def test_a_stop_to_tell_slip_from_lag_ends_though_poses_come_in_short_bursts():
    simulation = simulate(mocap_noise_m=0.001)
    simulation.run_for(5)
    simulation.world.set_grip("tb0", 0.3, 0.3)
    localizer = simulation.hosts["tb0"].controller.logic._localizer
    assert simulation.run_until(lambda: localizer.awaits_poses, 2)
    hidden = Pose(math.nan, math.nan, math.nan)
    simulation._poses.glitches["tb0"] = [lambda p: p if simulation.now % 0.6 < 0.2 else hidden]
    assert simulation.run_until(lambda: not localizer.awaits_poses, 15)


def test_a_robot_whose_noisy_pose_sticks_keeps_the_cell_that_its_wheels_took_it_onto():
    simulation = simulate()
    simulation.run_until(lambda: len(simulation.hosts["tb0"].controller.logic._held) == 2, 10)
    navigator = simulation.hosts["tb0"].agent.logic._navigator
    for ahead_m, cells in ((0.07, 2), (0.0, 1)):
        navigator.claims.locate(replace(navigator.drive, ahead_m=ahead_m), simulation.now)
        navigator.claims.release_ahead()
        assert len(navigator.claims.route) == cells


def test_a_backlog_keeps_poses_in_order_and_reaches_its_lag():
    scheduler, delivered = EventScheduler(0), []
    backlog = Backlog(1.0, 2.0, scheduler)
    for _ in range(100):
        scheduler.advance()
        if pose := backlog(Pose(scheduler.now)):
            delivered.append(pose.x)
    assert delivered == sorted(set(delivered))
    assert scheduler.now - delivered[-1] == pytest.approx(1.0)


def test_a_lag_is_drawn_only_in_its_own_range_of_cases():
    def has_lag(fleet):
        return any(event.kind == "pose_lag" for event in fleet.faults.events)

    cases = range(len(LAG_PAIRS))
    assert all(has_lag(swept_fleet(LAG_CASES_FROM + case)) for case in cases)
    assert not any(has_lag(swept_fleet(case)) for case in cases)
    assert has_lag(mixed_fault_fleet(LAG_CASES_FROM))
    assert not has_lag(mixed_fault_fleet(0))


@pytest.mark.parametrize(("jump_m", "jump_at_s", "restart_s"), [(-0.05, 3.5, 9), (0.06, 5, 2.3)])
def test_a_restart_excuses_no_jump_before_or_after_it(jump_m, jump_at_s, restart_s):
    simulation = simulate(restart(restart_s), mocap_noise_m=0.0005)
    shift_poses(simulation, jump_at_s, x=jump_m)
    simulation.run_for(20)
    assert simulation.hosts["tb0"].doubt.reason is StopReason.POSE_JUMPED
    assert simulation.audit.violations == []


@pytest.mark.parametrize(("seed", "lost"), [(0, 0.5), (0, 1.0), (4, 0.5), (5, 0.5)])
def test_a_slipping_turn_stays_off_the_walls_in_noise(seed, lost):
    slip = FaultEvent("slip", for_s=20, robot="tb0", amount=lost)
    simulation = simulate(slip, rows=("..",), goal=(1, 0), yaw=3.0, seed=seed, mocap_noise_m=0.006)
    assert simulation.run_until(simulation.has_ended, 60)
    assert simulation.audit.violations == []


@pytest.mark.parametrize("trembling_m", [0.0, 0.01])
def test_creeping_on_stuck_poses_does_not_add_up(trembling_m):
    stuck = FaultEvent("mocap_stuck", 3.5, for_s=70, robot="tb0", amount=trembling_m)
    slip = FaultEvent("slip", 4.5, for_s=70, robot="tb0", amount=1.0)
    simulation = simulate(stuck, slip, mocap_noise_m=0.01)
    simulation.run_for(45)
    assert simulation.audit.violations == []
