"""The four-connected grid that every robot knows."""

import zlib
from collections.abc import Iterable, Sequence
from functools import cached_property

Cell = tuple[int, int]
"""(column, row), with row 0 at the top."""

Vertex = int
"""A cell as one number, `row * stride + column`, which is also its bit in a bitboard."""

NO_VERTEX: Vertex = -1
NO_CELL: Cell = (-1, -1)
FREE, BLOCKED = ".", "@"

_AS_BITS = str.maketrans({FREE: "1", BLOCKED: "0"})


class Grid:
    """An immutable map, given as rows of equal length made of `.` (free) and `@` (blocked)."""

    def __init__(self, rows: Sequence[str]) -> None:
        self.rows = tuple(rows)
        self.height = len(self.rows)
        self.width = len(self.rows[0]) if self.rows else 0
        if not self.width or any(len(row) != self.width for row in self.rows):
            raise ValueError("a grid needs rows of one length, and at least one cell")
        if any(row.strip(FREE + BLOCKED) for row in self.rows):
            raise ValueError(f"a grid's rows may hold only {FREE!r} and {BLOCKED!r}")
        # A blocked padding column keeps a shifted bitboard from wrapping to the next row.
        self.stride = self.width + 1
        self._padded = "".join(row + BLOCKED for row in self.rows)
        self.vertex_count = len(self._padded)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self.rows == other.rows

    def __hash__(self) -> int:
        return self.fingerprint

    def vertex(self, cell: Cell) -> Vertex:
        return cell[1] * self.stride + cell[0]

    def cell(self, vertex: Vertex) -> Cell:
        return vertex % self.stride, vertex // self.stride

    def contains(self, cell: Cell) -> bool:
        return 0 <= cell[0] < self.width and 0 <= cell[1] < self.height

    def is_free(self, cell: Cell) -> bool:
        return self.contains(cell) and self.rows[cell[1]][cell[0]] == FREE

    def is_free_vertex(self, vertex: Vertex) -> bool:
        return 0 <= vertex < self.vertex_count and self._padded[vertex] == FREE

    def free_cells(self) -> list[Cell]:
        return [self.cell(vertex) for vertex, mark in enumerate(self._padded) if mark == FREE]

    def without(self, cells: Iterable[Cell]) -> "Grid":
        """Return this grid with `cells` blocked."""
        rows = list(self.rows)
        for column, row in cells:
            rows[row] = rows[row][:column] + BLOCKED + rows[row][column + 1 :]
        return Grid(rows)

    @cached_property
    def free_bits(self) -> int:
        """The bitboard of free vertices."""
        return int(self._padded.translate(_AS_BITS)[::-1], 2)

    @cached_property
    def neighbours(self) -> list[tuple[Vertex, ...]]:
        """The free neighbours of each vertex; a blocked vertex has none."""
        stride = self.stride
        # The extra row serves both the last row's lower and the first row's upper neighbours.
        marks = self._padded + BLOCKED * stride
        return [
            tuple([n for n in (v - stride, v - 1, v + 1, v + stride) if marks[n] == FREE])
            if marks[v] == FREE
            else ()
            for v in range(self.vertex_count)
        ]

    @cached_property
    def fingerprint(self) -> int:
        """A 32-bit checksum, by which robots tell that they share a map."""
        return zlib.crc32("\n".join(self.rows).encode())
