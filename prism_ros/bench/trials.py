"""One benchmark run: what to plan, and what was measured."""

import resource
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from prism_ros.bench.peer import run_lacam
from prism_ros.formats.fleet_file import read_fleet
from prism_ros.formats.movingai import read_map, read_scenario, scenario_fleet
from prism_ros.lockstep.prism import PacketKinds
from prism_ros.lockstep.runner import run_lockstep
from prism_ros.planning.search.distances import Distances
from prism_ros.runs.schema import Run
from prism_ros.runs.validator import InvalidRun, validate
from prism_ros.world.fleet import Fleet, RadioSpec, Solver

SMALL_NETWORK = 10
"""Replans are timed for networks of up to this many robots."""

Range = Literal["min", "full"] | float
PacketCounts = list[tuple[int, int, int]]
"""The steps at which a robot's packets changed, with how many bounded and infinite it held."""


@dataclass(frozen=True)
class Trial:
    map: str
    robots: int
    tasks: int
    range: Range = "min"
    comm: Literal["proximity", "los"] = "proximity"
    solver: Solver | Literal["pymapf-lacam"] = "prism"
    allocation: Literal["distance", "manhattan"] = "distance"
    packets: PacketKinds = "both"
    scenario: int = 1
    time_limit_s: float = 120.0
    count_packets: bool = False
    fleet: str = ""
    """The name of a fleet file, which then gives the map, the tasks and the radio."""
    max_steps: int | None = None


@dataclass(frozen=True)
class Measurement:
    status: str
    """A run file's status, or else `invalid` or `crashed`."""
    fault: str = ""
    sum_of_costs: int = 0
    lower_bound: int = 0
    """The sum of shortest paths, where each robot has one task; otherwise 0."""
    makespan: int = 0
    planning_seconds: float = 0.0
    peak_mb: float = 0.0
    stats: dict[str, float] = field(default_factory=dict)
    replan_ms: list[float] = field(default_factory=list)
    packet_counts: list[PacketCounts] = field(default_factory=list)
    tasks_done: int = 0
    out_of_time: bool = False

    @property
    def solved(self) -> bool:
        return self.status == "solved"


def measure(trial: Trial, *files: Path) -> Measurement:
    """Plan and validate a trial. Peak memory is the process's, so give each trial its own."""
    fleet = read_fleet(*files) if trial.fleet else _scenario_fleet(trial, *files)
    if trial.solver == "pymapf-lacam":
        run = run_lacam(fleet, trial.time_limit_s)
    else:
        run = run_lockstep(
            fleet,
            trial.solver,
            trial.time_limit_s,
            packets=trial.packets,
            time_replans=True,
            max_steps=trial.max_steps,
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    try:
        validate(fleet, run)
    except InvalidRun as error:
        return Measurement("invalid", str(error))
    replans = run.get("replan_times", ())
    return Measurement(
        run["status"],
        sum_of_costs=run["sum_of_costs"],
        lower_bound=_lower_bound(fleet) if trial.tasks == trial.robots else 0,
        makespan=int(run["makespan"]),
        planning_seconds=run["planning_seconds"],
        # macOS counts bytes, and Linux kibibytes.
        peak_mb=round(peak * (1 if sys.platform == "darwin" else 1024) / 1e6, 1),
        stats=run["stats"],
        replan_ms=[round(1000 * seconds, 2) for size, seconds in replans if size <= SMALL_NETWORK],
        packet_counts=_packet_counts(run) if trial.count_packets else [],
        tasks_done=sum(task["finished"] is not None for task in run["tasks"]),
        out_of_time=run["planning_seconds"] > trial.time_limit_s,
    )


def _scenario_fleet(trial: Trial, map_file: Path, scenario_file: Path) -> Fleet:
    grid = read_map(map_file)
    tasks = read_scenario(scenario_file, grid, trial.tasks, trial.robots)
    return replace(
        scenario_fleet(grid, tasks, trial.robots),
        radio=RadioSpec(trial.comm, trial.range),
        allocation=trial.allocation,
    )


def _lower_bound(fleet: Fleet) -> int:
    distances, vertex = Distances(fleet.grid, cache_bytes=0), fleet.grid.vertex
    return sum(distances.between(vertex(task.start), vertex(task.goal)) for task in fleet.tasks)


def _packet_counts(run: Run) -> list[PacketCounts]:
    series = []
    for robot in run["robots"]:
        state: dict[str, list[str]] = {"bounded": [], "infinite": []}
        counts = [(0, 0, 0)]
        for step, changes in robot["states"]:
            state.update(changes)
            held = len(state["bounded"]), len(state["infinite"])
            if held != counts[-1][1:]:
                counts.append((step, *held))
        series.append(counts)
    return series
