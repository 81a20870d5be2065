"""Local networks: the groups of robots that can reach each other over any number of hops."""

from collections.abc import Iterable

import networkx as nx

LocalNetwork = tuple[int, ...]
"""Its members' indices, in order."""


def local_networks(robot_count: int, links: Iterable[tuple[int, int]]) -> list[LocalNetwork]:
    """Return each robot's network. A robot with no link is a network of one."""
    networks: list[LocalNetwork] = [(robot,) for robot in range(robot_count)]
    graph = nx.Graph()
    graph.add_edges_from(links)
    for component in nx.connected_components(graph):
        network = tuple(sorted(component))
        for robot in network:
            networks[robot] = network
    return networks
