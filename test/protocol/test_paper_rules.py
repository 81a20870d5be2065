"""A test for each packet and constraint rule of the paper (Lee et al. 2025), by section."""

from dataclasses import replace

import pytest
from support.members import (
    along,
    assert_conflict_free,
    bounded,
    checked_run,
    fleet_of,
    infinite,
    mover,
    sleeper,
    state_at,
)

from prism_ros.protocol.network_planner import NetworkPlanner
from prism_ros.protocol.packets import flush, flush_time, hold, packet_for, synchronize, with_aim
from prism_ros.protocol.records import INFINITE_FLUSH_TIME, Aim, Constraint, Member
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import Task

OPEN = Grid(["......."] * 5)
CROSSING = Grid(["@@.@@", "@@.@@", ".....", "@@.@@", "@@.@@"])
RING = Grid([".....", ".@@@.", ".@@@.", "....."])
SIDING = ["@@.@@@@@@@@@@@@@@", "................."]

both_solvers = pytest.mark.parametrize("exact", [False, True], ids=["prism", "prism-exact"])


def moving(name, *constraints):
    path = along(OPEN, (0, 0), (6, 0))
    return Member(name, path[-1], False, path, constraints)


class TestInfoPackets:
    def test_a_packet_copies_the_subjects_identity_task_and_constraints(self):
        subject = moving("b", Constraint(3, 9, "a"), Constraint(4, 12, "c"))
        packet = packet_for(moving("a"), subject, now=5)
        assert (packet.subject, packet.goal, packet.received) == ("b", subject.goal, 5)
        assert packet.constraints == subject.constraints

    def test_a_packet_gives_the_subjects_path_at_any_later_step(self):
        packet = bounded("b", (1, 2, 3), received=5)
        assert [packet.path_from(now) for now in (5, 6, 9)] == [(1, 2, 3), (2, 3), (3,)]

    def test_the_flush_time_is_the_last_constraint_between_the_pair_either_way(self):
        a = moving("a", Constraint(1, 7, "b"), Constraint(1, 30, "c"))
        b = moving("b", Constraint(2, 4, "a"), Constraint(2, 11, "a"))
        assert flush_time(a, b) == flush_time(b, a) == 11

    def test_the_pair_shares_its_received_and_flush_times(self):
        a, b = moving("a", Constraint(1, 7, "b")), moving("b")
        times = [(p.received, p.flush_time) for p in (packet_for(a, b, 3), packet_for(b, a, 3))]
        assert times == [(3, 7), (3, 7)]

    @both_solvers
    def test_a_constraint_remembers_its_source(self, exact):
        members = [mover(CROSSING, "a", (0, 2), (4, 2)), mover(CROSSING, "b", (2, 0), (2, 4))]
        a, b = NetworkPlanner(CROSSING, exact=exact).plan(members, now=10).members
        waiter, other = (a, b) if len(a.path) > len(b.path) else (b, a)
        assert waiter.constraints == (Constraint(CROSSING.vertex((2, 2)), 12, other.name),)

    def test_a_newer_packet_replaces_the_one_held_on_its_subject(self):
        holder = replace(moving("a"), packets=(infinite("b", 3), infinite("c", 4)))
        assert hold(holder, [bounded("b", (5,))]).packets == (bounded("b", (5,)), infinite("c", 4))


class TestStepPhase:
    def test_a_packet_is_flushed_at_its_flush_time(self):
        holder = replace(moving("a"), packets=(bounded("b", (1,), flush_time=8),))
        assert [len(flush(holder, now).packets) for now in (7, 8)] == [1, 0]

    def test_an_infinite_packet_outlasts_any_time(self):
        holder = replace(moving("a"), packets=(infinite("b", 3),))
        assert flush(holder.shifted(-(10**6)), 10**9).packets[0].flush_time == INFINITE_FLUSH_TIME

    def test_a_change_of_task_flushes_every_packet(self):
        """Constraint Rule 3."""
        holder = replace(moving("a"), packets=(infinite("b", 3), bounded("c", (1,))))
        assert with_aim(holder, Aim(9, task_id=0)).packets == ()

    def test_a_robot_drops_its_packets_as_it_finishes(self):
        run = checked_run(fleet_of(["." * 12] * 2, ((0, 0), (11, 0)), ((3, 1), (3, 1))))
        assert [state_at(run, 0, step)["infinite"] for step in (10, 11)] == [["tb1"], []]

    def test_a_transition_task_leads_to_its_mission_task(self):
        fleet = fleet_of(["......"], ((0, 0), (1, 0)))
        run = checked_run(replace(fleet, tasks=(*fleet.tasks, Task(1, (5, 0), (3, 0)))))
        assert (run["tasks"][1]["started"], run["tasks"][1]["finished"]) == (5, 7)


class TestUpdatePhase:
    def test_robots_that_never_constrained_each_other_part_without_packets(self):
        assert packet_for(moving("a", Constraint(1, 7, "c")), moving("b"), 0) is None

    def test_no_packet_is_made_once_the_last_constraint_has_passed(self):
        assert packet_for(moving("a", Constraint(1, 7, "b")), moving("b"), 7) is None

    def test_a_moving_robot_keeps_an_infinite_packet_on_one_at_rest(self):
        assert (
            packet_for(moving("a"), sleeper(OPEN, "b", (3, 3)), 4).flush_time == INFINITE_FLUSH_TIME
        )

    def test_a_robot_at_rest_keeps_no_packet(self):
        resting = sleeper(OPEN, "b", (3, 3))
        assert packet_for(resting, moving("a", Constraint(1, 7, "b")), 4) is None
        assert packet_for(resting, sleeper(OPEN, "c", (4, 4)), 4) is None

    def test_a_resting_robot_that_is_making_way_gets_and_gives_bounded_packets(self):
        a, b = moving("a"), replace(moving("b", Constraint(1, 7, "a")), resting=True)
        assert packet_for(a, b, 2).flush_time == packet_for(b, a, 2).flush_time == 7

    @both_solvers
    def test_a_packet_is_dropped_when_its_subject_is_heard_again(self, exact):
        a = mover(OPEN, "a", (0, 0), (6, 0), packets=(infinite("b", 3), infinite("c", 20)))
        plan = NetworkPlanner(OPEN, exact=exact).plan([a, sleeper(OPEN, "b", (0, 1))], 0)
        assert [packet.subject for packet in plan.members[0].packets] == ["c"]

    def test_both_robots_hold_bounded_packets_after_they_part(self):
        # They hear each other through a wall, and part to go round it to one door.
        rows = ["@@@.@@@", "@@@.@@@", ".......", ".@@@@@.", ".@@@@@.", "...@..."]
        run = checked_run(fleet_of(rows, ((2, 5), (3, 0)), ((4, 5), (3, 1))))
        assert [state_at(run, robot, 1)["bounded"] for robot in (0, 1)] == [["tb1"], ["tb0"]]


class TestPlanPhase:
    def test_the_newest_packet_on_a_subject_is_the_one_used(self):
        old, new = bounded("c", (1,), received=2), bounded("c", (2,), received=5)
        holders = [replace(moving("a"), packets=(old,)), replace(moving("b"), packets=(new,))]
        assert synchronize(holders, 6) == synchronize(holders[::-1], 6) == (new,)

    def test_packets_on_members_are_left_out(self):
        holder = replace(moving("a"), packets=(bounded("b", (1,)),))
        assert synchronize([holder, moving("b")], 0) == ()

    def test_infinite_packets_are_not_shared(self):
        assert synchronize([replace(moving("a"), packets=(infinite("c", 3),))], 0) == ()

    @both_solvers
    def test_a_bounded_packet_binds_every_member_and_is_not_bound_by_any(self, exact):
        """Constraint Rule 1."""
        packet = bounded("c", along(CROSSING, (2, 0), (2, 3)))
        members = [
            mover(CROSSING, "a", (0, 2), (4, 2)),
            sleeper(CROSSING, "b", (2, 4), packets=(packet,)),
        ]
        plan = NetworkPlanner(CROSSING, exact=exact).plan(members, 0)
        a, b = plan.members
        assert plan.packets == b.packets == (packet,)
        assert len(a.path) - 1 == 5
        assert [constraint.source for constraint in a.constraints] == ["c"]
        assert_conflict_free(CROSSING, [a.path, b.path, packet.path])

    @both_solvers
    def test_a_conflict_between_two_virtual_agents_is_ignored(self, exact):
        east, west = along(OPEN, (2, 4), (6, 4)), along(OPEN, (6, 4), (2, 4))
        holder = mover(OPEN, "a", (0, 0), (6, 0), packets=(bounded("b", east), bounded("c", west)))
        plan = NetworkPlanner(OPEN, exact=exact).plan([holder], 0)
        assert plan.solved
        assert len(plan.packets) == 2

    @both_solvers
    def test_an_infinite_packet_is_an_obstacle_for_its_holder_alone(self, exact):
        """Constraint Rule 2."""
        remembered = RING.vertex((3, 0))
        holder = mover(RING, "a", (0, 0), (4, 1), packets=(infinite("c", remembered),))
        other = mover(RING, "b", (1, 0), (4, 0))
        a, b = NetworkPlanner(RING, exact=exact).plan([holder, other], 0).members
        assert remembered not in a.path
        assert remembered in b.path

    @both_solvers
    def test_an_infinite_packet_binds_only_while_another_route_exists(self, exact):
        holder = mover(
            CROSSING, "a", (0, 2), (4, 2), packets=(infinite("c", CROSSING.vertex((3, 2))),)
        )
        plan = NetworkPlanner(CROSSING, exact=exact).plan([holder], 0)
        assert plan.members[0].path == along(CROSSING, (0, 2), (4, 2))

    def test_modified_cbs_obeys_the_constraints_of_earlier_plans(self):
        kept = Constraint(CROSSING.vertex((2, 2)), 7, "c")
        member = mover(CROSSING, "a", (0, 2), (4, 2), constraints=(kept,))
        (planned,) = NetworkPlanner(CROSSING, exact=True).plan([member], now=5).members
        assert len(planned.path) - 1 == 5
        assert kept in planned.constraints

    @both_solvers
    def test_packets_that_leave_no_plan_are_dropped(self, exact):
        corridor = Grid(["......"])
        oncoming = bounded("b", along(corridor, (5, 0), (0, 0)))
        holder = mover(corridor, "a", (0, 0), (2, 0), packets=(oncoming,))
        plan = NetworkPlanner(corridor, exact=exact).plan([holder], 0)
        assert plan.solved
        assert plan.packets == plan.members[0].packets == ()


@pytest.mark.parametrize("solver", ["prism", "prism-exact"])
class TestRestingRobots:
    def test_a_resting_robot_makes_way_and_returns(self, solver):
        run = checked_run(fleet_of(SIDING, ((0, 1), (9, 1)), ((2, 1), (2, 1))), solver)
        path = run["robots"][1]["path"]
        assert run["status"] == "solved"
        assert [2, 0] in path
        assert path[-1] == [2, 1]

    def test_infinite_packets_end_the_thrashing_between_two_blocked_doors(self, solver):
        rows = ["." * 9] * 2 + ["@.@@@@@.@"] * 2 + ["." * 9] * 2
        fleet = fleet_of(rows, ((4, 0), (4, 5)), ((1, 3), (1, 3)), ((7, 3), (7, 3)))
        run = checked_run(fleet, solver)
        visits = [run["robots"][0]["path"].count([column, 1]) for column in (1, 7)]
        assert run["status"] == "solved"
        assert max(visits) <= 2
