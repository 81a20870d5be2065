"""Which tasks can be done at all."""

from collections.abc import Iterable

from prism_ros.planning.search.distances import UNREACHABLE, Distances, Table
from prism_ros.world.grid import Cell, Vertex
from prism_ros.world.tasks import Task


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

    def connects(self, a: Cell, b: Cell) -> bool:
        region = self._region(a)
        return region is not None and region == self._region(b)

    def is_spanned_by(self, cells: Iterable[Cell]) -> bool:
        """Tell whether robots on these cells can drive in just the same regions."""
        return set(map(self._region, cells)) == set(range(len(self._regions)))

    def refusal(self, task: Task) -> str:
        """Return why no robot can do a task, or ""."""
        for end, cell in (("start", task.start), ("goal", task.goal)):
            if not self._grid.contains(cell):
                return f"its {end} {list(cell)} is off the map"
            if not self._grid.is_free(cell):
                return f"its {end} {list(cell)} is inside a wall"
        if self._region(task.start) is None:
            return f"no robot can reach its start {list(task.start)}"
        if not self.connects(task.start, task.goal):
            return f"its goal {list(task.goal)} cannot be reached from its start"
        return ""
