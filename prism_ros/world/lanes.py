"""Where robots cannot pass each other, and where one can stand without being in the way."""

from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import NamedTuple

from prism_ros.world.grid import Grid, Vertex

_CELLS_SEARCHED = 400
"""A place to stand that is further off than these is of no use."""


class DeadEnd(NamedTuple):
    cells: tuple[Vertex, ...]
    """From the first inside it to the last."""
    mouth: Vertex
    """The junction before it."""

    def depth(self, vertex: Vertex) -> int:
        return self.cells.index(vertex) + 1


class Lanes:
    """Finds each dead end when it is first asked for, so that a large map costs nothing."""

    def __init__(self, grid: Grid) -> None:
        self._is_free, self._stride = grid.is_free_vertex, grid.stride
        self._dead_ends: dict[Vertex, DeadEnd | None] = {}

    def is_narrow(self, vertex: Vertex) -> bool:
        """Tell whether a cell is in no free square of two by two."""
        is_free, stride = self._is_free, self._stride
        return not any(
            is_free(vertex + across) and is_free(vertex + down) and is_free(vertex + across + down)
            for across in (1, -1)
            for down in (stride, -stride)
        )

    def is_roomy(self, vertex: Vertex) -> bool:
        """Tell whether a robot can stand there and shut no lane."""
        return not any(map(self.is_narrow, (vertex, *self._around(vertex))))

    def dead_end(self, vertex: Vertex) -> DeadEnd | None:
        if vertex not in self._dead_ends:
            ways = self._around(vertex)
            if not 0 < len(ways) <= 2:
                return None
            back, *ahead = (self._follow(vertex, way) for way in ways)
            chain = [*reversed(back), vertex, *(ahead[0] if ahead else ())]
            if len(self._around(chain[0])) == 1:
                chain.reverse()
            is_one = len(self._around(chain[0])) > 2 and len(self._around(chain[-1])) == 1
            found = DeadEnd(tuple(chain[1:]), chain[0]) if is_one else None
            self._dead_ends.update((v, found) for v in chain if len(self._around(v)) <= 2)
        return self._dead_ends[vertex]

    def places_to_stand(self, centre: Vertex, taken: Collection[Vertex]) -> Iterator[list[Vertex]]:
        """Yield them ring by ring. None touches a `taken` cell, so a way leads between them."""
        ring, seen, stride = [centre], {centre}, self._stride
        square = [across + down for across in (-1, 0, 1) for down in (-stride, 0, stride)]
        while ring and len(seen) < _CELLS_SEARCHED:
            ring = list(dict.fromkeys(v for at in ring for v in self._around(at) if v not in seen))
            seen.update(ring)
            yield [v for v in ring if not any(v + d in taken for d in square) and self.is_roomy(v)]

    def _around(self, vertex: Vertex) -> list[Vertex]:
        near = (vertex + 1, vertex - 1, vertex + self._stride, vertex - self._stride)
        return list(filter(self._is_free, near))

    def _follow(self, origin: Vertex, first: Vertex) -> list[Vertex]:
        """Return the cells up to the next junction or end, or once round a ring."""
        chain = [origin, first]
        while len(ways := self._around(chain[-1])) == 2 and chain[-1] != origin:
            chain.append(sum(ways) - chain[-2])
        return chain[1:]


@lru_cache(maxsize=4)
def lanes_of(grid: Grid) -> Lanes:
    return Lanes(grid)
