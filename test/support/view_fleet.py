"""A fleet for the live view to show and command, which does exactly what a test tells it."""

import dataclasses

from support.view_runs import ROWS

from prism_ros.messages.dispatch import Activity, Counters, Phase, Status
from prism_ros.view.live_state import LiveState
from prism_ros.view.routes import Routes
from prism_ros.view.server import LiveServer
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import NO_TASK, Task, TaskRecord, TaskState

FLEET = Fleet(
    Grid(ROWS), Frame(0.5, len(ROWS)), (RobotSpec("ada", (0, 2)), RobotSpec("bob", (7, 3)))
)


class ScriptedFleet:
    """A FleetLink with its own clock. `commands` lists what has reached it."""

    def __init__(self, fleet=FLEET):
        self.fleet, self.now = fleet, 0.0
        self.state = LiveState(fleet, "lab.yaml", lambda: self.now)
        self.commands, self.records, self.stopped = [], [], set()
        self.answers = True

    def serve(self, **options):
        return LiveServer(Routes(self.state, self), **{"port": 0, **options})

    def report(self, name, cell=None, **changes):
        cell = cell or self.fleet.robot(name).start
        empty = {"tuple": (), "int": 0, "float": 0.0, "str": "", "bool": True}
        fields = {
            field.name: empty.get(field.type.__name__) for field in dataclasses.fields(Status)
        }
        fields |= {
            "robot": name,
            "leader": name,
            "map_fingerprint": self.fleet.grid.fingerprint,
            "cell_size_m": self.fleet.frame.cell_size_m,
            "activity": Activity.RESTING,
            "pose": Pose(*self.fleet.frame.centre(cell)),
            "cell": cell,
            "task_id": NO_TASK,
            "phase": Phase.NONE,
            "counters": Counters(),
        }
        self.state.on_status(Status(**fields | changes))

    def report_all(self, **changes):
        for robot in self.fleet.robots:
            self.report(robot.name, **changes)

    def watch(self):
        pass

    def stop(self, robot):
        self._take("stop", robot)
        self.stopped.add(robot)
        self.state.on_stops(self.stopped)

    def resume(self, robot):
        self._take("resume", robot)
        self.stopped.discard(robot)
        self.state.on_stops(self.stopped)

    def add(self, request_id, start, goal, name=""):
        self._take("add", start, goal)
        self.records.append(TaskRecord(Task(len(self.records), start, goal, name=name)))
        return self._set(len(self.records) - 1, TaskState.QUEUED)

    def cancel(self, task_id):
        self._take("cancel", task_id)
        return self._set(task_id, TaskState.CANCELLED)

    def requeue(self, task_id):
        self._take("requeue", task_id)
        return self._set(task_id, TaskState.QUEUED)

    def list_tasks(self):
        self.state.on_tasks(self.records)

    def _take(self, *command):
        if not self.answers:
            raise TimeoutError("nobody has heard it")
        self.commands.append(command)

    def _set(self, task_id, state):
        if task_id >= len(self.records):
            raise InputError(f"there is no task {task_id}")
        self.records[task_id] = dataclasses.replace(self.records[task_id], state=state)
        self.list_tasks()
        return self.records[task_id]
