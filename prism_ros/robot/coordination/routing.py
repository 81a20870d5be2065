"""Routes for reports and plans, over the links that will last.

A link is listed for a while after it has broken, and the longest links break first. So the route
with the fewest hops is the one most likely to lead nowhere.
"""

import heapq
import math
from collections.abc import Mapping

from prism_ros.messages.radio import PeerState
from prism_ros.world.grid import Grid

_PARTING_HOPS = 4
"""What a link counts for if its robots are heading for cells that are out of range."""


def routes(
    name: str, states: Mapping[str, PeerState], grid: Grid, radius_cells: float
) -> dict[str, tuple[str, ...]]:
    """Return the hops to each member, ending with it. `states` has the robot's own too."""
    cells = {robot: grid.cell(state.vertex) for robot, state in states.items()}
    found: dict[str, tuple[str, ...]] = {}
    heap: list[tuple[int, str, tuple[str, ...]]] = [(0, name, ())]
    while heap:
        cost, robot, route = heapq.heappop(heap)
        if found.setdefault(robot, route) is not route:
            continue
        for other in states[robot].neighbours:
            if other not in found and other in states and robot in states[other].neighbours:
                lasts = math.dist(cells[robot], cells[other]) < radius_cells
                hops = 1 if lasts else _PARTING_HOPS
                heapq.heappush(heap, (cost + hops, other, (*route, other)))
    return found
