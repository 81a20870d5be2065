"""Runs a fleet's tasks in lock-step, with any of the solvers."""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral

from prism_ros.lockstep.baselines.centralized import run_centralized
from prism_ros.lockstep.baselines.tpts import run_tpts
from prism_ros.lockstep.limits import NO_STEP_LIMIT, Limits
from prism_ros.lockstep.prism import LockstepPrism, PacketKinds
from prism_ros.lockstep.record import run_from
from prism_ros.runs.schema import Run
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import SOLVERS, Fleet, Solver
from prism_ros.world.limits import MAX_WAIT_S

DEFAULT_TIME_LIMIT_S = 120.0
MAX_WAITING_ROBOT_STEPS = 5_000_000
"""A run lists every robot's cell at every step, so this bounds robots times the last release."""


def run_lockstep(
    fleet: Fleet,
    solver: Solver | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    *,
    max_steps: int | None = None,
    packets: PacketKinds = "both",
    time_replans: bool = False,
) -> Run:
    """Plan and carry out the fleet's tasks within `time_limit_s` of CPU time, and `max_steps`.

    For experiments, `packets` says which kinds robots may keep, and `time_replans` adds the key
    `replan_times`: the network's size and the CPU seconds of each replan.
    """
    solver = fleet.solver if solver is None else solver
    _check(fleet, solver, time_limit_s)
    if max_steps is not None and not (isinstance(max_steps, Integral) and max_steps > 0):
        raise InputError(f"the step limit is a whole number from 1 on, not {max_steps!r}")
    fleet = replace(fleet, solver=solver)
    began = time.process_time()
    limits = Limits(
        lambda: time.process_time() - began > time_limit_s, int(max_steps or NO_STEP_LIMIT)
    )
    replan_times: list[tuple[int, float]] = []
    if solver == "cbs":
        record = run_centralized(fleet, limits)
    elif solver == "tpts":
        record = run_tpts(fleet, limits)
    else:
        prism = LockstepPrism(fleet, solver == "prism-exact", packets, limits)
        with _rare_garbage_collection():
            record = prism.run()
        replan_times = prism.trace.replan_times
    run = run_from(fleet, record, time.process_time() - began)
    if time_replans:
        run["replan_times"] = replan_times
    return run


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """A run makes millions of small records and hardly a cycle, so frequent sweeps only cost."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], 100_000))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _check(fleet: Fleet, solver: str, time_limit_s: float) -> None:
    if solver not in SOLVERS:
        raise InputError(f"the solver is one of {', '.join(SOLVERS)}, not {solver!r}")
    if not time_limit_s > 0:
        raise InputError(f"the time limit must be more than 0 seconds, not {time_limit_s}")
    last_step = MAX_WAITING_ROBOT_STEPS // len(fleet.robots)
    waits = [sum(s.wait_s for s in t.stops if 0 < s.wait_s <= MAX_WAIT_S) for t in fleet.tasks]
    if max(waits, default=0) > last_step or sum(waits) > MAX_WAITING_ROBOT_STEPS:
        raise InputError(
            f"a lock-step run of this fleet takes waits of up to {last_step:,} steps in a task, "
            f"and {MAX_WAITING_ROBOT_STEPS:,} in all"
        )
    for task in fleet.tasks:
        if solver == "tpts" and (task.stops or task.robot or task.priority):
            raise InputError(
                f"task {task.id} is more than a start and a goal, which tpts cannot do"
            )
        if solver == "cbs" and any(stop.wait_s > 0 for stop in task.stops):
            raise InputError(f"task {task.id} has a wait, which cbs cannot plan for")
        if task.release > last_step:
            raise InputError(
                f"task {task.id} is released at step {task.release:g}; "
                f"a lock-step run of this fleet takes releases up to step {last_step:,}"
            )
