"""A dispatcher and task executors, with the test moving the robots and cutting links."""

from dataclasses import replace

from support.driving import make_fleet

from prism_ros.messages.dispatch import Status
from prism_ros.messages.sensing import Bodies, Body
from prism_ros.robot.agent import Agent
from prism_ros.robot.sensing.stillness import Stillness
from prism_ros.robot.task_executor import TaskExecutor, TaskProgress
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.frames import Pose

ROWS = ["..........@.", "......@@@@@.", "......@@@@@."]
FLEET = make_fleet(ROWS, [(0, 0), (0, 2)])
LOST_S = FLEET.timing.lost_after_s + 2


class Robot:
    def __init__(self, fleet, spec):
        self.fleet, self.name, self.cell = fleet, spec.name, spec.start
        self.blank = next(m for m in Agent(fleet, spec.name, 1).tick(0) if isinstance(m, Status))
        self.boot, self.stillness = 0, Stillness(0.0, 0.0)
        self.speaks = self.hears = self.accepts = True
        self.restart(0.0, remembers=False)

    def restart(self, now, remembers=True):
        self.sequence, self.boot = 0, self.boot + 1
        saved = self.executor.progress if remembers else TaskProgress(self.boot)
        self.executor = TaskExecutor(self.fleet, saved, now)

    def body(self, now):
        centre = self.fleet.frame.centre(self.cell)
        self.stillness.observe(*centre, now)
        return Body(self.name, *centre, 0.124, still_s=now - self.stillness.since)

    def tick(self, now):
        executor = self.executor
        executor.check_trust(self.cell, now)
        executor.advance(Pose(*self.fleet.frame.centre(self.cell)), now)
        self.sequence += 1
        executor.note_status(self.sequence, now)
        return replace(
            self.blank,
            boot=self.boot,
            sequence=self.sequence,
            cell=self.cell,
            order_number=executor.assignment_number,
            task_id=executor.progress.task_id,
            phase=executor.progress.phase,
            mission=executor.progress.mission,
            first_boot=executor.progress.first_boot,
            stops_done=executor.progress.stops_done,
            awaits_confirmation=executor.awaits_confirmation,
            accepts_tasks=self.accepts,
        )


class Floor:
    def __init__(self, fleet=FLEET, journal=None):
        self.fleet, self.journal, self.now = fleet, journal or Journal(None), 0.0
        self.dispatcher = Dispatcher(fleet, self.journal)
        self.robots = [Robot(fleet, spec) for spec in fleet.robots]

    def run(self, seconds=2):
        for _ in range(round(seconds * 2)):
            self.now += 0.5
            bodies = tuple(robot.body(self.now) for robot in self.robots)
            self.dispatcher.on_bodies(Bodies(bodies), self.now)
            for robot in self.robots:
                status = robot.tick(self.now)
                if robot.speaks:
                    self.dispatcher.on_status(status, self.now)
            for assignment in self.dispatcher.tick(self.now):
                for robot in self.robots:
                    if robot.hears and (assignment.robot, assignment.boot) == (
                        robot.name,
                        robot.boot,
                    ):
                        robot.executor.take(assignment, self.now)
        return self

    def move(self, index, cell):
        self.robots[index].cell = cell
        return self.run()

    def cut(self, index, cut=True):
        self.robots[index].speaks = self.robots[index].hears = not cut
        return self

    def task(self, task_id=0):
        record = self.dispatcher.records()[task_id]
        return record.state, record.robot

    def holders(self):
        return [robot.name for robot in self.robots if robot.executor.is_working]
