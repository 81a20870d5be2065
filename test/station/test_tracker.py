import math
import random
from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.messages.dispatch import Status
from prism_ros.messages.sensing import Bodies
from prism_ros.robot.agent import Agent
from prism_ros.station.tracker import Tracker, TrackerMemory
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.grid import Grid

FLEET = make_fleet(["." * 10] * 10, [(2, 7), (5, 5)])
HOME, AWAY = Pose(1.25, 1.25, 0.0), Pose(4.0, 4.0, 1.0)
LEASH_M = pytest.approx(0.21 * (0.5 + 0.3) + 0.04)
STILL_S = FLEET.timing.still_s
BLANK = next(output for output in Agent(FLEET, "tb0", 1).tick(0) if isinstance(output, Status))


class Station:
    """A tracker that has seen tb0 at home, and its disk."""

    def __init__(self):
        self.now, self.saves, self.sequence, self.pose = 0.0, [], 0, HOME
        self.tracker = Tracker(FLEET, save=self.saves.append)
        self.tracker.on_pose("tb0", HOME, 0.0)
        self.listed = self.tracker.tick(0.0)

    @property
    def places(self):
        return {body.name: (round(body.x, 3), round(body.y, 3)) for body in self.listed.bodies}

    @property
    def tb0(self):
        return next(body for body in self.listed.bodies if body.name == "tb0")

    def see(self, seconds=0.1, **poses):
        for _ in range(round(seconds * 10)):
            self.now = round(self.now + 0.1, 6)
            for name, pose in poses.items():
                self.tracker.on_pose(name, pose, self.now)
            self.listed = self.tracker.tick(self.now)
        return self

    def hear(self, **fields):
        self.sequence += 1
        fields = {"sequence": self.sequence, "pose": HOME, **fields}
        self.tracker.on_status(replace(BLANK, **fields), self.now)
        self.listed = self.tracker.tick(self.now)
        return self

    def drive(self, seconds):
        self.hear(wants_to_drive=True)
        for _ in range(round(seconds * 10)):
            self.pose = self.pose._replace(x=self.pose.x + 0.02)
            self.see(tb0=self.pose)
        return self

    def restart(self, fleet=FLEET, memory=None, down_s=1.0):
        self.tracker = Tracker(fleet, memory or self.saves[-1], down_s, self.saves.append)
        return self.see()


@pytest.fixture
def station():
    return Station()


def test_it_lists_what_it_has_seen_strangers_too(station):
    listed = station.see(cart=Pose(3, 3, 0)).listed.bodies
    assert [(body.name, body.x, body.y, body.radius_m, body.age_s) for body in listed] == [
        ("tb0", 1.25, 1.25, 0.124, 0.1),
        ("cart", 3, 3, 0.124, 0.0),
    ]


@pytest.mark.parametrize("wild", [None, Pose(math.nan, 0, 0), Pose(), AWAY])
def test_a_body_with_wild_poses_stays_where_it_was_and_ages(station, wild):
    assert station.see(0.8, tb0=wild).places["tb0"] == (1.25, 1.25)
    assert station.tb0.age_s == pytest.approx(0.8)
    assert len(station.places) == (2 if wild == AWAY else 1)


def test_a_body_that_drives_is_followed_and_awake(station):
    body = station.drive(10).tb0
    assert (body.x, body.reach_m, body.jumped) == (pytest.approx(3.25), LEASH_M, False)
    assert max(body.idle_s, body.still_s) < 0.3


def test_a_centimetre_of_noise_neither_moves_nor_wakes_a_body(station):
    draw = random.Random(0)
    for _ in range(600):
        body = station.see(tb0=Pose(*map(draw.gauss, HOME, (0.01, 0.01, 0.1)))).tb0
        assert (body.jumped, body.reach_m) == (False, 0.0)
    assert body.still_s == pytest.approx(60)
    assert math.dist((body.x, body.y), HOME[:2]) < 0.01


def test_a_status_wakes_its_robot_and_is_echoed_unless_it_is_old_or_foreign(station):
    assert (station.tb0.idle_s > STILL_S, station.tb0.reach_m) == (True, 0.0)
    body = station.hear(wants_to_drive=True, sequence=5).see(1, tb0=HOME).tb0
    assert (body.heard_boot, body.heard_sequence, body.reach_m) == (1, 5, LEASH_M)
    assert body.idle_s == pytest.approx(1.0)
    assert station.hear(parked=True, sequence=4).tb0 == body
    assert station.hear(parked=True, sequence=6, map_fingerprint=1).tb0 == body


@pytest.mark.parametrize(("off_m", "reach_m"), [(0.019, 0.0), (0.021, LEASH_M)])
def test_a_parked_robot_sleeps_and_loses_its_reach_if_it_is_where_it_says(station, off_m, reach_m):
    station.hear(wants_to_drive=True).hear(parked=True, pose=HOME._replace(y=HOME.y + off_m))
    assert (station.tb0.idle_s > STILL_S, station.tb0.reach_m) == (True, reach_m)


@pytest.mark.parametrize(("after_s", "reach_m"), [(STILL_S - 0.1, LEASH_M), (STILL_S + 0.1, 0.0)])
def test_a_restarted_agent_cannot_park_while_the_last_ones_word_may_come(station, after_s, reach_m):
    station.hear(wants_to_drive=True).hear(boot=2).see(after_s, tb0=HOME)
    assert station.hear(boot=2, parked=True).tb0.reach_m == reach_m


@pytest.mark.parametrize("is_repeated", [True, False])
def test_a_silent_body_keeps_its_reach_until_a_pose_is_surely_live(station, is_repeated):
    last = station.drive(2).pose
    body = station.see(20, tb0=last if is_repeated else None).tb0
    assert (body.idle_s > STILL_S, body.reach_m) == (True, LEASH_M)
    assert station.see(tb0=last._replace(x=last.x + 0.001)).tb0.reach_m == 0.0


@pytest.mark.parametrize(("jump_m", "is_jump"), [(0.039, False), (0.041, True), (2.0, True)])
def test_a_body_whose_pose_jumps_is_listed_at_both_places_until_it_is_back(
    station, jump_m, is_jump
):
    there = (round(1.25 + jump_m, 3), 1.25)
    both = {"tb0": (1.25, 1.25), "tb0 (jumped)": there}
    assert station.see(60, tb0=Pose(*there)).places == (both if is_jump else {"tb0": there})
    assert station.tb0.jumped == is_jump
    assert station.see(5, tb0=HOME).places == {"tb0": (1.25, 1.25)}
    assert not station.tb0.jumped


@pytest.mark.parametrize(("short_m", "is_back"), [(0.0, True), (0.16, False), (0.22, False)])
def test_a_jump_that_comes_only_part_of_the_way_back_is_still_a_jump(station, short_m, is_back):
    here = station.drive(1).pose
    station.see(tb0=here._replace(x=here.x + 2.0)).see(tb0=here._replace(x=here.x + 2.001))
    assert station.see(0.5, tb0=here._replace(x=here.x - short_m)).tb0.jumped != is_back


def test_one_wild_pose_is_not_shown(station):
    assert station.see(tb0=AWAY).places == station.see(tb0=HOME).places == {"tb0": (1.25, 1.25)}


def test_a_carried_robot_is_listed_at_its_new_place_alone_on_the_operators_word(station):
    assert len(station.see(5, tb0=AWAY).places) == 2
    assert station.tracker.relocate("tb0", station.now) == ""
    assert station.see(tb0=AWAY).places == {"tb0": (4, 4)}
    assert (station.tb0.jumped, station.tb0.relocations, station.tb0.age_s) == (False, 1, 0.0)


@pytest.mark.parametrize(("gone_s", "is_believed"), [(29, False), (31, True)])
def test_a_body_that_was_gone_for_long_is_believed_wherever_it_returns(
    station, gone_s, is_believed
):
    assert (station.see(gone_s).see(1, tb0=AWAY).places == {"tb0": (4, 4)}) == is_believed


def test_a_carried_stranger_is_believed_once_it_is_steady(station):
    station.see(cart=Pose(3, 3, 0))
    assert station.see(0.9, cart=AWAY).places["cart"] == (3, 3)
    assert station.see(0.3, cart=AWAY).places == {"tb0": (1.25, 1.25), "cart": (4, 4)}


@pytest.mark.parametrize(
    ("tracked_s", "pose", "is_believed"), [(9, AWAY, True), (2, AWAY, False), (9, HOME, False)]
)
def test_a_robot_whose_wheels_checked_every_pose_since_before_a_jump_settles_it(
    station, tracked_s, pose, is_believed
):
    station.see(3, tb0=AWAY).hear(tracked_s=tracked_s, pose=pose)
    assert (station.places == {"tb0": (4, 4)}) == is_believed


def test_only_bodies_in_sight_are_relocated(station):
    tracker = station.see(tb1=Pose(3, 3, 0)).see(1, tb0=AWAY).tracker
    assert "does not see tb1" in tracker.relocate("tb1", station.now)
    assert "no body named 'tb9'; there are tb0, tb1" in tracker.relocate("tb9", station.now)
    assert tracker.relocate("", station.now) == ""
    assert [body.relocations for body in station.see().listed.bodies] == [1, 0]
    assert tracker.relocate("", station.now + 1) == "motion capture sees no body"


def test_only_a_vanished_body_can_be_removed_and_it_can_come_back(station):
    assert "still sees tb0" in station.see(1.9).tracker.remove("tb0", station.now)
    tracker = station.see(0.2).tracker
    assert "no body named 'tb9'" in tracker.remove("tb9", station.now)
    assert tracker.remove("tb0", station.now) == tracker.remove("tb0", station.now) == ""
    assert station.see().listed == station.restart().listed == Bodies((), ("tb0",))
    assert station.see(tb0=AWAY).places == {"tb0": (4, 4)}
    assert (station.listed.removed, station.tb0.relocations) == ((), 1)


def test_a_body_whose_pose_has_jumped_cannot_be_removed(station):
    assert "still sees tb0" in station.see(5, tb0=AWAY).tracker.remove("tb0", station.now)


def test_a_restart_keeps_a_body_that_is_no_longer_seen(station):
    assert station.see(5).restart(down_s=7.0).places == {"tb0": (1.25, 1.25)}
    assert (station.tb0.age_s, station.tb0.reach_m) == (7.0, 0.0)


@pytest.mark.parametrize("drives_s", [0.1, 0.5, 1.0, 1.1, 1.6, 5.0])
def test_after_a_restart_a_body_that_drove_may_be_anywhere_that_it_might_before(station, drives_s):
    before = station.drive(drives_s).tb0
    for _ in range(2):
        after = station.restart().tb0
        assert after.reach_m >= abs(after.x - before.x) + before.reach_m
        assert (after.idle_s, after.heard_boot) == (0.0, 1)


def test_a_restart_does_not_make_a_jump_believed(station):
    places = station.see(2, tb0=AWAY).places
    assert station.restart().see(2, tb0=AWAY).places == places


def test_a_restart_keeps_the_second_place_of_a_jumped_body_that_is_no_longer_seen(station):
    places = station.see(2, tb0=AWAY).places
    assert set(places) == {"tb0", "tb0 (jumped)"}
    assert station.restart().see(2).places == places


def test_it_saves_once_a_leash_of_travel_and_not_while_all_stand(station):
    assert len(station.see(20, tb0=HOME).saves) == 1
    assert len(station.hear(wants_to_drive=True).saves) == 2
    assert len(station.drive(10).saves) - 2 == pytest.approx(2.0 / 0.208, abs=1)


@pytest.mark.parametrize("change", [{"grid": Grid(["." * 9] * 10)}, {"frame": Frame(0.6, 10)}])
def test_the_memory_of_another_floor_is_not_used(station, change):
    assert station.restart(replace(FLEET, **change)).listed == Bodies()


def test_with_its_memory_lost_every_robot_must_be_seen_or_removed(station):
    assert station.restart(memory=TrackerMemory.lost(FLEET)).listed.unaccounted == ("tb0", "tb1")
    assert station.see(60, tb0=HOME).listed.unaccounted == ("tb1",)
    assert station.restart().listed.unaccounted == ("tb1",)
    assert station.tracker.remove("tb1", station.now) == ""
    assert (station.see().listed.unaccounted, station.listed.removed) == ((), ("tb1",))
