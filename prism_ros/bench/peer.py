"""pymapf's LaCAM, an optional peer that sees every robot from the start."""

import importlib
import importlib.util
import time

from prism_ros.lockstep.record import LockstepRecord, TaskLog, run_from
from prism_ros.runs.schema import Run
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import BLOCKED


def is_installed() -> bool:
    return importlib.util.find_spec("pymapf") is not None


def run_lacam(fleet: Fleet, time_limit_s: float) -> Run:
    """Plan one task a robot, up to LaCAM's first solution. Its own limit is on wall time."""
    pymapf = importlib.import_module("pymapf")
    grid = fleet.grid
    pairs = list(zip(fleet.robots, fleet.tasks, strict=True))
    # pymapf's cells are (row, column).
    problem = pymapf.MAPFProblem(
        pymapf.GridMap([[mark == BLOCKED for mark in row] for row in grid.rows]),
        [pymapf.Agent(robot.name, task.start[::-1], task.goal[::-1]) for robot, task in pairs],
    )
    began = time.process_time()
    solution = pymapf.solve(problem, "lacam", time_limit=time_limit_s, seed=fleet.seed)
    seconds = time.process_time() - began
    if solution is None:
        paths = [[grid.vertex(robot.start)] for robot in fleet.robots]
        logs = [TaskLog(reason="LaCAM found no plan") for _ in pairs]
        return run_from(fleet, LockstepRecord("timeout", paths, logs), seconds)
    paths = [[grid.vertex(cell[::-1]) for cell in solution.paths[r.name]] for r in fleet.robots]
    logs = [
        TaskLog(index, 0, path.index(grid.vertex(task.goal)))
        for index, (path, task) in enumerate(zip(paths, fleet.tasks, strict=True))
    ]
    return run_from(fleet, LockstepRecord("solved", paths, logs), seconds)
