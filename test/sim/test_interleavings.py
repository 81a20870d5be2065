"""Shallow runs of the exhaustive searches, and proof that each can fail."""

import sys

import pytest

from prism_ros.sim.soak.interleavings import main
from prism_ros.sim.soak.model_checking.lease_model import LeaseModel
from prism_ros.sim.soak.model_checking.radio_model import RadioModel
from prism_ros.sim.soak.model_checking.rules import LEASE_RULES, RADIO_RULES, without
from prism_ros.sim.soak.model_checking.search import search

A_HEARD = "tracker: hears a1#1 of 0 s (wants to drive); sends a list"
ASKS = "asks for the cell and sends a beacon"


def after(model, *opening):
    """Start from these turns, as a search of the whole depth would take too long for a test."""
    for words in opening:
        turns = model.turns(model.start, sys.maxsize)
        model.start = next(
            state
            for (who, events), state in turns
            if f"{who}: {'; '.join(map(str, events))}" == words
        )
    return model


@pytest.mark.parametrize(("robots", "depth"), [(2, 6), (3, 5)])
def test_each_robot_can_get_the_cell_but_never_two(robots, depth):
    result = search(RadioModel(robots), depth)
    assert result.counterexample == ()
    assert result.owners == set("abc"[:robots])


def test_each_deaf_robot_can_drive_into_the_cell_but_never_both():
    result = search(LeaseModel(steps_s=[4.05], delay_s=0), 4)
    assert result.counterexample == ()
    assert result.owners == {"a", "b"}


RADIO_CASES = {
    "fresh-ack": (lambda: RadioModel(2, restarts=0), 5),
    "ack-boot": (lambda: after(RadioModel(2), f"a: {ASKS}", f"b: hears a1#1 (wants); {ASKS}"), 5),
    "peer-held": (lambda: RadioModel(2, restarts=0), 6),
    "peer-wanted": (lambda: RadioModel(2, restarts=0), 6),
    "awake-must-agree": (lambda: RadioModel(2, restarts=0), 2),
}
LEASE_CASES = {
    "awake-must-agree": (lambda: LeaseModel(0, []), 1),
    "lease-echo": (lambda: LeaseModel(0, []), 4),
    "lease-expiry": (lambda: LeaseModel(0, [4.05], delay_s=0), 2),
    "tracker-memory": (lambda: LeaseModel(1, []), 3),
}


@pytest.mark.parametrize(
    ("rule", "model", "depth"),
    [
        *(pytest.param(r, *RADIO_CASES[r], id=f"radio {r}") for r in RADIO_RULES),
        *(pytest.param(r, *LEASE_CASES[r], id=f"lease {r}") for r in LEASE_RULES),
    ],
)
def test_a_search_that_passes_fails_without_a_rule(rule, model, depth):
    assert search(model(), depth).counterexample == ()
    with without(rule):
        assert search(model(), depth).counterexample
        assert search(model(), depth - 1).counterexample == ()


def test_a_late_list_does_not_renew_a_lease():
    model = after(LeaseModel(0, [1.35, 2.7], delay_s=1.35), A_HEARD, "time: 2.7 s pass")
    assert search(model, 3).counterexample == ()


def test_a_restarted_tracker_is_not_misled_by_a_late_parked_status():
    words = "a: says that it is parked", "a: says that it wants to drive"
    assert search(after(LeaseModel(1, []), A_HEARD, *words), 3).counterexample == ()


def test_the_command_prints_a_shortest_counterexample(capsys):
    assert main(["--robots", "3", "--depth", "4", "--without", "awake-must-agree"]) == 1
    assert capsys.readouterr().out.endswith(f"  1. a: {ASKS}\n  2. b: {ASKS}\n")


def test_a_counterexample_tells_what_robots_did_between_turns(capsys):
    assert main(["--without", "tracker-memory", "--steps", "--depth", "3"]) == 1
    lines = capsys.readouterr().out.splitlines()[2:]
    assert [line.split()[1] for line in lines] == ["tracker:", "a:", "tracker:", "tracker:", "b:"]
    assert "b asleep); asks for the cell" in lines[1]


def test_the_command_fails_a_search_too_shallow_to_show_anything(capsys):
    assert main(["--depth", "1"]) == 1
    assert "no robot gets the cell" in capsys.readouterr().out
    assert main(["--depth", "5"]) == 0


@pytest.mark.parametrize(
    "arguments",
    [
        "--depth 0",
        "--delay 1",
        "--search lease --robots 3",
        "--search lease --steps 0",
        "--search lease --delay nan",
        "--search radio --without lease-echo",
    ],
)
def test_the_command_refuses_options_that_make_no_sense(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
