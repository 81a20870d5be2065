"""The packet rules on a robot's own clock, with two seconds to a step."""

from dataclasses import replace

import pytest

from prism_ros.messages.radio import NO_ROUND, PeerState, Plan, Round
from prism_ros.protocol.records import Aim, Constraint, Member
from prism_ros.robot.coordination.memory import Memory

ROUND = Round(1, 1, "a")
OWN = Member("a", 9, False, (5, 6, 7, 8, 9), (Constraint(7, 6, "b"),))
PARTNER = Member("b", 20, False, tuple(range(28, 19, -1)))
PLAN = Plan("", 0.0, 0.0, (), ROUND, OWN, (), (PARTNER,), ())
LEAVING = PeerState("b", 0, 0, (), 26, False, ROUND, 2, 0, NO_ROUND, False)


@pytest.fixture
def memory():
    memory = Memory("a", step_s=2.0)
    memory.aim_at(Aim(OWN.goal, 0))
    memory.begin_round(0.0)
    memory.adopt(PLAN)
    return memory


def test_a_bounded_packet_counts_from_real_progress_and_expires_by_the_clock(memory):
    # Both are far behind the plan's timetable: 100 s have passed, and `b` has made two steps.
    assert memory.part_from(LEAVING, True, OWN.path[3:], 3, 100.0)
    memory.begin_round(102.0)
    (packet,) = memory.as_member(OWN.path[3:], 3).packets
    assert (packet.path_from(0)[0], packet.flush_time) == (25, 3)
    memory.flush((), 107.0)
    assert memory.subjects(infinite=False) == ("b",)
    memory.flush((), 108.0)
    assert memory.subjects(infinite=False) == ()


def test_no_packet_is_kept_once_both_have_passed_or_the_plans_differ(memory):
    assert not memory.part_from(replace(LEAVING, progress=6), True, OWN.path, 6, 0.0)
    assert not memory.part_from(LEAVING, False, OWN.path, 0, 0.0)


@pytest.mark.parametrize(
    "end",
    [
        lambda memory: memory.flush(("b",), 1e4),
        lambda memory: memory.aim_at(Aim(3, 0)),
        lambda memory: memory.aim_at(Aim(OWN.goal, 1)),
    ],
)
def test_an_infinite_packet_lasts_until_its_subject_is_heard_or_the_task_changes(memory, end):
    memory.part_from(replace(LEAVING, resting=True), False, OWN.path, 0, 0.0)
    memory.flush((), 1e4)
    assert memory.subjects(infinite=True) == ("b",)
    end(memory)
    assert memory.subjects(infinite=True) == ()


def test_a_packet_made_while_a_plan_was_on_its_way_is_not_lost(memory):
    memory.begin_round(4.0)
    memory.part_from(LEAVING, True, OWN.path, 0, 4.5)
    memory.adopt(replace(PLAN, round=Round(1, 2, "a")))
    assert memory.subjects(infinite=False) == ("b",)
