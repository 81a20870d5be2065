"""The first cells toward a new goal, which a robot drives while it waits for a plan."""

from collections.abc import Container

from prism_ros.planning.problem import Path
from prism_ros.planning.search.distances import Distances
from prism_ros.world.grid import Grid, Vertex
from prism_ros.world.lanes import lanes_of

HEAD_START_CELLS = 2


class HeadStart:
    def __init__(self, grid: Grid) -> None:
        self._distances, self._lanes = Distances(grid, cache_bytes=0), lanes_of(grid)

    def way(self, start: Vertex, heading: int, goal: Vertex, busy: Container[Vertex]) -> Path:
        """Return the cells after `start`. They lead into no lane, where it might shut others in."""
        table, stride = self._distances.to(goal), self._distances.grid.stride
        is_in_lane = self._lanes.is_narrow(start)
        moves = dict.fromkeys((heading, 1, -1, stride, -stride))
        ways: list[Path] = [(start,)]
        for _ in range(HEAD_START_CELLS):
            longer = [
                (*way, ahead)
                for way in ways
                for ahead in (way[-1] + move for move in moves)
                if 0 < table[ahead] < table[way[-1]]
                and ahead not in busy
                and (is_in_lane or not self._lanes.is_narrow(ahead))
            ]
            ways = longer or ways
        return ways[0][1:]
