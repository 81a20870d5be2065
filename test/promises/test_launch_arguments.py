"""A launch command written against a release keeps its meaning.

`colcon test` checks that the launch files declare what this table says.
"""

from pathlib import Path

from support.releases import every_release, missing, stored

from prism_ros.ros.launch.arguments import LAUNCH_FILES


@every_release
def test_every_launch_argument_keeps_its_default_and_no_new_one_is_required(release):
    for name, old in stored(release / "launch.json").items():
        assert (Path(__file__).parents[2] / "launch" / name).is_file()
        new = LAUNCH_FILES[name].defaults
        assert missing(old, new, name) == []
        assert [key for key in new.keys() - old.keys() if new[key] is None] == []
