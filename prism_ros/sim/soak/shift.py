"""A working day: ten robots, three chargers, and a steady stream of mixed jobs."""

import gc
import math
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from types import FunctionType, ModuleType

from prism_ros.formats.stop_text import pose_text
from prism_ros.messages.requests import StopRequest, TaskRequest
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.station.journal import Journal
from prism_ros.world.bases import BASES
from prism_ros.world.batteries import Charger
from prism_ros.world.faults import Faults
from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import TaskState, TaskStop

HOUR_S = 3600.0
_AISLE, _SHELVES = "." * 20, ".....@@@@...@@@@...."
_ROWS = (*[_AISLE] * 3, _SHELVES, *[_AISLE] * 3, _SHELVES, *[_AISLE] * 3)
_CHARGER_ROWS = 1, 5, 9
_STATIONS = tuple((column, row) for column in (6, 10, 14, 18) for row in (1, 5, 9))
_LAB = Faults(loss=0.05, delay_s=0.03, plan_time_s=0.2, mocap_noise_m=0.001, slow_wheels=0.03)
_LAST_JOBS_S = 1800.0


@dataclass(frozen=True)
class Shift:
    hours: float = 8.0
    job_every_s: float = 30.0
    runtime_s: float | None = 3 * HOUR_S
    charge_time_s: float | None = HOUR_S
    """None for each base's own."""


def shift_fleet(seed: int, shift: Shift) -> Fleet:
    """Half of the robots dock, and half are driven onto the same chargers."""
    frame, draw = Frame(0.5, len(_ROWS)), Random(f"shift/{seed}")
    robots = []
    for index in range(10):
        base = BASES[("burger", "turtlebot4")[index % 2]]
        base = replace(
            base,
            runtime_s=shift.runtime_s or base.runtime_s,
            charge_time_s=shift.charge_time_s or base.charge_time_s,
        )
        robots.append(RobotSpec(f"tb{index}", (3, index), base=base, charge=draw.uniform(0.8, 1)))
    docks = (Pose(*frame.centre((0, row)), math.pi) for row in _CHARGER_ROWS)
    chargers = tuple(Charger(TaskStop.at_pose(frame, dock)) for dock in docks)
    return Fleet(Grid(_ROWS), frame, tuple(robots), faults=_LAB, seed=seed, chargers=chargers)


def run_shift(seed: int, shift: Shift, report: Callable[[str], object] = print) -> list[str]:
    """Report each hour, and return all that went wrong."""
    fleet, draw = shift_fleet(seed, shift), Random(f"jobs/{seed}")
    with tempfile.TemporaryDirectory() as folder, closing(Journal(Path(folder) / "j")) as journal:
        simulation = VirtualFleet(fleet, confirm_after_s=15.0, journal=journal, history=False)
        dispatcher = simulation.station.dispatcher.logic
        assert dispatcher is not None
        batteries = [host.battery for host in simulation.hosts.values() if host.battery]
        jobs, lowest = round(shift.hours * HOUR_S / shift.job_every_s), 1.0
        for job in range(1, jobs + 1):
            dispatcher.submit(_job(fleet, draw))
            simulation.run_for(shift.job_every_s)
            lowest = min(lowest, *(battery.level for battery in batteries))
            if job % round(HOUR_S / shift.job_every_s) == 0 or job == jobs:
                report(
                    f"{simulation.now / HOUR_S:.1f} h: {dispatcher.book.counts[TaskState.DONE]} of "
                    f"{job} jobs done, lowest battery {lowest:.2f}, "
                    f"{_bytes_held(simulation.programs()) / 1000:.0f} kB held"
                )
        simulation.run_until(lambda: dispatcher.finished, _LAST_JOBS_S)
        simulation.run_for(1.0)
        undone = [r for r in dispatcher.records() if r.state is not TaskState.DONE]
        report(f"{jobs - len(undone)} of {jobs} jobs done after {simulation.now / HOUR_S:.2f} h")
    problems = [f"task {r.task.id} is {r.state.value}: {r.reason}" for r in undone]
    return simulation.audit.violations + problems


def _job(fleet: Fleet, draw: Random) -> TaskRequest:
    stops = []
    for column, row in draw.sample(_STATIONS, draw.choice((1, 2, 2, 3))):
        x, y = (at + draw.uniform(-0.2, 0.2) for at in fleet.frame.centre((column, row)))
        at = (
            pose_text(Pose(x, y, draw.uniform(-3, 3))) if draw.random() < 0.2 else f"{column},{row}"
        )
        stops.append(StopRequest(at, draw.choice((0, 0, 5, 30)), confirm=draw.random() < 0.15))
    robot = draw.choice(fleet.robots).name if draw.random() < 0.15 else ""
    return TaskRequest(tuple(stops), robot, draw.choice((0, 0, 0, 1, 5)))


def _bytes_held(programs: Iterable[object]) -> int:
    """Add up all that these objects refer to, short of code and of the simulator's own records."""
    seen: dict[int, object] = {}
    frontier = list(programs)
    while frontier:
        item = frontier.pop()
        is_code = isinstance(item, type | ModuleType | FunctionType)
        if not (is_code or id(item) in seen or type(item).__module__.startswith("prism_ros.sim")):
            seen[id(item)] = item
            frontier += gc.get_referents(item)
    return sum(map(sys.getsizeof, seen.values()))
