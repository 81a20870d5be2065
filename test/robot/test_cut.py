"""Rounds in which robots drive on."""

import random
from dataclasses import replace

import pytest
from support.driving import make_fleet
from support.members import assert_conflict_free

from prism_ros.messages.radio import NO_ROUND, PeerState, Report, Round
from prism_ros.protocol.records import Member
from prism_ros.robot.coordination.cut import lead_ins
from prism_ros.robot.coordination.follower import Follower
from prism_ros.robot.coordination.head_start import HeadStart
from prism_ros.robot.coordination.plan_job import PlanJob, PlanWorker
from prism_ros.robot.coordination.precedence import visits_of
from prism_ros.robot.coordination.routing import routes
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.faults import FaultEvent, Faults
from prism_ros.world.grid import Grid

FLEET = make_fleet(["......", ".@.@..", "......", "..@..."], [(0, 0)])


def report(name, path, offered=0, goal=None, step=0, following=NO_ROUND):
    member = Member(name, path[-1] if goal is None else goal, False, tuple(path))
    return Report("", 0, 0, (), NO_ROUND, member, following, step, 0, True, (), (), (), offered)


def state(name, vertex=0, neighbours=(), following=NO_ROUND, progress=0):
    return PeerState(name, 0, 0, neighbours, vertex, False, following, progress, 0, NO_ROUND, False)


def test_the_cut_stops_short_of_a_cell_that_an_earlier_robot_has_not_offered_to_pass():
    later = report("b", (4, 4, 4, 5, 6), offered=2)
    assert lead_ins([report("a", (1, 5, 9), offered=1), later], ())["b"] == (4, 4)
    assert lead_ins([report("a", (1, 5, 9), offered=0), later], ())["b"] == (4,)
    assert lead_ins([report("a", (1, 5, 9), offered=2), later], ())["b"] == (4, 4, 4, 5, 6)


@pytest.mark.parametrize("seed", range(20))
def test_robots_that_drive_through_every_round_fit_each_plan_and_arrive(seed):
    draw, worker, grid = random.Random(seed), PlanWorker(FLEET), FLEET.grid
    cells = [grid.vertex(cell) for cell in grid.free_cells()]
    at = dict(zip("abcde", draw.sample(cells, 5), strict=True))
    followers = {name: Follower(1.0) for name in at}
    for name, follower in followers.items():
        follower.abandon([at[name]])

    def drive(moves):
        for _ in range(moves):
            name = draw.choice(list(at))
            follower, visit = followers[name], followers[name].visit_at(1)
            states = {n: state(n, 0, (), f.round, f.progress) for n, f in followers.items()}
            follower.observe(states, 0.0)
            if visit and follower.may_make(visit) and not follower.awaited(visit, states, 0.0):
                assert visit.vertex not in at.values()
                at[name] = visit.vertex
                follower.release(1)

    for number in range(1, 6):
        goals, reports = dict(zip(at, draw.sample(cells, 5), strict=True)), []
        for name, f in followers.items():
            f.offer(1, 2, -1)
            path = f.timed_path_from(0)
            reports.append(report(name, path, f.offered(1), goals[name], f.progress, f.round))
            drive(3)
        plans = worker.run(PlanJob(Round(1, number), tuple(reports))).plans
        drive(draw.choice((0, 10, 50)))
        for plan in plans:
            name, steps = plan.member.name, len(plan.lead_in)
            assert at[name] in (*plan.lead_in, plan.member.vertex)
            visits = visits_of(plan.lead_in + plan.member.path, -steps)
            followers[name].adopt(plan.round, [at[name]], visits, plan.dependencies, 0.0)
            drive(3)
        assert_conflict_free(grid, [plan.member.path for plan in plans], rotations=False)
    drive(1000)
    assert at == goals


def test_slow_rounds_do_not_hold_up_a_robot_whose_path_stays_the_same():
    errands = [((column, 2), (1 - column, 2)) for column in (0, 1) * 4]
    fleet = make_fleet(["." * 14] * 3, [(0, 0), (0, 2)], [((0, 0), (13, 0)), *errands])
    robots = replace(fleet.robots[0], first_task=0), fleet.robots[1]
    fleet = replace(fleet, robots=robots, radio=replace(fleet.radio, range="full"))

    def driving_s(plan_time_s):
        run = VirtualFleet(replace(fleet, faults=Faults(plan_time_s=plan_time_s))).finish(45)
        return run["tasks"][0]["finished"] - run["tasks"][0]["started"]

    assert driving_s(2.5) < driving_s(0.0) + 3


def test_a_head_start_keeps_off_busy_cells_and_out_of_lanes():
    grid = Grid(["...@@", ".....", "...@@"])

    def way(start, goal, *busy):
        busy = set(map(grid.vertex, busy))
        return [
            *map(grid.cell, HeadStart(grid).way(grid.vertex(start), 1, grid.vertex(goal), busy))
        ]

    assert way((0, 0), (4, 1)) == [(1, 0), (2, 0)]
    assert way((0, 0), (4, 1), (1, 0)) == [(0, 1), (1, 1)]
    assert way((1, 1), (4, 1)) == [(2, 1)]


def test_a_route_goes_round_a_link_that_is_about_to_break():
    def route(far):
        links = {"a": ("b", "c"), "b": ("a", "c"), "c": ("a", "b"), "d": ("a",)}
        states = {n: state(n, v, links[n]) for n, v in zip("abcd", (0, 2, far, 1), strict=True)}
        return routes("a", states, Grid(["." * 8]), 4.0)

    assert route(3) == {"a": (), "b": ("b",), "c": ("c",)}
    assert route(5)["c"] == ("b", "c")


def test_a_far_robot_whose_new_controller_has_no_pose_holds_up_no_round():
    fleet = make_fleet(["." * 34] * 2, [(26, 0), (30, 1)], [((25, 0), (20, 0), 6)])
    events = (
        FaultEvent("mocap_dropout", 3, for_s=100, robot="tb1"),
        FaultEvent("restart", 4, robot="tb1", part="controller"),
    )
    assert (
        VirtualFleet(replace(fleet, faults=Faults(events=events))).finish(30)["status"] == "solved"
    )
