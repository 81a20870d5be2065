"""Which cells robots can get to."""

from collections.abc import Iterable

from prism_ros.planning.search.distances import UNREACHABLE, Distances, Table
from prism_ros.world.grid import Cell, Vertex


class Reach:
    """The regions that robots on these cells can drive in, with `obstacles` blocked."""

    def __init__(
        self,
        distances: Distances,
        cells: Iterable[Cell],
        obstacles: frozenset[Vertex] = frozenset(),
    ) -> None:
        self._grid = distances.grid
        self._regions: list[Table] = []
        for cell in cells:
            if self._grid.is_free(cell) and self._region(cell) is None:
                vertex = self._grid.vertex(cell)
                self._regions.append(distances.to(vertex, obstacles - {vertex}))

    def _region(self, cell: Cell) -> int | None:
        vertex = self._grid.vertex(cell)
        return next((i for i, r in enumerate(self._regions) if r[vertex] < UNREACHABLE), None)

    def is_spanned_by(self, cells: Iterable[Cell]) -> bool:
        """Tell whether robots on these cells can drive in just the same regions."""
        return set(map(self._region, cells)) == set(range(len(self._regions)))

    def joins(self, cells: Iterable[Cell]) -> bool:
        regions = {self._region(cell) if self._grid.is_free(cell) else None for cell in cells}
        return len(regions) == 1 and None not in regions
