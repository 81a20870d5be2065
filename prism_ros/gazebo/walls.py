"""Merges a grid's blocked cells into few rectangles, since each one costs Gazebo a shape."""

import re
from typing import NamedTuple

from prism_ros.world.grid import BLOCKED, Grid

_BLOCKED_RUN = re.compile(f"{re.escape(BLOCKED)}+")


class Wall(NamedTuple):
    """A rectangle of cells, from its top left one."""

    column: int
    row: int
    width: int
    height: int


def merged_walls(grid: Grid) -> list[Wall]:
    """Cover the blocked cells, and a fence one cell thick around the map, without overlap."""
    fence = BLOCKED * (grid.width + 2)
    rows = [fence, *(BLOCKED + row + BLOCKED for row in grid.rows), fence, ""]
    walls = []
    first_rows: dict[tuple[int, int], int] = {}
    for row, marks in enumerate(rows, start=-1):
        runs = {run.span(): first_rows.pop(run.span(), row) for run in _BLOCKED_RUN.finditer(marks)}
        for (start, end), first_row in first_rows.items():
            walls.append(Wall(start - 1, first_row, end - start, row - first_row))
        first_rows = runs
    return walls
