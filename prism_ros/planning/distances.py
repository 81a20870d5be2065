"""True distances on the grid, computed once for each goal and cached."""

from collections import OrderedDict
from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

from prism_ros.planning.bitboards import board_of, suits_bitboards
from prism_ros.planning.problem import Path
from prism_ros.world.grid import Grid, Vertex

UNREACHABLE = 1 << 30
"""The distance of a blocked vertex, and of one that is cut off from the goal."""

Table = Sequence[int]
"""Steps to one goal, by vertex. It can be indexed one row beyond either end of the map."""

_CACHE_BYTES = 96 << 20
_NUMPY_FRONTIER = 32
"""Below this many vertices, a Python loop advances a frontier faster than NumPy does."""
_UNSEEN = UNREACHABLE + 1


class Distances:
    """Distance tables of one grid. Past `cache_bytes`, the least recently used are dropped."""

    def __init__(self, grid: Grid, cache_bytes: int = _CACHE_BYTES) -> None:
        self.grid = grid
        self._length = grid.vertex_count + grid.stride
        self._capacity = max(2, cache_bytes // (4 * self._length))
        self._tables: OrderedDict[tuple[Vertex, frozenset[Vertex]], Table] = OrderedDict()

    def to(self, goal: Vertex, obstacles: frozenset[Vertex] = frozenset()) -> Table:
        """Return the table of distances to (and so also from) `goal`."""
        key = goal, obstacles
        table = self._tables.get(key)
        if table is not None:
            self._tables.move_to_end(key)
            return table
        if goal in obstacles or not self.grid.is_free_vertex(goal):
            steps = np.full(self._length, UNREACHABLE, np.int32)
        elif suits_bitboards(self.grid):
            steps = self._flood_bitboards(goal, obstacles)
        else:
            steps = self._flood_frontiers(goal, obstacles)
        # A memoryview gives plain ints, several times faster than indexing the array.
        table = self._tables[key] = cast(Table, steps.data)
        if len(self._tables) > self._capacity:
            self._tables.popitem(last=False)
        return table

    def array(self, goal: Vertex, obstacles: frozenset[Vertex] = frozenset()) -> NDArray[np.int32]:
        """Return the same table as an array, without a copy."""
        return np.asarray(self.to(goal, obstacles))

    def between(self, start: Vertex, goal: Vertex) -> int:
        """Return the distance, from the table of whichever end has one."""
        if (start, frozenset()) in self._tables:
            start, goal = goal, start
        return self.to(goal)[start]

    def path(
        self, start: Vertex, goal: Vertex, obstacles: frozenset[Vertex] = frozenset()
    ) -> Path | None:
        """Return a shortest path that goes straight on wherever it can."""
        table = self.to(goal, obstacles)
        if table[start] == UNREACHABLE:
            return None
        moves = (1, -1, self.grid.stride, -self.grid.stride)
        path, vertex, move = [start], start, 1
        for remaining in range(table[start] - 1, -1, -1):
            if table[vertex + move] != remaining:
                for move in moves:
                    if table[vertex + move] == remaining:
                        break
            vertex += move
            path.append(vertex)
        return tuple(path)

    def _flood_bitboards(self, goal: Vertex, obstacles: frozenset[Vertex]) -> NDArray[np.int32]:
        # Distances are written as bit planes of their Gray code. One bit of that code changes
        # from a layer to the next, so a layer costs one XOR however many vertices it holds.
        stride = self.grid.stride
        front = 1 << goal
        free = self.grid.free_bits & ~board_of(obstacles)
        unseen = free ^ front
        planes = [0] * self._length.bit_length()
        depth = 0
        while front:
            depth += 1
            planes[(depth & -depth).bit_length() - 1] ^= unseen
            front = (front << 1 | front >> 1 | front << stride | front >> stride) & unseen
            unseen ^= front
        steps = np.zeros(self._length, np.uint16 if depth < 1 << 16 else np.int32)
        binary = 0
        for plane in reversed(planes[: depth.bit_length()]):
            binary ^= plane
            steps += steps
            steps += self._unpack(binary)
        table = steps.astype(np.int32)
        table[self._unpack(free ^ unseen) == 0] = UNREACHABLE
        return table

    def _flood_frontiers(self, goal: Vertex, obstacles: frozenset[Vertex]) -> NDArray[np.int32]:
        steps = self._unflooded.copy()
        steps[list(obstacles)] = UNREACHABLE
        steps[goal] = 0
        view = steps.data
        moves = (1, -1, self.grid.stride, -self.grid.stride)
        front, depth = [goal], 0
        while front:
            if len(front) >= _NUMPY_FRONTIER:
                wide = np.array(front)
                while len(wide) >= _NUMPY_FRONTIER:
                    depth += 1
                    parts = []
                    for move in moves:
                        part = wide + move
                        part = part[steps[part] == _UNSEEN]
                        steps[part] = depth
                        parts.append(part)
                    wide = np.concatenate(parts)
                front = wide.tolist()
            depth += 1
            previous, front = front, []
            for vertex in previous:
                for move in moves:
                    if view[vertex + move] == _UNSEEN:
                        view[vertex + move] = depth
                        front.append(vertex + move)
        np.minimum(steps, UNREACHABLE, out=steps)
        return steps

    @cached_property
    def _unflooded(self) -> NDArray[np.int32]:
        return np.where(self._unpack(self.grid.free_bits), _UNSEEN, UNREACHABLE).astype(np.int32)

    def _unpack(self, board: int) -> NDArray[np.uint8]:
        packed = np.frombuffer(board.to_bytes(self._length // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=self._length, bitorder="little")
