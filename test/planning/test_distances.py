import random

import networkx as nx
import pytest
from support.joint_search import free_vertices, random_grid

from prism_ros.planning.search import bitboards
from prism_ros.planning.search.distances import UNREACHABLE, Distances
from prism_ros.world.grid import Grid


@pytest.mark.parametrize("bitboard_limit", [0, 70_000])
@pytest.mark.parametrize("size", [(1, 9), (9, 1), (7, 5), (6, 6), (50, 40)])
def test_tables_match_networkx(monkeypatch, bitboard_limit, size):
    monkeypatch.setattr(bitboards, "MAX_BITBOARD_VERTICES", bitboard_limit)
    rng = random.Random(1)
    for _ in range(4):
        grid = random_grid(rng, *size, density=0.15)
        goal, obstacle, start = rng.sample(free_vertices(grid), 3)
        graph = nx.Graph({vertex: grid.neighbours[vertex] for vertex in free_vertices(grid)})
        graph.remove_node(obstacle)
        expected = nx.single_source_shortest_path_length(graph, goal)
        distances = Distances(grid)
        table = distances.to(goal, frozenset({obstacle}))
        assert list(table) == [expected.get(vertex, UNREACHABLE) for vertex in range(len(table))]
        path = distances.path(start, goal, frozenset({obstacle}))
        if start in expected:
            assert len(path) == expected[start] + 1
            assert all(map(graph.has_edge, path, path[1:]))
        else:
            assert path is None


def test_the_cache_drops_the_least_recently_used_table():
    distances = Distances(Grid(["....."]), cache_bytes=0)
    first, second = distances.to(0), distances.to(1)
    assert distances.to(0) is first
    distances.to(2)
    assert distances.to(0) is first
    assert distances.to(1) is not second


def test_nothing_reaches_a_blocked_goal():
    assert Distances(Grid([".@."])).between(0, 1) == UNREACHABLE


def test_distances_beyond_one_byte_are_exact():
    assert list(Distances(Grid(["." * 700])).to(0))[:700] == list(range(700))
