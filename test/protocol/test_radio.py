import itertools
import math
from random import Random

import pytest
from support.joint_search import random_grid

from prism_ros.protocol.networks import local_networks
from prism_ros.protocol.radio import Radio
from prism_ros.world.grid import Grid

WALLED = Grid(["...@...", "...@...", "......."])


def test_the_range_is_a_diameter():
    radio = Radio(WALLED, "proximity", 4.0)
    assert radio.linked((2, 0), (4, 0))
    assert not radio.linked((0, 0), (2, 1))
    assert not radio.linked((2, 0), (4.01, 0))


def test_a_wall_blocks_sight_except_within_the_minimum_range():
    radio = Radio(WALLED, "los", 20.0)
    assert radio.linked((0, 2), (6, 2))
    assert not radio.linked((0, 0), (6, 0))
    assert radio.linked((2, 0), (4, 0))
    assert Radio(WALLED, "proximity", 20.0).linked((0, 0), (6, 0))


def test_sight_does_not_slip_between_walls_that_touch_at_a_corner():
    grid = Grid(["....", "..@.", ".@..", "...."])
    assert not Radio(grid, "los", 20.0).linked((0, 0), (3, 3))


def test_a_point_off_the_map_is_out_of_sight():
    assert not Radio(WALLED, "los", math.inf).linked((0, 2), (9.5, 2))


@pytest.mark.parametrize("comm", ["proximity", "los"])
@pytest.mark.parametrize("diameter", [4.0, 9.0, math.inf])
def test_all_links_are_found_and_go_both_ways(comm, diameter):
    rng = Random(1)
    grid = random_grid(rng, 14, 11)
    radio, cells = Radio(grid, comm, diameter), rng.sample(grid.free_cells(), 30)
    pairs = list(itertools.combinations(range(30), 2))
    forth = [(a, b) for a, b in pairs if radio.linked(cells[a], cells[b])]
    back = [(a, b) for a, b in pairs if radio.linked(cells[b], cells[a])]
    assert sorted(radio.links(cells)) == forth == back


def test_a_network_reaches_over_several_hops():
    assert local_networks(4, [(0, 3), (3, 2)]) == [(0, 2, 3), (1,), (0, 2, 3), (0, 2, 3)]
