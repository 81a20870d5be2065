"""A quick sample of the sweep, and for each safety rule a case that fails without it."""

import random

import pytest

from prism_ros.sim.soak.mutations import RULES, without
from prism_ros.sim.soak.sweep import CASES_A_ROUND, SCENES, swept_fleet
from prism_ros.sim.soak.trials import sweep_trial
from prism_ros.world.grid import Grid
from prism_ros.world.margins import check_drivable, min_cell_size_m

SAMPLE = sorted(random.Random(0).sample(range(CASES_A_ROUND), 40))

# A change to the sweep renumbers its cases. To find new ones:
#     python -m prism_ros.sim.soak sweep --runs 2000 --without RULE
WITNESSES = {
    "claims": (1, "tb0 touched tb1"),
    "silence-is-no-consent": (16, "were both granted cell"),
    "jump-check": (93, "touched a wall"),
    "lag": (63, "touched a wall"),
    "tracker-memory": (1699, "tb0 touched tb1"),
    "task-memory": (12314, "restarted without its saved progress"),
}


@pytest.mark.parametrize("case", SAMPLE)
def test_a_swept_case_has_no_contact_and_every_task_is_done_once(case):
    assert sweep_trial(case).problems == []


def test_the_sample_covers_every_scene_and_base_at_the_least_cell_size():
    fleets = [swept_fleet(case) for case in SAMPLE]
    scenes = {Grid(scene.rows).fingerprint for scene in SCENES.values()}
    assert {fleet.grid.fingerprint for fleet in fleets} == scenes
    bases = [fleet.robots[0].base for fleet in fleets]
    assert {base.name for base in bases} == {"burger", "waffle", "kobuki", "turtlebot4"}
    assert {base.odometry_topic for base in bases} == {"odom", ""}
    assert {fleet.mocap.is_made_on_board for fleet in fleets} == {True, False}
    for fleet, base in zip(fleets, bases, strict=True):
        check_drivable(fleet)
        assert fleet.frame.cell_size_m == min_cell_size_m(base.radius_m, fleet.pose_error_m)


@pytest.mark.parametrize("rule", RULES)
def test_a_case_passes_with_a_rule_and_fails_without_it(rule):
    if rule == "leash":
        pytest.xfail("no case of the sweep is known to fail without it")
    case, finding = WITNESSES[rule]
    with without(rule):
        assert any(finding in problem for problem in sweep_trial(case).problems)
    assert sweep_trial(case).problems == []
