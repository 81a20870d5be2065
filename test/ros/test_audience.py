"""Who is sent a beacon. Robots here are positions, and the network is a function call."""

import itertools
import math
import random

import pytest

from prism_ros.ros.transport.audience import BROADCAST_PERIOD_S, Audience
from prism_ros.world.fleet import Fleet, RadioSpec, RobotSpec
from prism_ros.world.frames import Frame, Point
from prism_ros.world.grid import Grid
from prism_ros.world.margins import driven_diameter_cells, top_speed_mps


def fleet_of(radio_range="min"):
    robots = (RobotSpec("tb0", (0, 0)),)
    return Fleet(Grid(["." * 40] * 40), Frame(0.5, 40), robots, radio=RadioSpec(range=radio_range))


FLEET = fleet_of()
RANGE_M = driven_diameter_cells(FLEET) * FLEET.frame.cell_size_m / 2
PERIOD_S = FLEET.timing.beacon_period_s
ROUNDS_A_BROADCAST = round(BROADCAST_PERIOD_S / PERIOD_S)


class Floor:
    def __init__(self, fleet=FLEET, **positions):
        self.at = {name: Point(*position) for name, position in positions.items()}
        self.audiences = {name: Audience(fleet) for name in positions}
        self.without_inbox, self.now = set(), 0.0
        self.run(2 * ROUNDS_A_BROADCAST)

    def run(self, rounds=1, silent=()):
        """Let each robot send its beacons, and list (sender, receiver) for all that arrive."""
        heard = []
        for _ in range(rounds):
            self.now += PERIOD_S
            for sender in (name for name in self.at if name not in silent):
                position = self.at[sender]
                names = self.audiences[sender].choose(position, self.now, self._has_inbox)
                if names is None:
                    names = [name for name in self.at if name != sender]
                for name in names:
                    self.audiences[name].hear(sender, position, self.now)
                    heard.append((sender, name))
        return heard

    def _has_inbox(self, name):
        return name not in self.without_inbox


def test_robots_in_range_get_every_beacon_however_they_move():
    draw = random.Random(0)
    floor = Floor(**{f"tb{n}": (draw.uniform(0, 8), draw.uniform(0, 8)) for n in range(8)})
    goals, meetings, before = dict(floor.at), 0, set()
    step_m = top_speed_mps(FLEET) * PERIOD_S
    for _ in range(1500):
        for name, (x, y) in floor.at.items():
            if (way_m := math.dist((x, y), goals[name])) < step_m:
                goals[name] = Point(draw.uniform(0, 8), draw.uniform(0, 8))
            else:
                share, goal = step_m / way_m, goals[name]
                floor.at[name] = Point(x + share * (goal.x - x), y + share * (goal.y - y))
        heard = set(floor.run())
        pairs = itertools.permutations(floor.at, 2)
        in_range = {(a, b) for a, b in pairs if math.dist(floor.at[a], floor.at[b]) <= RANGE_M}
        assert in_range <= heard
        meetings, before = meetings + len(in_range - before), in_range
    assert meetings > 100


@pytest.mark.parametrize(("radio_range", "beacons"), [("min", 1), ("full", ROUNDS_A_BROADCAST)])
def test_a_robot_just_out_of_range_gets_only_the_broadcasts(radio_range, beacons):
    floor = Floor(fleet_of(radio_range), a=(0, 0), b=(RANGE_M + 0.5, 0))
    assert floor.run(ROUNDS_A_BROADCAST).count(("a", "b")) == beacons


def test_a_carried_robot_changes_its_audience_at_once():
    floor = Floor(carried=(0, 0), left=(1, 0), met=(15, 15))
    floor.at["carried"] = Point(15, 14)
    floor.run()
    assert floor.run() == [("carried", "met"), ("met", "carried")]


def test_a_newcomer_is_greeted_several_times():
    floor = Floor(a=(0, 0), b=(15, 15))
    floor.audiences["a"].greet()
    assert 3 <= floor.run(10).count(("a", "b")) <= 5


def test_a_neighbour_without_an_inbox_is_reached_by_broadcast_until_it_falls_silent():
    floor = Floor(a=(0, 0), old=(1, 0), far=(15, 15))
    floor.without_inbox.add("old")
    assert floor.run(10).count(("a", "far")) == 10
    floor.run(10, silent={"old"})
    assert floor.run(10, silent={"old"}).count(("a", "far")) <= 1
