from random import Random

import pytest
from support.joint_search import random_grid
from support.members import assert_conflict_free, fleet_of
from support.tiny_fleets import is_solvable

from prism_ros.planning.fallback.exhaustive import search_exhaustively
from prism_ros.planning.fallback.lacam import JointProblem, search_lacam
from prism_ros.planning.fallback.pibt import Pibt
from prism_ros.planning.problem import Budget, Outcome
from prism_ros.planning.search.distances import Distances
from prism_ros.world.grid import Grid


def joint_problem(grid, starts, goals, rotations=True):
    starts, goals = tuple(map(grid.vertex, starts)), tuple(map(grid.vertex, goals))
    tables = [Distances(grid).to(goal) for goal in goals]
    return JointProblem(grid, starts, tables, goals.__eq__, rotations)


@pytest.mark.parametrize("rotations", [True, False])
def test_both_searches_agree_with_an_independent_one(rotations):
    verdicts = set()
    for seed in range(60):
        rng = Random(seed)
        grid = random_grid(rng, 3, 3)
        count = rng.randint(2, 4)
        starts, goals = (rng.sample(grid.free_cells(), count) for _ in range(2))
        problem = joint_problem(grid, starts, goals, rotations)
        expected = is_solvable(fleet_of(grid.rows, *zip(starts, goals, strict=True)), rotations)
        verdicts.add(expected)
        lacam_paths, solved = search_lacam(problem, rng, Budget())
        outcome, paths = search_exhaustively(problem, lambda _: False, Budget())
        assert solved == expected
        assert outcome is (Outcome.SOLVED if expected else Outcome.INFEASIBLE)
        assert_conflict_free(grid, lacam_paths, rotations)
        if expected:
            assert_conflict_free(grid, paths, rotations)
            for found in (paths, lacam_paths):
                assert [grid.cell(path[-1]) for path in found] == goals
    assert verdicts == {True, False}


def test_a_spent_budget_is_not_taken_for_a_proof():
    problem = joint_problem(Grid(["." * 30]), [(0, 0), (29, 0)], [(29, 0), (0, 0)])
    assert search_exhaustively(problem, lambda _: False, Budget(100))[0] is Outcome.OUT_OF_BUDGET


def test_the_swap_rule_gets_two_robots_past_each_other_without_search():
    grid = Grid(["@.@@@@@@@@", ".........."])
    problem = joint_problem(grid, [(5, 1), (6, 1)], [(9, 1), (8, 1)])
    pibt, places = Pibt(grid, problem.distances, Random(0), True), problem.starts
    for _ in range(20):
        places = pibt.step(places, [0, 1])
    assert problem.is_done(places)


def test_a_line_longer_than_the_recursion_limit_is_pushed_along():
    grid = Grid(["." * 1501] * 3)
    line = tuple(grid.vertex((column, 1)) for column in range(1501))
    pibt = Pibt(grid, [Distances(grid).to(line[-1])] * 1500, Random(0), True)
    assert pibt.step(line[:-1], range(1500)) == line[1:]
