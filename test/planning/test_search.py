import random
from itertools import islice

import pytest
from support.joint_search import assert_valid, free_vertices, optimal_cost, random_grid, random_walk

from prism_ros.planning.problem import Constraint, Problem, Request, VirtualAgent
from prism_ros.planning.search import bitboards
from prism_ros.planning.search.distances import Distances
from prism_ros.planning.search.reservations import Reservations
from prism_ros.planning.search.rules import rules_for
from prism_ros.planning.search.single_agent import find_path
from prism_ros.planning.search.turns import count_runs
from prism_ros.world.grid import Grid


def rules_on(grid, start, goal, **more):
    return rules_for(Request("a", grid.vertex(start), grid.vertex(goal), **more), Distances(grid))


@pytest.mark.parametrize("bitboard_limit", [0, 70_000])
def test_paths_are_as_cheap_as_brute_force_finds(monkeypatch, bitboard_limit):
    monkeypatch.setattr(bitboards, "MAX_BITBOARD_VERTICES", bitboard_limit)
    for seed in range(300):
        rng = random.Random(seed)
        grid = random_grid(rng, 4, 4, 0.15)
        start, obstacle, *places = rng.sample(free_vertices(grid), 6)
        walks = [random_walk(rng, grid, place, rng.randrange(9)) for place in places]
        agents = tuple(VirtualAgent(f"v{n}", w, rng.random() < 0.3) for n, w in enumerate(walks))
        walk = random_walk(rng, grid, start, 5)
        constraints = tuple(
            Constraint(walk[step], step, "v0", rng.choice((-1, walk[step - 1])))
            for step in rng.sample(range(1, 6), 3)
            if walk[step] != walk[step - 1]
        )
        request = Request("a", start, rng.choice([start, *places]), constraints=constraints)
        problem = Problem(grid, (request,), agents[1:], frozenset({obstacle}), seed % 2 == 0)
        path = find_path(
            rules_for(request, Distances(grid), problem.obstacles),
            Reservations(grid, agents[1:]),
            avoid=Reservations(grid, agents[:1]),
            rotations=problem.rotations,
        )
        assert (path and len(path) - 1) == optimal_cost(problem), seed
        if path:
            assert_valid(problem, [path])


def test_bitboards_follow_additions_and_removals():
    rng = random.Random(0)
    grid = Grid(["...", "..."])
    table = Reservations(grid)
    for _ in range(300):
        name = rng.choice("abcde")
        if name in table.paths and rng.random() < 0.4:
            table.remove(name)
        else:
            start = rng.choice(free_vertices(grid))
            table.add(name, random_walk(rng, grid, start, rng.randrange(6)))
        fresh = Reservations(grid, [VirtualAgent(n, path, True) for n, path in table.paths.items()])
        assert list(islice(table.open_boards(), 8)) == list(islice(fresh.open_boards(), 8))


def test_a_tie_goes_to_the_path_that_avoids_others():
    grid = Grid(["...", "...", "..."])
    for corner in (2, 0), (0, 2):
        other = Reservations(grid, [VirtualAgent("b", (grid.vertex(corner),), stays=True)])
        assert grid.vertex(corner) not in find_path(rules_on(grid, (0, 0), (2, 2)), avoid=other)


def test_a_driven_robot_takes_the_fewest_turns():
    grid = Grid(["..@@@", "...@@", "....@", "....."])
    rules = rules_on(grid, (0, 0), (4, 3))
    assert count_runs(find_path(rules)) > 2
    assert count_runs(find_path(rules, rotations=False)) == 2


def test_a_driven_robot_does_not_close_a_rotation():
    grid = Grid(["..", ".."])
    ring = [grid.vertex(cell) for cell in ((0, 0), (1, 0), (1, 1), (0, 1))]
    others = [VirtualAgent(f"v{n}", (ring[n], ring[(n + 1) % 4])) for n in (1, 2, 3)]
    rules = rules_on(grid, (0, 0), (1, 0))
    assert find_path(rules, Reservations(grid, others)) == (ring[0], ring[1])
    assert find_path(rules, Reservations(grid, others), rotations=False) is None


def test_own_obstacles_count_only_while_another_route_exists():
    grid = Grid(["...", ".@.", "..."])
    top, bottom = grid.vertex((1, 0)), grid.vertex((1, 2))
    assert bottom in find_path(rules_on(grid, (0, 0), (2, 0), obstacles=frozenset({top})))
    assert top in find_path(rules_on(grid, (0, 0), (2, 0), obstacles=frozenset({top, bottom})))


def test_max_cost_is_respected():
    rules = rules_on(Grid(["...."]), (0, 0), (3, 0), constraints=(Constraint(1, 1, "b"),))
    assert find_path(rules, max_cost=3) is None
    assert find_path(rules, max_cost=4) == (0, 0, 1, 2, 3)


def test_a_robot_with_time_to_spare_goes_on_and_waits_near_its_goal():
    rules = rules_on(Grid(["......"]), (2, 0), (0, 0), constraints=(Constraint(0, 7, "b"),))
    assert max(find_path(rules)) == 2
