"""One localizer on a robot that the test drives, with poses that the test spoils."""

import random
from collections import deque

from support.driving import make_fleet

from prism_ros.messages.control import Command
from prism_ros.robot.sensing.localizer import Localizer
from prism_ros.sim.physics import World
from prism_ros.world.frames import Pose
from prism_ros.world.periods import CONTROL_PERIOD_S

FLEET = make_fleet(["." * 10] * 10, [(2, 7)])
HOME = Pose(1.25, 1.25, 0.0)
AHEAD, TURN, STOP = Command(0.2), Command(0.0, 1.0), Command()


class Ride:
    def __init__(self, fleet=FLEET, late_s=0.0, noise_m=0.0, has_odometry=True):
        self.world, self.localizer = World(fleet), Localizer(fleet, fleet.robots[0])
        self.late_s, self.noise_m, self.has_odometry = late_s, noise_m, has_odometry
        self.now, self.random = 0.0, random.Random(0)
        self.spoil = lambda pose: pose
        self.is_heard = lambda tick: True
        self._past = deque([self.truth] * 200, maxlen=200)

    @property
    def truth(self):
        return self.world.pose("tb0")

    @property
    def error_m(self):
        return abs(complex(*self.localizer.pose[:2]) - complex(*self.truth[:2]))

    def shift(self, x=0.0, y=0.0, yaw=0.0):
        self.spoil = lambda pose: Pose(pose.x + x, pose.y + y, pose.yaw + yaw)

    def run(self, seconds, command=STOP):
        """Return the localizer's fault at each tick."""
        return [self._tick(command) for _ in range(round(seconds / CONTROL_PERIOD_S))]

    def wander(self):
        """Start, stop and turn at uneven times, and end at top speed."""
        legs = (1.3, AHEAD), (0.6, STOP), (0.9, TURN), (2.1, AHEAD), (0.5, TURN), (1.7, AHEAD)
        return [fault for leg in legs for fault in self.run(*leg)]

    def _tick(self, command):
        localizer = self.localizer
        self.world.step(CONTROL_PERIOD_S)
        self.now += CONTROL_PERIOD_S
        self._past.appendleft(self.truth)
        if self.has_odometry:
            localizer.odometer.on_reading(self.world.odometry("tb0"), self.now)
        if self.is_heard(round(self.now / CONTROL_PERIOD_S)):
            seen = self._past[round(self.late_s / CONTROL_PERIOD_S)]
            spreads = self.noise_m, self.noise_m, 10 * self.noise_m
            localizer.on_pose(self.spoil(Pose(*map(self.random.gauss, seen, spreads))), self.now)
        localizer.odometer.advance(self.now)
        localizer.odometer.command = command
        self.world.command("tb0", command)
        return localizer.fault(self.now)
