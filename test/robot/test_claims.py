"""Two ends of the claim protocol, with the test as their radio and their motion capture."""

import random
from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.messages.radio import NO_ROUND, PROTOCOL, Beacon, PeerState
from prism_ros.messages.sensing import Bodies, Body
from prism_ros.robot.coordination.claims import Claims
from prism_ros.robot.coordination.neighbourhood import Neighbourhood
from prism_ros.robot.sensing.surroundings import Surroundings
from prism_ros.world.frames import Pose

FLEET = make_fleet(["......", "......"], [(0, 0), (2, 0)])
MIDDLE = FLEET.grid.vertex((1, 0))


class End:
    def __init__(self, name):
        self.name, self.sequence = name, 0
        self.pose = Pose(*FLEET.frame.centre(FLEET.robot(name).start))
        self.age_s = 0.0
        self.network = Neighbourhood(name, 1, FLEET.timing.link_timeout_s)
        self.surroundings = Surroundings(FLEET, name)
        self.claims = Claims(FLEET, name, self.surroundings, enforced=True)

    def tick(self, others, now, want=None):
        bodies = (Body(e.name, *e.pose[:2], 0.124, e.age_s) for e in (self, *others))
        self.surroundings.receive(Bodies(tuple(bodies)), now)
        self.network.update(now)
        self.surroundings.update(self.pose, self.network.linked, self.network.members, now)
        claims = self.claims
        claims.locate(self.pose, now)
        claims.review(False, now)
        if want is not None and want not in claims.route:
            claims.pursue(want, self.network.heard, self.sequence + 1, now)
        self.sequence += 1
        state = PeerState(
            *(self.name, 1, self.sequence, self.network.linked, claims.vertex, False),
            *(NO_ROUND, 0, 0, NO_ROUND, False),
        )
        return Beacon(
            *(self.name, *self.pose[:2], 1, self.sequence, PROTOCOL, 0, 0.5),
            *(claims.held, claims.wanted, self.network.acks(), (state,)),
        )

    @property
    def holds_middle(self):
        return MIDDLE in self.claims.route


@pytest.fixture
def ends():
    return End("tb0"), End("tb1")


def wait_in_silence(one, other, seconds, since=0.0):
    """Let `one` want the middle cell; return when it got it."""
    for tick in range(round(seconds * 10)):
        one.tick([other], since + tick / 10, MIDDLE)
        if one.holds_middle:
            return since + tick / 10
    return None


@pytest.mark.parametrize("seed", range(40))
def test_a_lossy_late_and_repeating_radio_gives_a_cell_to_one_robot_at_a_time(ends, seed):
    draw, on_the_air, taken = random.Random(seed), [], False
    wants_from = [draw.uniform(0, 1) for _ in ends]
    for tick in range(150):
        now = tick / 10
        for index, end in enumerate(ends):
            other = ends[1 - index]
            beacon = end.tick([other], now, MIDDLE if now >= wants_from[index] else None)
            copies = draw.choice((0, 1, 1, 2))
            on_the_air += [(now + draw.uniform(0, 0.5), other, beacon) for _ in range(copies)]
        for due, end, beacon in on_the_air:
            if due <= now:
                end.network.hear(beacon, now)
        on_the_air = [item for item in on_the_air if item[0] > now]
        assert not all(end.holds_middle for end in ends)
        taken |= any(end.holds_middle for end in ends)
    assert taken


def test_a_beacon_sent_before_the_request_was_heard_is_no_agreement(ends):
    one, other = ends
    other.network.hear(one.tick([other], 0.0), 0.0)
    request = one.tick([other], 0.1, MIDDLE)
    one.network.hear(other.tick([one], 0.1), 0.1)
    one.tick([other], 0.2, MIDDLE)
    assert (one.holds_middle, one.claims.blockers) == (False, ("tb1",))
    other.network.hear(request, 0.2)
    one.network.hear(other.tick([one], 0.2), 0.2)
    one.tick([other], 0.3, MIDDLE)
    assert one.holds_middle
    assert one.claims.waypoints(halted=False).speed_share == 1


def test_a_silent_body_is_passed_slowly_once_dormant_and_not_if_it_stirs(ends):
    one, other = ends
    got_at = wait_in_silence(one, other, 10)
    assert got_at >= FLEET.timing.still_s
    assert one.claims.waypoints(halted=False).speed_share < 1
    assert [obstacle.body for obstacle in one.surroundings.obstacles()] == ["tb1"]
    other.pose = other.pose._replace(x=other.pose.x - 0.04)
    one.tick([other], got_at + 0.1, MIDDLE)
    assert not one.holds_middle


def test_a_cell_under_a_silent_body_is_never_taken(ends):
    one, other = ends
    other.pose = other.pose._replace(x=other.pose.x - 0.2)
    assert wait_in_silence(one, other, 20) is None


def test_a_body_that_vanished_while_moving_blocks_where_it_may_have_got_to(ends):
    one, other = ends
    other.pose = other.pose._replace(x=other.pose.x - 0.08)
    one.tick([other], 0.0)
    other.age_s = 0.4
    assert wait_in_silence(one, other, 20, since=0.4) is None
    one.surroundings.receive(Bodies(), 20.4)
    one.surroundings.update(one.pose, (), (), 20.4)
    assert "tb1" in one.surroundings.bodies, "a restarted tracker must not erase it"
    one.surroundings.receive(Bodies(removed=("tb1",)), 20.5)
    one.surroundings.update(one.pose, (), (), 20.5)
    assert not one.surroundings.bodies
    assert not one.surroundings.obstacles()


def test_a_robot_that_stands_gives_up_its_cell_before_others_take_it_for_dormant():
    one = End("tb0")
    one.tick([], 0.0, MIDDLE)
    assert one.holds_middle
    one.tick([], FLEET.timing.still_s / 2 + 0.1)
    assert not one.holds_middle


def test_only_cells_within_reach_are_asked_for():
    one = End("tb0")
    one.tick([], 0.0, MIDDLE)
    assert not one.claims.is_within_reach(MIDDLE + 1)
    one.pose = one.pose._replace(x=one.pose.x + 0.15)
    one.tick([], 0.7)
    assert one.claims.is_within_reach(MIDDLE + 1)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"name": "x"}, "does not see"), ({"age_s": 1.0}, "does not see"), ({"x": 2.0}, "elsewhere")],
)
def test_a_robot_that_others_cannot_see_rightly_does_not_drive(change, words):
    one = End("tb0")
    one.tick([], 0.0)
    assert one.surroundings.blindness(one.pose, 0.0) == ""
    assert "no word" in one.surroundings.blindness(one.pose, 0.6)
    one.surroundings.receive(Bodies((replace(Body("tb0", *one.pose[:2], 0.124), **change),)), 0.1)
    one.surroundings.update(one.pose, (), (), 0.1)
    assert words in one.surroundings.blindness(one.pose, 0.1)
