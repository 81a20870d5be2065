"""The generated worlds, as judged by libsdformat, the parser that Gazebo itself uses."""

import ctypes.util
import subprocess
import sys

import pytest
from support.gazebo import mixed_fleet

from prism_ros.cli.main import main
from prism_ros.gazebo.world import world_sdf

# `gz sdf --check` is a Ruby wrapper of this function. The parser keeps global state and prints
# its warnings from C++, so each check has a process of its own.
CHECK = "import ctypes, sys; sys.exit(ctypes.CDLL(sys.argv[1]).cmdCheck(sys.argv[2].encode()))"


@pytest.fixture(scope="module")
def check():
    libraries = filter(None, map(ctypes.util.find_library, ("sdformat14", "sdformat12")))
    library = next(libraries, None)
    if library is None:
        pytest.skip("needs libsdformat 12 or 14 (apt-get install libsdformat-dev)")

    def complaints(path):
        command = [sys.executable, "-c", CHECK, library, str(path)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
        return done.returncode, (done.stdout + done.stderr).strip()

    return complaints


def test_the_demo_is_valid_with_no_warning(check, tmp_path):
    assert main(["gazebo", "demo", "--out", str(tmp_path)]) == 0
    assert check(tmp_path / "world.sdf") == (0, "Valid.")


def test_a_mixed_fleet_with_awkward_names_is_valid_with_no_warning(check, tmp_path):
    (tmp_path / "world.sdf").write_text(world_sdf(mixed_fleet()))
    assert check(tmp_path / "world.sdf") == (0, "Valid.")


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ("<child>left_wheel<", "<child>no_such_link<", "no_such_link"),
        ('name="robot_arena"', 'name="arena"', "arena"),
        ("<mass>2<", "<mass>-2<", "inertia"),
    ],
)
def test_the_parser_objects_to_a_broken_world(check, tmp_path, right, wrong, named):
    (tmp_path / "world.sdf").write_text(world_sdf(mixed_fleet()).replace(right, wrong))
    status, output = check(tmp_path / "world.sdf")
    assert named in output
    assert status != 0
