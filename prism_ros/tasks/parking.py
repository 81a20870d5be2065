"""Where robots without a task rest: on the fleet's parking cells, or else out of the way."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from prism_ros.planning.search.distances import Distances
from prism_ros.tasks.allocation import Allocator
from prism_ros.tasks.assignment import Assignment
from prism_ros.world.grid import NO_VERTEX, Vertex
from prism_ros.world.lanes import lanes_of

_LONGEST_DETOUR_CELLS = 10
"""With a way round it that is no longer than this, a robot may rest in a lane."""

Idle = Sequence[tuple[Assignment, Vertex]]
"""Robots without a task, and where they are."""


def share_parking(idle: Idle, cells: Iterable[Vertex], allocator: Allocator) -> None:
    """A cell goes to a robot whose task ended on it, then to one that had it, then to any."""
    spots = dict.fromkeys(cells)
    claims = [(held.home, held) for held, _ in idle]
    claims += [(held.parking, held) for held, _ in idle]
    for held, _ in idle:
        held.parking = NO_VERTEX
    for spot, held in claims:
        if spot in spots and held.parking == NO_VERTEX:
            held.parking = spot
            del spots[spot]
    for held, vertex in idle:
        if spots and held.parking == NO_VERTEX:
            held.parking = allocator.nearest_parking(vertex, spots)
            spots.pop(held.parking, None)


def clear_the_way(
    idle: Idle, routes: Sequence[Sequence[Vertex]], blocked: Iterable[Vertex], distances: Distances
) -> None:
    """Move robots off the stops of open tasks, and out of the lanes that lead to them.

    Each of the `routes` is a vertex to set out from, and then the stops.
    """
    lanes = lanes_of(distances.grid)
    stops = {vertex for route in routes for vertex in route[1:]}
    homes = {held.home for held, _ in idle}
    needed = stops | _in_lanes({v for v in homes - stops if lanes.is_narrow(v)}, routes, distances)
    kept_clear = stops.union(blocked)
    taken: set[Vertex] = set()
    away = []
    # Of several with one home, the first to be here is the one that has not left it.
    for held, _ in sorted(idle, key=lambda pair: pair[0].parking != NO_VERTEX):
        if held.home in needed or (held.home in taken and held.parking != NO_VERTEX):
            away.append(held)
        else:
            held.parking = NO_VERTEX
            taken.add(held.home)
    for held in sorted(away, key=lambda held: held.parking == NO_VERTEX):
        if held.parking in (NO_VERTEX, *kept_clear):
            dead_end = lanes.dead_end(held.home)
            centre = dead_end.mouth if dead_end else held.home
            rings = lanes.places_to_stand(centre, taken | {centre})
            spots = (vertex for ring in rings for vertex in ring if vertex not in kept_clear)
            held.parking = next(spots, NO_VERTEX)
        taken.add(held.parking)


def _in_lanes(
    homes: set[Vertex], routes: Sequence[Sequence[Vertex]], distances: Distances
) -> set[Vertex]:
    """Return the `homes` that some route has no short way round."""
    found: set[Vertex] = set()
    for start, end in {leg for route in routes for leg in pairwise(route)} if homes else ():
        for home in (homes - found).intersection((distances.path(start, end) or ())[1:]):
            detour = distances.to(end, frozenset([home]))[start] - distances.to(end)[start]
            if detour > _LONGEST_DETOUR_CELLS:
                found.add(home)
    return found
