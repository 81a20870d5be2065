from dataclasses import replace
from random import Random

import pytest
from support.joint_search import random_grid
from support.members import along, assert_conflict_free, bounded, mover, sleeper

from prism_ros.planning.cascade import Stage
from prism_ros.protocol.network_planner import NetworkPlanner
from prism_ros.protocol.records import Member
from prism_ros.world.grid import Grid

OPEN = Grid(["......."] * 3)
RING = Grid([".....", ".@@@.", "....."])


def paths_of(plan):
    return [member.path for member in plan.members]


def test_paths_in_no_conflict_are_kept():
    paths = [along(OPEN, (0, 0), (0, 1), (6, 1)), along(OPEN, (6, 2), (0, 2))]
    members = tuple(Member(name, p[-1], False, p) for name, p in zip("ab", paths, strict=True))
    plan = NetworkPlanner(OPEN).plan(members, 0)
    assert (plan.stage, paths_of(plan)) == (Stage.KEEP, paths)


def test_a_wait_is_dropped_once_its_reason_has_gone():
    direct = along(OPEN, (0, 0), (6, 0))
    member = Member("a", direct[-1], False, direct[:1] * 3 + direct)
    assert paths_of(NetworkPlanner(OPEN).plan([member], 0)) == [direct]


def test_a_small_conflict_is_settled_optimally_by_cbs():
    grid = Grid(["@@.@@", "....."])
    members = [mover(grid, "a", (0, 1), (4, 1)), mover(grid, "b", (4, 1), (0, 1))]
    plan = NetworkPlanner(grid).plan(members, 0)
    assert plan.stage is Stage.CBS
    assert sum(len(path) - 1 for path in paths_of(plan)) == 11


def test_a_puzzle_reaches_the_complete_search():
    grid = Grid([".......", "@@@.@@@", "@@@.@@@", "@@@.@@@"])
    members = [mover(grid, f"r{i}", (i, 0), (2 - i, 0)) for i in range(3)]
    plan = NetworkPlanner(grid).plan(members, 0)
    assert (plan.stage, plan.solved) == (Stage.COMPLETE, True)
    assert_conflict_free(grid, paths_of(plan))


@pytest.mark.parametrize(("idle_steps", "is_woken"), [(100, False), (1, True)])
def test_a_robot_is_woken_only_if_that_costs_less_than_going_round(idle_steps, is_woken):
    grid = Grid(["@@.@@", ".....", *[".@@@."] * 6, "....."])
    members = [mover(grid, "a", (0, 1), (4, 1)), sleeper(grid, "b", (2, 1), idle_steps=idle_steps)]
    plan = NetworkPlanner(grid).plan(members, 100)
    assert (len(plan.members[1].path) > 1) == is_woken


def test_a_packets_path_does_not_wake_a_robot_at_rest():
    packet = bounded("b", along(OPEN, (6, 1), (0, 1)))
    plan = NetworkPlanner(OPEN).plan([sleeper(OPEN, "a", (1, 1), packets=(packet,))], 0)
    assert plan.members[0].at_rest


def test_a_robot_with_a_task_gets_a_shared_goal_and_the_resting_one_waits_beside_it():
    plan = NetworkPlanner(OPEN).plan(
        [sleeper(OPEN, "a", (3, 1)), mover(OPEN, "b", (1, 1), (3, 1))], 0
    )
    waits, arrives = (path[-1] for path in paths_of(plan))
    assert plan.solved
    assert arrives == OPEN.vertex((3, 1))
    assert waits in OPEN.neighbours[arrives]


def test_a_path_through_an_obstacle_is_replaced():
    member = Member("a", 4, False, along(RING, (0, 0), (4, 0)))
    plan = NetworkPlanner(RING).plan([member], 0, frozenset({2}))
    assert paths_of(plan) == [along(RING, (0, 0), (0, 2), (4, 2), (4, 0))]


def test_a_robot_cut_off_from_its_goal_stays_but_still_makes_way():
    grid = Grid(["@@.@@@@", "......."])
    members = [mover(grid, "a", (2, 1), (6, 1)), mover(grid, "b", (0, 1), (4, 1))]
    plan = NetworkPlanner(grid).plan(members, 0, frozenset({grid.vertex((5, 1))}))
    assert not plan.solved
    assert [grid.cell(path[-1]) for path in paths_of(plan)] == [(2, 1), (4, 1)]
    assert_conflict_free(grid, paths_of(plan))


def test_robots_that_cannot_pass_are_named_and_those_behind_a_wall_go_on():
    grid = Grid(["....", "@@@@", "...."])
    ends = [((0, 0), (3, 0)), ((3, 0), (0, 0)), ((0, 2), (3, 2))]
    members = [mover(grid, name, *pair) for name, pair in zip("abc", ends, strict=True)]
    plan = NetworkPlanner(grid).plan(members, 0)
    assert (plan.solved, plan.deadlocks) == (False, (("a", "b"),))
    assert [len(path) for path in paths_of(plan)] == [1, 1, 4]


def test_a_task_is_finished_even_if_its_robot_cannot_stay_on_the_goal():
    grid = Grid(["......"])
    members = [mover(grid, "a", (0, 0), (4, 0)), sleeper(grid, "b", (2, 0))]
    plan = NetworkPlanner(grid).plan(members, 0)
    assert not plan.solved
    assert [path[-1] for path in paths_of(plan)] == [4, 5]


def test_four_robots_on_a_square_can_turn_only_where_rotations_are_allowed():
    grid, square = Grid(["..", ".."]), [(0, 0), (1, 0), (1, 1), (0, 1)]
    members = [mover(grid, f"r{i}", square[i - 1], square[i]) for i in range(4)]
    assert NetworkPlanner(grid).plan(members, 0).solved
    assert len(NetworkPlanner(grid, rotations=False).plan(members, 0).deadlocks[0]) == 4


@pytest.mark.parametrize("rotations", [True, False])
def test_any_network_gets_conflict_free_paths_in_any_order_of_members(rotations):
    """Goals may be shared, walled off or under obstacles, and paths may be stale."""
    for seed in range(40):
        rng = Random(seed)
        grid = random_grid(rng, 7, 6, density=0.15)
        cells = grid.free_cells()
        *starts, dead = rng.sample(cells, rng.randint(3, 12))
        members = [
            replace(
                mover(grid, f"r{index}", start, rng.choice(cells)),
                resting=rng.random() < 0.3,
                path=(grid.vertex(start), *rng.choice([(), (grid.vertex(rng.choice(cells)),)])),
            )
            for index, start in enumerate(starts)
        ]
        planner, obstacles = (
            NetworkPlanner(grid, rotations=rotations),
            frozenset({grid.vertex(dead)}),
        )
        plan = planner.plan(members, 3, obstacles)
        assert [path[0] for path in paths_of(plan)] == [member.vertex for member in members]
        assert all(obstacles.isdisjoint(path) for path in paths_of(plan))
        assert_conflict_free(grid, paths_of(plan), rotations)
        assert planner.plan(members[::-1], 3, obstacles).members == plan.members[::-1]
