from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.messages.sensing import Body
from prism_ros.robot.sensing.lease import Lease

ECHO = Body("tb0", 0.25, 0.25, 0.124, heard_boot=7, heard_sequence=1)
LASTS_S = 2.8


@pytest.fixture
def lease():
    """Its first status, sent at 10 s, says that it wants to drive."""
    lease = Lease(make_fleet(["..."], [(0, 0)]), boot=7)
    lease.note_status(1, False, 10.0)
    return lease


def test_there_is_none_until_the_list_echoes_a_status(lease):
    assert not lease.is_valid(10.0)
    lease.hear(replace(ECHO, heard_sequence=0), 10.1)
    assert not lease.is_valid(10.1)
    lease.hear(ECHO, 10.2)
    assert lease.is_valid(10.2)


@pytest.mark.parametrize("round_trip_s", [0.0, 0.1, 2.0])
def test_it_counts_from_the_sending_of_the_status_however_late_the_echo(lease, round_trip_s):
    lease.hear(ECHO, 10.0 + round_trip_s)
    assert [lease.is_valid(10.0 + LASTS_S + off_s) for off_s in (-0.01, 0.01)] == [True, False]


@pytest.mark.parametrize(("idle_s", "is_valid"), [(0.0, True), (2.69, True), (2.71, False)])
def test_motion_that_the_tracker_sees_renews_it_without_a_new_status(lease, idle_s, is_valid):
    lease.hear(ECHO, 10.1)
    lease.hear(replace(ECHO, idle_s=idle_s, heard_age_s=49.9), 60.0)
    assert lease.is_valid(60.0) == is_valid


@pytest.mark.parametrize("own", [None, replace(ECHO, heard_boot=6)], ids=["unlisted", "old boot"])
def test_a_list_that_does_not_know_this_agent_ends_it(lease, own):
    lease.hear(ECHO, 10.1)
    lease.hear(own, 10.2)
    assert not lease.is_valid(10.2)


def test_parking_ends_it_until_a_later_status_is_echoed(lease):
    lease.hear(ECHO, 10.1)
    lease.note_status(2, True, 10.2)
    assert not lease.is_valid(10.2)
    lease.note_status(3, False, 10.3)
    for sequence, is_valid in ((1, False), (2, False), (3, True)):
        lease.hear(replace(ECHO, heard_sequence=sequence), 10.4)
        assert lease.is_valid(10.4) == is_valid


def test_the_echo_of_a_status_too_old_to_remember_grants_nothing(lease):
    for sequence in range(2, 100):
        lease.note_status(sequence, False, 10.0 + sequence / 2)
    lease.hear(ECHO, 60.0)
    assert not lease.is_valid(60.0)
