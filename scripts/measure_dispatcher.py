"""Time the dispatcher with a short and with a long task list: python scripts/measure_dispatcher.py

Ten robots on the demo's map each finish a task every 30 s. A tick includes the statuses and the
tracker's list that came since the last one, and the message of changes. The journal is in memory.
"""

import gc
import random
import statistics
import time
from dataclasses import replace

from prism_ros.formats.fleet_file import read_fleet
from prism_ros.messages.dispatch import Status
from prism_ros.messages.sensing import Bodies, Body
from prism_ros.robot.agent import Agent
from prism_ros.robot.task_executor import TaskExecutor, TaskProgress
from prism_ros.station.dispatcher import Dispatcher
from prism_ros.station.journal import Journal
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Pose
from prism_ros.world.tasks import Task, TaskRecord, TaskState

TICKS = 2400
TICKS_PER_LEG = 150


def filled_journal(fleet: Fleet, finished: int, queued: int) -> Journal:
    draw, cells, journal = random.Random(0), fleet.grid.free_cells(), Journal(None)
    states = [TaskState.DONE] * finished + [TaskState.QUEUED] * queued
    tasks = (Task(index, draw.choice(cells), draw.choice(cells)) for index in range(len(states)))
    journal.insert((str(t.id), TaskRecord(t, s)) for t, s in zip(tasks, states, strict=True))
    journal.set_fact("map", fleet.grid.fingerprint)
    return journal


def mean_tick_ms(fleet: Fleet, finished: int, queued: int) -> float:
    dispatcher = Dispatcher(fleet, filled_journal(fleet, finished, queued))
    gc.freeze()  # As the node does.
    cells = {robot.name: robot.start for robot in fleet.robots}
    executors = {name: TaskExecutor(fleet, TaskProgress(1), 0.0) for name in cells}
    blank = next(m for m in Agent(fleet, "tb0", 1).tick(0.0) if isinstance(m, Status))
    seconds, revision = [], -1
    for tick in range(TICKS):
        now, statuses = tick / 10, []
        for index, (name, executor) in enumerate(executors.items()):
            if (tick + 13 * index) % TICKS_PER_LEG == 0 and executor.is_working:
                cells[name] = executor.target
            executor.advance(Pose(*fleet.frame.centre(cells[name])), now)
            if (tick + index) % 5 == 0:
                executor.note_status(tick, now)
                progress = executor.progress
                status = replace(blank, robot=name, sequence=tick, cell=cells[name])
                status = replace(status, order_number=executor.assignment_number)
                status = replace(status, task_id=progress.task_id, phase=progress.phase)
                statuses.append(replace(status, mission=progress.mission, accepts_tasks=True))
        bodies = Bodies(tuple(Body(n, *fleet.frame.centre(c), 0.124) for n, c in cells.items()))
        began = time.process_time()
        dispatcher.on_bodies(bodies, now)
        for status in statuses:
            dispatcher.on_status(status, now)
        assignments = dispatcher.tick(now)
        if dispatcher.book.revision != revision:
            revision = dispatcher.changes().revision
        seconds.append(time.process_time() - began)
        for assignment in assignments:
            executors[assignment.robot].take(assignment, now)
    assert dispatcher.book.counts[TaskState.DONE] > finished + 50
    return 1e3 * statistics.mean(seconds)


if __name__ == "__main__":
    demo = replace(read_fleet("demo"), tasks=())
    short, long = (
        min(mean_tick_ms(demo, *sizes) for _ in range(3)) for sizes in ((0, 100), (100_000, 20_000))
    )
    print(
        f"100 tasks: {short:.3f} ms a tick; 120,000 tasks: {long:.3f} ms; {long / short:.2f} times"
    )
