"""The stand-in lab as a process: `python -m support.ros_lab_process FLEET HZ [BODY,X,Y ...]`."""

import sys
import time

from support.fake_lab import Driver, Lab, Robot

from prism_ros.formats.fleet_file import read_fleet
from prism_ros.ros.launch.processes import ending_signals
from prism_ros.world.bases import is_stamped


def main(config, rate_hz, *strangers):
    fleet = read_fleet(config)
    robots = [
        Robot(each.name, *fleet.frame.centre(each.start), each.yaw, stamped=is_stamped(each.base))
        for each in fleet.robots
    ]
    for name, x, y in (stranger.split(",") for stranger in strangers):
        robots.append(Robot(name, float(x), float(y), command_topic=""))
    for robot in robots:
        robot.noise_m = 0.0002
    with ending_signals() as received, Lab(robots, Driver(rate_hz=float(rate_hz))):
        while not received:
            time.sleep(0.1)


if __name__ == "__main__":
    main(*sys.argv[1:])
