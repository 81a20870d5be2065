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
    "claims": (36, "were both granted cell"),
    "silence-is-no-consent": (11942, "were both granted cell"),
    "jump-check": (96, "without holding it"),
    "lag": (65, "tb0 touched tb1"),
    "reach": (3647, "tb0 touched tb1"),
    "heading": (573, "touched a wall"),
    "turn-guard": (6511, "touched a wall"),
    "tracker-memory": (9947, "tb0 touched tb1"),
    "task-memory": (1758, "was started twice"),
}
FOUND = [
    *(92, 196, 628, 1181, 1309, 1329, 1942, 1962, 3410, 3459, 3538, 4115, 4318, 4603, 5870, 7415),
    *(9466, 15372, 11133, 1000451),
]
"""Each of these once failed, for a cause of its own."""


@pytest.mark.parametrize("case", SAMPLE + FOUND)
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
    case, finding = WITNESSES[rule]
    with without(rule):
        assert any(finding in problem for problem in sweep_trial(case).problems)
    assert sweep_trial(case).problems == []
