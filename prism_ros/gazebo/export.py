"""Writes the two files that Gazebo and the bridge read."""

from pathlib import Path
from typing import NamedTuple

from prism_ros.formats.files import check_writable, write_whole
from prism_ros.gazebo.bridge import bridge_yaml
from prism_ros.gazebo.world import world_sdf
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet
from prism_ros.world.margins import check_drivable


class GazeboFiles(NamedTuple):
    world: Path
    bridge: Path


def write_gazebo_files(fleet: Fleet, folder: Path, fleet_file: object = None) -> GazeboFiles:
    """Write the files into `folder`, which is made if need be. Errors name `fleet_file`."""
    check_drivable(fleet, fleet_file)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}", folder) from None
    files = GazeboFiles(folder / "world.sdf", folder / "bridge.yaml")
    # The two must match, so neither is replaced unless both can be.
    for path in files:
        check_writable(path)
    write_whole(files.world, world_sdf(fleet))
    write_whole(files.bridge, bridge_yaml(fleet))
    return files
