"""Turns timed paths into an order of passage, and an order of passage back into timed paths."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from prism_ros.messages.radio import Dependency
from prism_ros.world.grid import Vertex

Paths = Mapping[str, Sequence[Vertex]]


class Visit(NamedTuple):
    """A stay in one cell, from the step at which it is entered."""

    step: int
    vertex: Vertex


def visits_of(path: Sequence[Vertex], first_step: int = 0) -> list[Visit]:
    return [
        Visit(first_step + step, vertex)
        for step, vertex in enumerate(path)
        if step == 0 or vertex != path[step - 1]
    ]


def _handovers(visits: Mapping[str, list[Visit]]) -> Iterator[tuple[str, int, str, int]]:
    """Yield (robot, visit index, successor, its visit index) as each cell changes hands."""
    by_vertex = defaultdict(list)
    for robot, own in visits.items():
        for index, visit in enumerate(own):
            by_vertex[visit.vertex].append((visit.step, robot, index))
    for stays in by_vertex.values():
        for (_, robot, index), (_, successor, entering) in pairwise(sorted(stays)):
            if robot != successor and entering > 0 and index + 1 < len(visits[robot]):
                yield robot, index, successor, entering


def dependencies(
    paths: Paths, virtual_paths: Paths, first_step: int = 0
) -> dict[str, tuple[Dependency, ...]]:
    """Return, for each robot of `paths`, who must have left each cell before it enters."""
    visits = {robot: visits_of(path, first_step) for robot, path in paths.items()}
    found: dict[str, set[tuple[int, str, int]]] = {robot: set() for robot in paths}
    # A virtual agent is waited for by the clock, so it must not hide a member that came before it.
    groups = [visits, *({**visits, name: visits_of(path)} for name, path in virtual_paths.items())]
    for group in groups:
        for robot, index, successor, entering in _handovers(group):
            if successor in found:
                step = group[successor][entering].step
                found[successor].add((step, robot, group[robot][index + 1].step))
    return {robot: tuple(Dependency(*d) for d in sorted(own)) for robot, own in found.items()}


def retimed(paths: Paths, first_steps: Mapping[str, int]) -> dict[str, tuple[Vertex, ...]]:
    """Start the remainders of one plan's paths together, keeping each cell's order of passage.

    Robots fall behind a plan by different amounts, so their remainders, taken as they are, would
    show conflicts that the plan has already settled.
    """
    visits = {robot: visits_of(path, first_steps[robot]) for robot, path in paths.items()}
    graph = nx.DiGraph()
    for robot, own in visits.items():
        graph.add_node((robot, 0))
        graph.add_edges_from((((robot, i - 1), (robot, i)) for i in range(1, len(own))), steps=1)
    for robot, index, successor, entering in _handovers(visits):
        graph.add_edge((robot, index + 1), (successor, entering), steps=0)
    if not nx.is_directed_acyclic_graph(graph):
        return {robot: tuple(path) for robot, path in paths.items()}
    entered: dict[tuple[str, int], int] = {}
    for node in nx.topological_sort(graph):
        earlier = graph.pred[node].items()
        entered[node] = max((entered[other] + edge["steps"] for other, edge in earlier), default=0)
    result = {}
    for robot, own in visits.items():
        path = [own[0].vertex]
        for index in range(1, len(own)):
            path += [path[-1]] * (entered[robot, index] - len(path)) + [own[index].vertex]
        result[robot] = tuple(path)
    return result
