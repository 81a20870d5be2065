"""Local networks: the groups of robots that can reach each other over any number of hops."""

from collections.abc import Iterable

LocalNetwork = tuple[int, ...]
"""Its members' indices, in order."""


def local_networks(robot_count: int, links: Iterable[tuple[int, int]]) -> list[LocalNetwork]:
    """Return each robot's network. A robot with no link is a network of one."""
    groups = [[robot] for robot in range(robot_count)]
    for one, other in links:
        large, small = groups[one], groups[other]
        if large is not small:
            if len(large) < len(small):
                large, small = small, large
            large += small
            for robot in small:
                groups[robot] = large
    networks: dict[int, LocalNetwork] = {}
    for group in groups:
        if group[0] not in networks:
            networks[group[0]] = tuple(sorted(group))
    return [networks[group[0]] for group in groups]
