"""Square cells laid over an image. Lengths are in pixels, and arrays are indexed [y, x]."""

import math
from dataclasses import dataclass

import numpy as np

_ROUNDING_PX = 1e-6


@dataclass(frozen=True, eq=False)
class Lattice:
    free: np.ndarray
    """A cell is free if every pixel that it touches is."""
    corner_px: tuple[float, float]
    """The (x, y) of the first cell's lower left corner."""
    size_px: float

    def is_free_at(self, x: float, y: float) -> bool:
        column = math.floor((x - self.corner_px[0]) / self.size_px)
        level = math.floor((y - self.corner_px[1]) / self.size_px)
        levels, columns = self.free.shape
        return 0 <= column < columns and 0 <= level < levels and bool(self.free[level, column])


def lay_lattices(
    free: np.ndarray, size_px: float, offsets_x: list[float], offsets_y: list[float]
) -> list[Lattice]:
    """Return a lattice for each pair of offsets."""
    lattices = []
    for y in offsets_y:
        bands = np.ascontiguousarray(_free_bands(free, y, size_px).T)
        for x in offsets_x:
            cells = np.ascontiguousarray(_free_bands(bands, x, size_px).T)
            lattices.append(Lattice(cells, (x, y), size_px))
    return lattices


def _free_bands(free: np.ndarray, offset_px: float, size_px: float) -> np.ndarray:
    """Merge the rows that each band of cells touches. Bands that leave the image are left out."""
    count = max(0, math.floor((len(free) - offset_px + _ROUNDING_PX / 2) / size_px))
    edges = offset_px + size_px * np.arange(count + 1)
    first = np.floor(edges[:-1] + _ROUNDING_PX).astype(int)
    last = np.ceil(edges[1:] - _ROUNDING_PX).astype(int) - 1
    bands: np.ndarray = free[last]
    for step in range(int((last - first).max(initial=0))):
        bands &= free[np.minimum(first + step, last)]
    return bands
