from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.world.errors import InputError
from prism_ros.world.fleet import RadioSpec, Timing
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.margins import check_drivable, driven_diameter_cells

FLEET = make_fleet(["." * 40], [(0, 0)])
QUICK = {
    "beacon_period_s": 0.1,
    "link_timeout_s": 0.5,
    "pose_timeout_s": 0.1,
    "bodies_timeout_s": 0.2,
}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"frame": Frame(0.32, 1)}, r"0.32 m is too small to be safe: tb0 \(burger\) needs 0.328"),
        ({"radio": RadioSpec(range=0.1)}, r"needs 8 cells, so use 'min', or 0.2 or more"),
        ({"timing": Timing(beacon_period_s=0.5)}, "link_timeout_s is 1.5, and must be 2.5 or more"),
        ({"timing": Timing(lost_after_s=5)}, "lost_after_s is 5, and must be 8 or more"),
    ],
)
def test_unsafe_settings_are_refused_with_the_least_safe_value(change, cause):
    with pytest.raises(InputError, match=f"lab.yaml: .*{cause}"):
        check_drivable(replace(FLEET, **change), "lab.yaml")


def test_the_least_safe_values_are_accepted():
    fleet = replace(FLEET, radio=RadioSpec(range=0.2))
    check_drivable(fleet)
    check_drivable(replace(FLEET, frame=Frame(0.328, 1)))
    assert driven_diameter_cells(fleet) == driven_diameter_cells(FLEET) == 8


@pytest.mark.parametrize(
    ("key", "least_s", "others", "cause"),
    [
        ("heartbeat_timeout_s", 0.2, {}, "two heartbeats"),
        ("pose_timeout_s", 0.1, {}, "two control periods"),
        ("bodies_timeout_s", 0.2, {}, "two lists from the tracker"),
        ("link_timeout_s", 1.0, {}, "five beacons"),
        ("link_timeout_s", 0.5, {"beacon_period_s": 0.01}, "five beacons"),
        ("link_timeout_s", 1.2, {"heartbeat_timeout_s": 1.2}, "heartbeat_timeout_s"),
        ("still_s", 2.0, QUICK, "four statuses"),
        ("still_s", 6.0, {"link_timeout_s": 3.0}, "two link timeouts"),
        ("still_s", 3.2, {}, "four times the pose and bodies timeouts"),
        ("lost_after_s", 8.0, {}, "twice still_s"),
    ],
)
def test_each_timing_is_accepted_from_its_least_value_on(key, least_s, others, cause):
    check_drivable(replace(FLEET, timing=Timing(**others, **{key: least_s})))
    for value_s in (least_s - 0.01, 0.04):
        message = f"timing.{key} is {value_s:g}, and must be"
        if value_s > 0.04:
            message += f" {least_s:g} or more to cover {cause}"
        with pytest.raises(InputError, match=message):
            check_drivable(replace(FLEET, timing=Timing(**others, **{key: value_s})))


@pytest.mark.parametrize(
    ("base", "error_m", "least_m"),
    [
        ("burger", 0.02, 0.328),
        ("burger", 0.05, 0.388),
        ("burger", 0.1, 0.488),
        ("waffle", 0.02, 0.556),
        ("waffle", 0.05, 0.616),
        ("turtlebot4", 0.05, 0.49),
    ],
)
def test_the_least_cell_size_grows_by_twice_the_pose_error(base, error_m, least_m):
    fleet = make_fleet(["..."], [(0, 0)], base=base, cell_size_m=least_m, pose_error_m=error_m)
    check_drivable(fleet)
    with pytest.raises(InputError, match=f"needs {least_m} m or more, .*pose_error_m of {error_m}"):
        check_drivable(replace(fleet, frame=Frame(least_m - 0.001, 1)))


def test_a_disc_near_a_corner_overlaps_the_diagonal_cell_only_if_it_reaches_the_corner():
    frame = Frame(1.0, 2)
    assert set(frame.cells_under(0.9, 0.9, 0.12)) == {(0, 1), (1, 1), (0, 0)}
    assert (1, 0) in frame.cells_under(0.9, 0.9, 0.15)


def test_a_pose_goes_to_a_turned_map_frame_and_back():
    frame = Frame(0.5, 2, Pose(1.0, 2.0, 1.5707963267948966))
    assert frame.to_map(Pose(1.0, 0.0, 0.0)) == pytest.approx((1.0, 3.0, 1.5707963))
    assert frame.from_map(Pose(1.0, 3.0, 1.5707963)) == pytest.approx((1, 0, 0), abs=1e-6)
