"""A TurtleBot4 on and off its dock, where things go wrong."""

import math
from dataclasses import replace

import pytest
from support.driving import make_fleet
from support.simulation import finished

from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.bases import BASES
from prism_ros.world.batteries import Charger
from prism_ros.world.bays import check_charger
from prism_ros.world.errors import InputError
from prism_ros.world.faults import FaultEvent, Faults
from prism_ros.world.frames import Frame, Pose, wrap_angle
from prism_ros.world.tasks import Task, TaskStop

LANE = ["@@....", "......", "@@...."]


def docked(cell_m=0.5, aside_m=0.0, askew_rad=0.0, **faults):
    fleet, frame = make_fleet(LANE, [(0, 1)]), Frame(cell_m, len(LANE))
    dock = Pose(cell_m / 2, 1.5 * cell_m, math.pi)
    simulation = VirtualFleet(
        replace(
            fleet,
            frame=frame,
            robots=(replace(fleet.robots[0], base=BASES["turtlebot4"], charge=0.95),),
            chargers=(Charger(TaskStop.at_pose(frame, dock)),),
            tasks=(Task.through(0, [TaskStop((4, 1))], release=8.0),),
            faults=Faults(mocap_noise_m=0.001, **faults),
        )
    )
    simulation.world.place("tb0", Pose(dock.x, dock.y + aside_m, wrap_angle(dock.yaw + askew_rad)))
    return simulation


def undocking(simulation):
    assert simulation.run_until(lambda: simulation.world.is_moving("tb0"), 30)
    return simulation


def test_a_robot_that_undocks_askew_while_its_lag_grows_touches_no_wall():
    simulation = undocking(docked(askew_rad=0.28))
    simulation.inject(FaultEvent("pose_lag", simulation.now + 0.2, for_s=4, robot="tb0", amount=1))
    simulation.run_for(15)
    assert simulation.audit.violations == []


@pytest.mark.parametrize("lag_s", [0.0, 1.0])
def test_a_wheel_that_slips_while_undocking_leads_to_no_contact(lag_s):
    simulation = undocking(docked(pose_delay_s=lag_s))
    simulation.world.set_grip("tb0", 0.4, 1.0)
    simulation.run_for(3)
    simulation.world.set_grip("tb0", 1.0, 1.0)
    simulation.run_for(15)
    assert simulation.audit.violations == []


@pytest.mark.parametrize("cell_m", [0.6, 0.7])
def test_a_robot_whose_way_out_leads_over_its_dock_undocks_only_once(cell_m):
    finished(docked(cell_m, pose_delay_s=2.0), 150)


def test_a_robot_that_is_docked_against_a_wall_says_so():
    simulation = docked(aside_m=0.058)
    simulation.run_for(15)
    assert "too near a wall to undock" in simulation.hosts["tb0"].status.detail


def test_a_dock_may_have_a_wall_behind_it_but_not_beside_it():
    fleet = replace(docked().fleet, grid=make_fleet(["@.....", "......", "......"], [(0, 1)]).grid)

    def check(x, y):
        dock = TaskStop.at_pose(fleet.frame, Pose(x, y, math.pi))
        check_charger(replace(fleet, chargers=(Charger(dock),)), 0)

    check(0.1, 0.52)
    with pytest.raises(InputError, match="a wall is too near"):
        check(0.25, 0.81)
