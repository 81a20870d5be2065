"""Rectangle reasoning from geometry alone, for maps too large for mutex propagation."""

from itertools import product

from prism_ros.planning.cbs.routes import Restriction
from prism_ros.planning.problem import Path
from prism_ros.world.grid import Cell, Grid


def far_sides(grid: Grid, first: Path, second: Path) -> list[Restriction]:
    """Forbid each robot to be on its far side of a rectangle without having lost a step.

    Two robots that set off from one diagonal, one across the rectangle and the other down it,
    meet if both are on time. The list is empty unless their present paths do so.
    """
    for signs in product((1, -1), repeat=2):
        legs = [_unbroken_leg(grid, path, signs) for path in (first, second)]
        across, down = sorted(legs)
        if sum(across[0]) != sum(down[0]):
            continue
        left, top = down[0][0], across[0][1]
        right, bottom = map(min, across[-1], down[-1])
        sides = (
            [(right, y) for y in range(top, bottom + 1)],
            [(x, bottom) for x in range(left, right + 1)],
        )
        if set(sides[0]).isdisjoint(across[1:]) or set(sides[1]).isdisjoint(down[1:]):
            continue
        restrictions = [
            Restriction(
                visits=tuple(
                    (x + y - sum(across[0]), grid.vertex((x * signs[0], y * signs[1])))
                    for x, y in side
                )
            )
            for side in sides
        ]
        return restrictions if across is legs[0] else restrictions[::-1]
    return []


def _unbroken_leg(grid: Grid, path: Path, signs: tuple[int, ...]) -> list[Cell]:
    """Return the mirrored cells of `path` for as long as every step goes right or down."""
    leg: list[Cell] = []
    for column, row in map(grid.cell, path):
        cell = column * signs[0], row * signs[1]
        if leg and sum(cell) != sum(leg[-1]) + 1:
            break
        leg.append(cell)
    return leg
