"""Finds the passages of an image that a lattice of cells closes.

Each free cell spreads through the pixels around it. Where two cells' spreads meet, the image has
a way between them; it is a closed door if the cells have none, or only a long way round.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from prism_ros.formats.nav2.lattice import Lattice
from prism_ros.world.regions import label_regions

NARROWEST_DOOR_M = 0.2
"""A narrower gap is a flaw in a scanned wall: no supported base could pass it."""

_LONG_DETOUR_CELLS = 20
_SMALLEST_ROOM_CELLS = 4
_SAME_DOOR_CELLS = 3
_MOST_DETOUR_SEARCHES = 400
_FARTHEST_SPREAD_PX = 2000
_MOST_DOORS = 100
_UNCLAIMED, _WALL = -1, -2


@dataclass(frozen=True)
class Door:
    x_px: float
    y_px: float
    cut_off_cells: int
    """The size of the smaller of the two areas that it parts; 0 if there is a way round."""


class DoorFinder:
    """Compares the ways through one image with those through a lattice laid over it."""

    def __init__(self, free: np.ndarray, width_px: int) -> None:
        """Prepare for doors of `width_px` or wider among the `free` pixels."""
        self._probe_px = width_px
        self._passable = _fits(_fits(free, width_px).T, width_px).T

    def closed_by(self, lattice: Lattice) -> list[Door]:
        """Return the closed doors, those that cut most off first."""
        meetings = list(self._meetings(lattice))
        if not meetings:
            return []
        region, sizes = (array.ravel().tolist() for array in label_regions(lattice.free))
        doors: dict[tuple[int, ...], Door] = {}
        searches = 0
        for a, b, x, y in meetings:
            smaller = min(sizes[region[a]], sizes[region[b]])
            if smaller < _SMALLEST_ROOM_CELLS:
                continue
            if region[a] != region[b]:
                pair = tuple(sorted((region[a], region[b])))
                doors.setdefault(pair, Door(x, y, smaller))
            elif searches < _MOST_DETOUR_SEARCHES:
                searches += 1
                if _is_long_way_round(lattice.free, a, b):
                    doors[-1, a, b] = Door(x, y, 0)
        reach_px = _SAME_DOOR_CELLS * lattice.size_px
        distinct: list[Door] = []
        for door in sorted(doors.values(), key=lambda door: -door.cut_off_cells)[:_MOST_DOORS]:
            if all(abs(door.x_px - d.x_px) + abs(door.y_px - d.y_px) > reach_px for d in distinct):
                distinct.append(door)
        return distinct

    def _meetings(self, lattice: Lattice) -> Iterator[tuple[int, int, float, float]]:
        """Yield pairs of cells, not joined in two steps or fewer, and where their spreads meet."""
        owner, claimed = self._spread(lattice)
        stride, columns = owner.shape[1], lattice.free.shape[1]
        flat, free = owner.ravel(), lattice.free.ravel()
        pixel = np.tile(claimed, 4)
        a, b = flat[pixel], flat[pixel + np.repeat([1, -1, stride, -stride], claimed.size)]
        met = (b >= 0) & (a != b)
        pixel, a, b = pixel[met], np.minimum(a, b)[met], np.maximum(a, b)[met]
        across, up = b % columns - a % columns, b // columns - a // columns
        joined = (abs(across) <= 1) & (up <= 1) & (free[a + across] | free[b - across])
        pixel, pair = pixel[~joined], (a.astype(np.int64) * free.size + b)[~joined]
        pairs, group, counts = np.unique(pair, return_inverse=True, return_counts=True)
        centre = self._probe_px / 2 - 1
        xs = np.bincount(group, pixel % stride) / counts + centre
        ys = np.bincount(group, pixel // stride) / counts + centre
        for key, x, y in zip(pairs.tolist(), xs.tolist(), ys.tolist(), strict=True):
            yield key // free.size, key % free.size, x, y

    def _spread(self, lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
        """Return each passable pixel's nearest free cell, and the pixels that are in none."""
        levels, columns = lattice.free.shape
        numbers = np.arange(levels * columns, dtype=np.int32).reshape(levels, columns)
        cells = np.pad(np.where(lattice.free, numbers, _UNCLAIMED), 1, constant_values=_UNCLAIMED)
        for axis, corner_px in enumerate(reversed(lattice.corner_px)):
            centres = np.arange(self._passable.shape[axis]) + self._probe_px / 2
            index = np.floor((centres - corner_px) / lattice.size_px).astype(int) + 1
            cells = cells.take(index, axis, mode="clip")
        cells[~self._passable] = _WALL
        owner = np.pad(cells, 1, constant_values=_WALL)
        flat, steps = owner.ravel(), (1, -1, owner.shape[1], -owner.shape[1])
        unclaimed = np.flatnonzero(flat == _UNCLAIMED)
        around = np.concatenate([unclaimed + step for step in steps])
        front = np.unique(around[flat[around] >= 0])
        for _ in range(_FARTHEST_SPREAD_PX):
            if not front.size:
                break
            reached = []
            for step in steps:
                source = front[flat[front + step] == _UNCLAIMED]
                flat[source + step] = flat[source]
                reached.append(source + step)
            front = np.concatenate(reached)
        return owner, unclaimed[flat[unclaimed] >= 0]


def _fits(free: np.ndarray, length: int) -> np.ndarray:
    """Mark where `length` rows, counted from this one, are all free."""
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        free = free[:-step] & free[step:]
        covered += step
    return free


def _is_long_way_round(cells: np.ndarray, a: int, b: int) -> bool:
    """Search from cell `a` for cell `b`, on a bitboard of the window that a short way fits in."""
    (ay, ax), (by, bx) = (divmod(cell, cells.shape[1]) for cell in (a, b))
    margin = _LONG_DETOUR_CELLS // 2
    low, left = max(0, min(ay, by) - margin), max(0, min(ax, bx) - margin)
    window = cells[low : max(ay, by) + margin + 1, left : max(ax, bx) + margin + 1]
    stride = window.shape[1] + 1
    padded = np.zeros((len(window), stride), bool)
    padded[:, :-1] = window
    free = int.from_bytes(np.packbits(padded, bitorder="little").tobytes(), "little")
    reached, goal = 1 << (ay - low) * stride + ax - left, 1 << (by - low) * stride + bx - left
    for _ in range(abs(ay - by) + abs(ax - bx) + _LONG_DETOUR_CELLS):
        reached |= (reached << 1 | reached >> 1 | reached << stride | reached >> stride) & free
        if reached & goal:
            return False
    return True
