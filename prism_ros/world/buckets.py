"""Finds what is near a point, at a cost that does not grow with the fleet."""

import math
from collections.abc import Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Buckets(Generic[Item]):
    """Items with their positions, sorted into squares as wide as the reach."""

    def __init__(self, reach_m: float, items: Iterable[tuple[float, float, Item]]) -> None:
        self._reach_m = reach_m
        self._squares: dict[tuple[int, int], list[tuple[float, float, Item]]] = {}
        for entry in items:
            square = math.floor(entry[0] / reach_m), math.floor(entry[1] / reach_m)
            self._squares.setdefault(square, []).append(entry)

    def near(self, x: float, y: float) -> list[Item]:
        """Return the items within the reach, which may be infinite."""
        reach_m = self._reach_m
        column, row = math.floor(x / reach_m), math.floor(y / reach_m)
        return [
            item
            for near_column in (column - 1, column, column + 1)
            for near_row in (row - 1, row, row + 1)
            for item_x, item_y, item in self._squares.get((near_column, near_row), ())
            if math.hypot(item_x - x, item_y - y) <= reach_m
        ]
