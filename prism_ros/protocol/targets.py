"""Where each member's next plan is to end, when goals are shared, cut off or put off."""

from collections.abc import Collection, Sequence

from prism_ros.planning.search.distances import Distances
from prism_ros.protocol.records import Member
from prism_ros.world.grid import Grid, Vertex

_BESIDE_CELLS = 2
"""A robot this near to a goal that it gave up still hears the robot that has it."""


def claimants_of(
    members: Sequence[Member], cut_off: Collection[int]
) -> dict[Vertex, tuple[int, ...]]:
    """Return the members that may end on each goal. One with a task goes before one without."""
    claimants: dict[Vertex, tuple[int, ...]] = {}
    for index, member in enumerate(members):
        if index in cut_off:
            continue
        rivals = claimants.get(member.goal, ())
        if not rivals or members[rivals[0]].resting == member.resting:
            claimants[member.goal] = (*rivals, index)
        elif not member.resting:
            claimants[member.goal] = (index,)
    return claimants


def choose_targets(
    members: Sequence[Member],
    cut_off: Collection[int],
    committed: Sequence[int],
    distances: Distances,
) -> list[Vertex]:
    """Return a different vertex for each member.

    A `committed` member keeps the end of its path. Of those that share a goal one gets it, and the
    others wait beside it. One that is `cut_off` from its goal stays about where it is.
    """
    owners = {members[index].path[-1]: index for index in committed}
    targets = {index: vertex for vertex, index in owners.items()}
    for goal, claimants in claimants_of(members, cut_off).items():
        rivals = [index for index in claimants if index not in targets]
        if rivals and goal not in owners:
            if len(rivals) > 1:
                table = distances.to(goal)
                rivals.sort(key=lambda i: (members[i].path[-1] != goal, table[members[i].vertex]))
            owners[goal], targets[rivals[0]] = rivals[0], goal
    waiting = [index for index in range(len(members)) if index not in targets]
    for index in waiting:
        member, end = members[index], members[index].path[-1]
        is_near = index in cut_off or distances.to(member.goal)[end] <= _BESIDE_CELLS
        if is_near and end not in owners:
            owners[end], targets[index] = index, end
    for index in waiting:
        if index not in targets:
            member = members[index]
            centre = member.vertex if index in cut_off else member.goal
            spots = _nearest_untaken(distances.grid, centre, owners)
            spot = member.path[-1]
            if spot not in spots:
                spot = min(spots, key=distances.to(member.vertex).__getitem__)
            owners[spot], targets[index] = index, spot
    return [targets[index] for index in range(len(members))]


def _nearest_untaken(grid: Grid, centre: Vertex, taken: Collection[Vertex]) -> list[Vertex]:
    ring, seen = [centre], {centre}
    while ring and all(vertex in taken for vertex in ring):
        around = (v + move for v in ring for move in (1, -1, grid.stride, -grid.stride))
        ring = [v for v in dict.fromkeys(around) if v not in seen and grid.is_free_vertex(v)]
        seen.update(ring)
    return [vertex for vertex in ring if vertex not in taken]
