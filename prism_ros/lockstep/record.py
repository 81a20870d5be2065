"""What any lock-step solver returns, and how that becomes a run file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from prism_ros.planning.problem import path_cost
from prism_ros.runs.run_file import new_run, task_entry
from prism_ros.runs.schema import RobotEntry, Run, RunStatus
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import Vertex

States = list[tuple[int, dict[str, Any]]]
"""The steps at which a robot's state changed, each with the keys that did."""


@dataclass
class TaskLog:
    robot: int | None = None
    started: int | None = None
    finished: int | None = None
    reason: str = ""
    """Why it was not done."""
    stops_done: int = 0


@dataclass(frozen=True)
class LockstepRecord:
    status: RunStatus
    paths: Sequence[Sequence[Vertex]]
    """For each robot, from step 0."""
    tasks: Sequence[TaskLog]
    """In the order of the fleet's tasks."""
    stats: Mapping[str, float] = field(default_factory=dict)
    states: Sequence[States] = ()


def run_from(fleet: Fleet, record: LockstepRecord, planning_seconds: float) -> Run:
    grid = fleet.grid
    costs = [path_cost(path) for path in record.paths]
    finishes = [log.finished for log in record.tasks if log.finished is not None]
    service = [
        log.finished - task.release
        for task, log in zip(fleet.tasks, record.tasks, strict=True)
        if log.finished is not None
    ]
    robots: list[RobotEntry] = [
        {"id": spec.name, "path": [list(grid.cell(vertex)) for vertex in path[: cost + 1]]}
        for spec, path, cost in zip(fleet.robots, record.paths, costs, strict=True)
    ]
    for robot, states in zip(robots, record.states, strict=False):
        robot["states"] = [list(state) for state in states]
    stats = dict(record.stats)
    if finishes:
        stats["mean_service_steps"] = round(sum(service) / len(service), 3)
        stats["tasks_per_step"] = round(len(finishes) / max(1, *finishes), 6)
    tasks = [
        task_entry(task, log.robot, log.started, log.finished, log.reason, log.stops_done)
        for task, log in zip(fleet.tasks, record.tasks, strict=True)
    ]
    return {
        **new_run(fleet, fleet.radio.diameter_cells(grid), record.status, robots, tasks),
        "sum_of_costs": sum(costs),
        "makespan": max(costs + finishes),
        "planning_seconds": round(planning_seconds, 6),
        "stats": stats,
    }
