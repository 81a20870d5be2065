import random
from itertools import combinations

import pytest

from prism_ros.messages.radio import NO_ROUND, Dependency, PeerState, Round
from prism_ros.planning.problem import position
from prism_ros.protocol.network_planner import NetworkPlanner
from prism_ros.protocol.records import Member
from prism_ros.robot.coordination.follower import Follower
from prism_ros.robot.coordination.precedence import dependencies, retimed, visits_of
from prism_ros.world.grid import Grid

ROUND = Round(1, 1, "a")
GRID = Grid([".....", ".@.@.", ".....", "..@.."])


def state(robot, progress, following=ROUND):
    return PeerState(robot, 0, 0, (), 0, False, following, progress, 0, NO_ROUND, False)


def test_the_later_robot_waits_until_the_earlier_has_reached_its_next_cell():
    found = dependencies({"a": (1, 5, 9), "b": (4, 4, 5, 6)}, {})
    assert found == {"a": (), "b": (Dependency(2, "a", 2),)}


def test_a_virtual_agent_does_not_hide_the_member_before_it():
    found = dependencies({"a": (1, 5, 9), "b": (4, 4, 4, 4, 5)}, {"v": (7, 6, 5, 6)})
    assert {dependency.robot for dependency in found["b"]} == {"a", "v"}


def test_a_robot_that_fell_behind_still_goes_first():
    # `b` has used up the wait that it was given; `a` has not moved.
    paths = retimed({"a": (0, 1, 5, 9), "b": (4, 5, 6)}, {"a": 0, "b": 2})
    assert paths == {"a": (0, 1, 5, 9), "b": (4, 4, 4, 5, 6)}


@pytest.mark.parametrize("seed", range(15))
def test_a_plan_followed_at_any_pace_ends_and_its_remainders_never_conflict(seed):
    draw = random.Random(seed)
    free = [GRID.vertex(cell) for cell in GRID.free_cells()]
    ends = zip(draw.sample(free, 6), draw.sample(free, 6), strict=True)
    members = [Member(f"r{i}", goal, False, (start,)) for i, (start, goal) in enumerate(ends)]
    plan = NetworkPlanner(GRID, rotations=False).plan(members, 0)
    paths = {member.name: member.path for member in plan.members}
    followers = {name: Follower(1.0) for name in paths}
    for name, order in dependencies(paths, {}).items():
        followers[name].adopt(ROUND, paths[name][:1], visits_of(paths[name]), order, 0.0)
    for _ in range(sum(len(visits_of(path)) - 1 for path in paths.values())):
        states = {name: state(name, follower.progress) for name, follower in followers.items()}
        for follower in followers.values():
            follower.observe(states, 0.0)
        ready = [
            f
            for f in followers.values()
            if f.visit_at(1) and not f.awaited(f.visit_at(1), states, 0)
        ]
        assert ready, "deadlock"
        draw.choice(ready).release(1)
        rest = retimed(
            {name: follower.timed_path_from(0) for name, follower in followers.items()},
            {name: follower.progress for name, follower in followers.items()},
        )
        for one, other in combinations(rest.values(), 2):
            for step in range(max(len(one), len(other))):
                here, there = position(one, step), position(other, step)
                assert here != there
                assert (position(one, step + 1), position(other, step + 1)) != (there, here)


def test_a_member_is_waited_for_however_long_and_an_absent_robot_by_the_clock():
    follower = Follower(step_s=2.0)
    follower.adopt(ROUND, [4], visits_of((4, 4, 5)), [Dependency(2, "a", 3)], 0.0)
    visit = follower.visit_at(1)
    for following in (Round(0, 9, "a"), ROUND):
        members = {"a": state("a", 7 if following != ROUND else 1, following)}
        follower.observe(members, 100.0)
        assert follower.awaited(visit, members, 100.0) == ["a"]
    assert follower.awaited(visit, {}, 103.9) == ["a"]
    assert follower.awaited(visit, {}, 104.1) == []
