import itertools
import random

import pytest
from support.joint_search import assert_valid, free_vertices, optimal_cost, random_grid, random_walk

from prism_ros.planning.cbs.cover import least_total_delay
from prism_ros.planning.cbs.solver import solve_cbs
from prism_ros.planning.problem import Budget, Constraint, Outcome, Problem, Request, VirtualAgent
from prism_ros.planning.search import bitboards
from prism_ros.planning.search.distances import Distances
from prism_ros.world.grid import Grid


def solve(problem, work=1_000_000):
    return solve_cbs(problem, Distances(problem.grid), Budget(work))


def requests_on(grid, *trips):
    return tuple(
        Request(name, grid.vertex(start), grid.vertex(goal))
        for name, (start, goal) in zip("abcd", trips, strict=False)
    )


def tiny_problem(seed):
    rng = random.Random(seed)
    width, height, robots = rng.choice([(4, 3, 3), (3, 3, 3), (5, 5, 2), (7, 3, 2)])
    grid = random_grid(rng, width, height, rng.choice([0.0, 0.2, 0.35]))
    vertices = free_vertices(grid)
    outsider, *starts = rng.sample(vertices, robots + 1)
    requests = tuple(
        Request(
            f"r{index}",
            start,
            goal,
            random_walk(rng, grid, start, rng.randrange(5)),
            (Constraint(rng.choice(vertices), rng.randint(1, 5), "gone"),)[: rng.randrange(2)],
        )
        for index, (start, goal) in enumerate(
            zip(starts, rng.sample(vertices, robots), strict=True)
        )
    )
    agent = VirtualAgent("v", random_walk(rng, grid, outsider, 6), stays=rng.random() < 0.2)
    return Problem(grid, requests, (agent,)[: seed % 3 == 0], rotations=seed % 2 == 0)


@pytest.mark.parametrize(("bitboard_limit", "seeds"), [(70_000, range(50)), (0, range(50, 65))])
def test_costs_match_a_brute_force_joint_search(monkeypatch, bitboard_limit, seeds):
    monkeypatch.setattr(bitboards, "MAX_BITBOARD_VERTICES", bitboard_limit)
    solvable = solved = 0
    for seed in seeds:
        problem = tiny_problem(seed)
        expected, solution = optimal_cost(problem), solve(problem, 50_000)
        solvable += expected is not None
        solved += solution.solved
        if solution.solved:
            assert solution.cost == expected, seed
            assert_valid(problem, [solution.paths[name] for name in sorted(solution.paths)])
        elif solution.outcome is Outcome.INFEASIBLE:
            assert expected is None, seed
    assert solved >= 0.9 * solvable > 0


def test_a_constraint_names_the_robot_that_caused_it():
    grid = Grid(["@.@", "...", "@.@"])
    solution = solve(Problem(grid, requests_on(grid, ((0, 1), (2, 1)), ((1, 0), (1, 2)))))
    waiter, other = sorted("ab", key=lambda name: -len(solution.paths[name]))
    assert solution.constraints[waiter] == (Constraint(grid.vertex((1, 1)), 1, other),)
    assert solution.constraints[other] == ()


def test_the_network_alone_gives_way_to_a_virtual_agent():
    grid = Grid(["@.@", "...", "@.@"])
    agent = VirtualAgent("v", tuple(grid.vertex((1, row)) for row in range(3)))
    solution = solve(Problem(grid, requests_on(grid, ((0, 1), (2, 1))), (agent,)))
    assert solution.cost == 3
    assert solution.constraints == {"a": (Constraint(grid.vertex((1, 1)), 1, "v"),)}


def test_a_conflict_between_virtual_agents_is_ignored():
    grid = Grid(["....."])
    agents = VirtualAgent("v", (2, 3, 4)), VirtualAgent("w", (4, 3, 2))
    assert solve(Problem(grid, (Request("a", 0, 1),), agents)).paths == {"a": (0, 1)}


def test_a_present_path_is_kept_only_if_it_is_a_cheapest_one():
    grid = Grid(["...", "..."])
    for path in (0, 1, 2, 6), (0, 1, 5, 6), (0, 4, 5, 6):
        assert solve(Problem(grid, (Request("a", 0, 6, path),))).paths["a"] == path
    assert solve(Problem(grid, (Request("a", 0, 6, (0, 0, 1, 2, 6)),))).cost == 3


def test_kept_constraints_still_bind_and_can_make_a_problem_infeasible():
    grid = Grid(["..."])
    ahead, here = Constraint(1, 1, "gone"), Constraint(0, 1, "gone")
    solution = solve(Problem(grid, (Request("a", 0, 2, (0, 1, 2), (ahead,)),)))
    assert (solution.paths["a"], solution.constraints["a"]) == ((0, 0, 1, 2), (ahead,))
    boxed_in = Problem(grid, (Request("a", 0, 2, constraints=(ahead, here)),))
    assert solve(boxed_in).outcome is Outcome.INFEASIBLE


def test_an_infinite_packet_is_an_obstacle_for_its_holder_alone():
    grid = Grid([".....", ".@@@.", "....."])
    top = grid.vertex((2, 0))
    solution = solve(
        Problem(grid, (Request("a", 0, 4, obstacles=frozenset({top})), Request("b", 1, 3)))
    )
    assert top not in solution.paths["a"]
    assert top in solution.paths["b"]


def test_the_rotation_ban_makes_a_ring_of_robots_use_a_spare_cell():
    grid = Grid(["...", "..."])
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    requests = requests_on(grid, *zip(ring, ring[1:] + ring[:1], strict=True))
    assert solve(Problem(grid, requests)).cost == 4
    banned = Problem(grid, requests, rotations=False)
    solution = solve(banned)
    assert_valid(banned, [solution.paths[name] for name in sorted(solution.paths)])
    assert solution.cost == optimal_cost(banned) > 4


def test_an_impossible_swap_uses_up_the_budget_and_a_time_limit_stops_it():
    problem = Problem(Grid(["...."]), (Request("a", 0, 3), Request("b", 3, 0)))
    assert solve(problem, 20_000).outcome is Outcome.OUT_OF_BUDGET
    calls = itertools.count()
    budget = Budget(should_stop=lambda: next(calls) > 20)
    assert solve_cbs(problem, Distances(problem.grid), budget).outcome is Outcome.OUT_OF_BUDGET


@pytest.mark.parametrize(
    ("rows", "trips", "cost"),
    [
        (["." * 20] * 20, [((0, 1), (19, 18)), ((1, 0), (18, 19))], 73),
        (["." * 300] * 300, [((10, 0), (1, 10)), ((11, 1), (0, 9))], 39),
        ([f".{'@' * 20}.", "." * 22, f".{'@' * 20}."], [((0, 0), (21, 0)), ((21, 2), (0, 2))], 68),
        (["." * 30, "@" * 27 + ".@@"], [((0, 0), (29, 0)), ((27, 1), (27, 0))], 57),
    ],
    ids=["rectangle", "rectangle on a large map", "corridor", "target"],
)
def test_a_symmetric_conflict_takes_little_work(rows, trips, cost):
    grid = Grid(rows)
    solution = solve(Problem(grid, requests_on(grid, *trips)), 5_000)
    assert (solution.outcome, solution.cost) == (Outcome.SOLVED, cost)


def test_the_heuristic_is_the_least_weighted_vertex_cover():
    rng = random.Random(0)
    for _ in range(40):
        pairs = rng.sample(list(itertools.combinations("abcde", 2)), rng.randint(1, 8))
        delays = {pair: rng.randrange(4) for pair in pairs}
        shares = (dict(zip("abcde", s, strict=True)) for s in itertools.product(range(4), repeat=5))
        covers = (s for s in shares if all(s[a] + s[b] >= d for (a, b), d in delays.items()))
        assert least_total_delay(delays) == min(sum(cover.values()) for cover in covers)
