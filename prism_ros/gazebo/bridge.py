"""The configuration of the one ros_gz bridge: the clock, and each robot's pose and commands."""

import posixpath

import yaml

from prism_ros.gazebo.robot_model import command_topic, pose_topic
from prism_ros.world.bases import is_stamped
from prism_ros.world.fleet import Fleet


def bridge_yaml(fleet: Fleet) -> str:
    mocap = fleet.mocap.simulated()
    # A second clock bridge would make time jump back, and a two-way one delivers nothing.
    entries = [_entry("GZ_TO_ROS", "/clock", "rosgraph_msgs/msg/Clock", "/clock", "Clock")]
    for robot in fleet.robots:
        poses = mocap.topic_for(robot.name, robot.body_name)
        commands = posixpath.join("/", robot.name, robot.base.command_topic)
        twist = "TwistStamped" if is_stamped(robot.base) else "Twist"
        entries += [
            _entry("GZ_TO_ROS", poses, "geometry_msgs/msg/PoseStamped", pose_topic(robot), "Pose"),
            _entry(
                "ROS_TO_GZ", commands, f"geometry_msgs/msg/{twist}", command_topic(robot), "Twist"
            ),
        ]
    return yaml.safe_dump(entries, sort_keys=False)


def _entry(
    direction: str, ros_topic: str, ros_type: str, gz_topic: str, gz_type: str
) -> dict[str, str]:
    return {
        "ros_topic_name": ros_topic,
        "ros_type_name": ros_type,
        "gz_topic_name": gz_topic,
        "gz_type_name": f"gz.msgs.{gz_type}",
        "direction": direction,
    }
