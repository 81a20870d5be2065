"""Where robots cannot pass each other, and where one can stand without being in the way."""

from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from prism_ros.world.grid import Grid, Vertex

_CELLS_SEARCHED = 400
"""A place to stand that is further off than these is of no use."""
_CELLS_KEPT, _CENTRES_KEPT = 8192, 128


class DeadEnd(NamedTuple):
    cells: tuple[Vertex, ...]
    """From the first inside it to the last."""
    mouth: Vertex
    """The junction before it."""

    def depth(self, vertex: Vertex) -> int:
        return self.cells.index(vertex) + 1


class Pocket(NamedTuple):
    """One-wide lanes with a single way in, such as a dead end that forks."""

    depths: Mapping[Vertex, int]
    entrance: Vertex
    ends: int


class Lanes:
    """Finds each dead end when it is first asked for, so that a large map costs nothing."""

    def __init__(self, grid: Grid) -> None:
        self._is_free, self._stride = grid.is_free_vertex, grid.stride
        self._dead_ends: dict[Vertex, DeadEnd | None] = {}
        self.is_roomy = lru_cache(_CELLS_KEPT)(self._is_roomy)
        self.station = lru_cache(_CELLS_KEPT)(self._station)
        self._rings = lru_cache(_CENTRES_KEPT)(self._roomy_rings)
        self._pockets: dict[Vertex, Pocket | None] = {}

    def is_narrow(self, vertex: Vertex) -> bool:
        """Tell whether a cell is in no free square of two by two."""
        is_free, stride = self._is_free, self._stride
        return not any(
            is_free(vertex + across) and is_free(vertex + down) and is_free(vertex + across + down)
            for across in (1, -1)
            for down in (stride, -stride)
        )

    def _is_roomy(self, vertex: Vertex) -> bool:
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

    def way_in(self, vertex: Vertex) -> Vertex:
        """Return the mouth of the cell's dead end or, outside one, the cell."""
        dead_end = self.dead_end(vertex)
        return dead_end.mouth if dead_end else vertex

    def pocket(self, vertex: Vertex) -> Pocket | None:
        """Among lanes with several ways in, only a dead end is one."""
        if not self.is_narrow(vertex):
            return None
        if vertex not in self._pockets:
            cells = self._spread(vertex)
            ways_in = [v for v in cells for near in self._around(v) if near not in cells]
            ends = sum(len(self._around(v)) == 1 for v in cells)
            is_one = len(ways_in) == 1
            found = Pocket(self._spread(ways_in[0]), ways_in[0], ends) if is_one else None
            self._pockets.update(dict.fromkeys(cells, found))
        if self._pockets[vertex] is None and (dead_end := self.dead_end(vertex)):
            return Pocket({v: dead_end.depth(v) for v in dead_end.cells}, dead_end.cells[0], 1)
        return self._pockets[vertex]

    def _station(self, vertex: Vertex) -> Vertex:
        """Return the cell that robots must use in turn to get there."""
        pocket = self.pocket(vertex)
        return pocket.entrance if pocket else vertex

    def _spread(self, first: Vertex) -> dict[Vertex, int]:
        """Number the narrow cells that are joined to one, by their distance and from 1."""
        depths, queue = {first: 1}, [first]
        for vertex in queue:
            for near in self._around(vertex):
                if near not in depths and self.is_narrow(near):
                    depths[near] = depths[vertex] + 1
                    queue.append(near)
        return depths

    def places_to_stand(self, centre: Vertex, taken: Collection[Vertex]) -> Iterator[list[Vertex]]:
        """Yield them ring by ring, the best first: near, and with a way between them and `taken`.

        On a crowded floor the rest follow from the far end, where they shut nobody in.
        """
        stride, rings = self._stride, self._rings(centre)
        square = [across + down for across in (-1, 0, 1) for down in (-stride, 0, stride)]
        for ring in rings:
            yield [v for v in ring if not any(v + move in taken for move in square)]
        for ring in reversed(rings):
            yield [v for v in ring if v not in taken]

    def _roomy_rings(self, centre: Vertex) -> list[list[Vertex]]:
        ring, seen, rings = [centre], {centre}, []
        while ring and len(seen) < _CELLS_SEARCHED:
            ring = list(dict.fromkeys(v for at in ring for v in self._around(at) if v not in seen))
            seen.update(ring)
            rings.append(list(filter(self.is_roomy, ring)))
        return rings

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
