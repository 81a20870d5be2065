"""What the tests that `colcon test` runs have in common. This needs `launch`."""

import atexit
import contextlib

from ament_index_python import get_package_share_path
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from support.ros_fleet import own_domain


def keep_own_domain():
    domain = contextlib.ExitStack()
    domain.enter_context(own_domain())
    atexit.register(domain.close)


def include(name, **arguments):
    path = get_package_share_path("prism_ros") / "launch" / name
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(path)), launch_arguments=arguments.items()
    )
