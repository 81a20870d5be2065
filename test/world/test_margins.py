from dataclasses import replace

import pytest
from support.driving import make_fleet

from prism_ros.world.errors import InputError
from prism_ros.world.fleet import RadioSpec, Timing
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.margins import check_drivable, driven_diameter_cells

FLEET = make_fleet(["." * 40], [(0, 0)])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"frame": Frame(0.32, 1)}, r"0.32 m is too small to be safe: tb0 \(burger\) needs 0.328"),
        ({"radio": RadioSpec(range=0.1)}, r"needs 8 cells, so use 'min', or 0.2 or more"),
        ({"timing": Timing(beacon_period_s=0.5)}, "link_timeout_s is 1.5; .* need 2.5"),
        ({"timing": Timing(lost_after_s=5)}, "lost_after_s is 5; .* need 8"),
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


def test_a_disc_near_a_corner_overlaps_the_diagonal_cell_only_if_it_reaches_the_corner():
    frame = Frame(1.0, 2)
    assert set(frame.cells_under(0.9, 0.9, 0.12)) == {(0, 1), (1, 1), (0, 0)}
    assert (1, 0) in frame.cells_under(0.9, 0.9, 0.15)


def test_a_pose_goes_to_a_turned_map_frame_and_back():
    frame = Frame(0.5, 2, Pose(1.0, 2.0, 1.5707963267948966))
    assert frame.to_map(Pose(1.0, 0.0, 0.0)) == pytest.approx((1.0, 3.0, 1.5707963))
    assert frame.from_map(Pose(1.0, 3.0, 1.5707963)) == pytest.approx((1, 0, 0), abs=1e-6)
