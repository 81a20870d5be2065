"""The dependency-graph heuristic: the least delay that pays for every pair's conflict."""

from collections.abc import Mapping
from functools import lru_cache

_Edge = tuple[str, str, int]

_MAX_EXACT_EDGES = 14


def least_total_delay(pair_delays: Mapping[tuple[str, str], int]) -> int:
    """Return a lower bound on the sum of delays, given one on each pair's sum.

    This is the edge-weighted vertex cover, exact for all but large components.
    """
    edges = sorted((a, b, delay) for (a, b), delay in pair_delays.items() if delay)
    total = 0
    while edges:
        component, robots = [], set(edges[0][:2])
        while joined := [edge for edge in edges if edge[0] in robots or edge[1] in robots]:
            component += joined
            edges = [edge for edge in edges if edge[0] not in robots and edge[1] not in robots]
            robots.update(robot for edge in joined for robot in edge[:2])
        total += _cover(tuple(component))
    return total


@lru_cache(maxsize=20_000)
def _cover(edges: tuple[_Edge, ...]) -> int:
    if len(edges) <= 1:
        return sum(delay for _, _, delay in edges)
    if len(edges) > _MAX_EXACT_EDGES:
        return _matching(edges)
    # An edge from a robot to itself stands for a delay that this robot alone has to pay.
    ends = [robot for a, b, _ in edges if a != b for robot in (a, b)]
    if not ends:
        return sum(delay for _, _, delay in edges)
    robot = max(ends, key=ends.count)
    own = [edge for edge in edges if robot in edge[:2]]
    least = max((delay for a, b, delay in own if a == b), default=0)
    totals = []
    for paid in range(least, max(delay for _, _, delay in own) + 1):
        rest = {(a, b): delay for a, b, delay in edges if robot not in (a, b)}
        for a, b, delay in own:
            if delay > paid:
                other = (b, b) if a == robot else (a, a)
                rest[other] = max(rest.get(other, 0), delay - paid)
        totals.append(paid + least_total_delay(rest))
    return min(totals)


def _matching(edges: tuple[_Edge, ...]) -> int:
    total, used = 0, set[str]()
    for a, b, delay in sorted(edges, key=lambda edge: -edge[2]):
        if a not in used and b not in used:
            used.update((a, b))
            total += delay
    return total
