"""A fleet that uses every setting which the Gazebo files depend on."""

from dataclasses import replace

from prism_ros.world.bases import BASES
from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.grid import Grid
from prism_ros.world.mocap import MocapSpec


def mixed_fleet():
    grid = Grid(["..@@...", "..@@...", ".......", "@.....@"])
    fixed_topic = replace(BASES["turtlebot4"], command_topic="/dock/drive", command_type="twist")
    return Fleet(
        grid,
        Frame(0.6, grid.height, origin=Pose(-3.0, 2.0, 0.4)),
        (
            RobotSpec("tb0", (0, 0), 1.0, marker_offset=Pose(0.03, -0.02, 0.5)),
            RobotSpec("world", (4, 0), -2.0, BASES["waffle"], body="Rigid Body 2"),
            RobotSpec("arena", (1, 3), 0.0, BASES["kobuki"]),
            RobotSpec("tb3", (6, 2), 3.0, fixed_topic),
        ),
        mocap=MocapSpec(topic="/vicon/{body}/{body}", origin=Pose(1.0, 0.5, -1.2)),
    )
