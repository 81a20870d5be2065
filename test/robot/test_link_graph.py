import math
from random import Random

import networkx as nx
import pytest

from prism_ros.robot.coordination.link_graph import LinkGraph


def changing_lists(seed):
    """Yield the new lists of some robots that wander, and now and then list a wrong name."""
    draw = Random(seed)
    places = {f"tb{number}": draw.uniform(0, 3) + draw.uniform(0, 3) * 1j for number in range(16)}
    for _ in range(150):
        lists = {}
        for name in draw.sample(sorted(places), 4):
            places[name] += complex(draw.gauss(0, 0.1), draw.gauss(0, 0.1))
            near = {n for n, place in places.items() if 0 < abs(place - places[name]) < 1.2}
            wrong = {draw.choice([*places, "stranger"])} if draw.random() < 0.1 else set()
            lists[name] = tuple(sorted(near ^ wrong))
        yield lists


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_a_graph_that_is_built_afresh(seed):
    graph, lists = LinkGraph("tb0"), {"tb0": ()}
    for changed in changing_lists(seed):
        graph.update(changed)
        lists |= changed
        for name in sorted(lists.keys() - graph.hops.keys())[:1]:
            graph.forget(name)
            del lists[name]
        fresh = nx.Graph((a, b) for a in lists for b in lists[a] if a in lists.get(b, ()))
        fresh.add_node("tb0")
        apart = dict(nx.all_pairs_shortest_path_length(fresh))
        assert graph.hops == apart["tb0"]
        for member, hops in graph.hops.items():
            is_farther = any(apart[member].get(name, math.inf) > hops for name in lists["tb0"])
            assert (member in graph.downstream()) == is_farther
