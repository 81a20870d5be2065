"""Long, repeatable trials of the simulated fleet: `python -m prism_ros.sim.soak --help`."""

import argparse
import statistics
import sys
import time
import traceback
from dataclasses import dataclass, replace
from multiprocessing import Pool
from pathlib import Path

from prism_ros.sim.run_file import Run, write_run
from prism_ros.sim.scenarios import corridor_fleet, equal_density_fleet, mixed_fault_fleet
from prism_ros.sim.validator import InvalidRun, validate
from prism_ros.sim.virtual_fleet import VirtualFleet
from prism_ros.world.faults import Faults
from prism_ros.world.tasks import TaskState

_LONGEST_RUN_S = 1800.0
_SILENCE_S = 90.0
_LONGEST_SWAP_S = 180.0
_SCALE_RUN_S = 60.0


@dataclass(frozen=True)
class Verdict:
    seed: int
    problems: list[str]
    run: Run


def judge(simulation: VirtualFleet, must_finish: bool = True) -> Verdict:
    """List all that is wrong with a simulation that has ended."""
    run, audit = simulation.run(), simulation.audit
    problems = audit.violations
    try:
        validate(simulation.fleet, run)
    except InvalidRun as error:
        problems.append(f"invalid run: {error}")
    for record in simulation.records if must_finish else ():
        task, state = record.task, record.state
        if state is not TaskState.DONE and audit.can_be_reached(task):
            where = f"{list(task.start)} to {list(task.goal)}"
            details = ", ".join(filter(None, (state.value, record.robot, record.reason)))
            problems.append(f"task {task.id} ({where}) can be reached but is not done: {details}")
    return Verdict(simulation.fleet.seed, problems, run)


def mixed_trial(seed: int, claims: bool = True) -> Verdict:
    """Mixed faults: no contact, no task lost or done twice, and all that can be reached done."""
    simulation = VirtualFleet(mixed_fault_fleet(seed), claims=claims, requeue_failed=True)
    simulation.run_until(
        lambda: simulation.has_ended() or simulation.world.contacts, _LONGEST_RUN_S
    )
    return judge(simulation, must_finish=not simulation.world.contacts)


def silent_trial(seed: int, claims: bool = True) -> Verdict:
    """Total loss: robots that have their tasks, and then hear nothing more, do not touch."""
    fleet = mixed_fault_fleet(seed)
    robots = tuple(replace(robot, first_task=index) for index, robot in enumerate(fleet.robots))
    tasks = tuple(
        replace(task, start=robot.start) for task, robot in zip(fleet.tasks, robots, strict=False)
    )
    faults = replace(fleet.faults, loss=1.0, events=())
    simulation = VirtualFleet(
        replace(fleet, robots=robots, tasks=tasks, faults=faults), claims=claims
    )
    simulation.run_for(_SILENCE_S)
    return judge(simulation, must_finish=False)


def swap_trial(seed: int, swaps: int, faults: Faults) -> Verdict:
    """Two robots trade the ends of a corridor with one bay, again and again."""
    fleet, left, right = corridor_fleet(seed)
    simulation = VirtualFleet(replace(fleet, faults=faults))
    dispatcher = simulation.station.dispatcher.logic
    assert dispatcher is not None
    for swap in range(swaps):
        ends = [(left, right), (right, left)]
        for index, (start, goal) in enumerate(ends):
            dispatcher.add(f"{swap}/{index}", start, goal)
        if not simulation.run_until(lambda: dispatcher.finished, _LONGEST_SWAP_S):
            break
    simulation.run_for(1.0)
    verdict = judge(simulation)
    robots = [task["robot"] for task in verdict.run["tasks"]]
    traded = sum(one != other for one, other in zip(robots[::2], robots[1::2], strict=True))
    if traded < swaps:
        verdict.problems.append(f"the two robots traded ends only {traded} times of {swaps}")
    return verdict


def usage_per_robot(robots: int, seed: int, seconds: float = _SCALE_RUN_S) -> dict[str, float]:
    """Measure what a robot of a busy fleet sends, hears and computes in a second."""
    simulation = VirtualFleet(equal_density_fleet(robots, seed), measure=True)
    simulation.run_for(seconds)
    usages = [host.usage for host in simulation.hosts.values()]
    robot_seconds = robots * seconds
    return {
        "sent B/s": sum(usage.sent_bytes for usage in usages) / robot_seconds,
        "received B/s": sum(usage.received_bytes for usage in usages) / robot_seconds,
        "CPU ms/s": 1e3 * sum(usage.cpu_s + usage.planning_s for usage in usages) / robot_seconds,
        "busiest CPU ms/s": 1e3 * max(usage.cpu_s + usage.planning_s for usage in usages) / seconds,
        "tasks/min": 60 * _tasks_done(simulation.run()) / robot_seconds,
    }


def _tasks_done(run: Run) -> int:
    return sum(task["finished"] is not None for task in run["tasks"])


def _trial(job: tuple[argparse.Namespace, int]) -> tuple[list[str], dict[str, float]]:
    args, seed = job
    try:
        if args.trial == "swaps":
            verdict = swap_trial(seed, args.swaps, Faults(loss=args.loss, delay_s=args.delay))
        else:
            trial = mixed_trial if args.trial == "mixed" else silent_trial
            verdict = trial(seed, claims=not args.no_claims)
    except Exception:  # A crash in robot logic is this seed's finding; the others still count.
        return [traceback.format_exc(limit=-3)], {}
    run = verdict.run
    if args.keep and verdict.problems:
        write_run(args.keep / f"{args.trial}-{seed}.json", run)
    faults = [f"(fault at {time_s} s: {what})" for time_s, what in run["faults"]]
    figures = {**run["stats"], "tasks": len(run["tasks"]), "done": _tasks_done(run)}
    return verdict.problems and verdict.problems[:5] + faults, {**figures, "faults": len(faults)}


def _run_trials(args: argparse.Namespace) -> int:
    seeds = range(args.seed, args.seed + args.runs)
    failed, figures = [], []
    if args.keep:
        args.keep.mkdir(parents=True, exist_ok=True)
    with Pool(args.jobs) as pool:
        results = pool.imap(_trial, [(args, seed) for seed in seeds])
        for seed, (problems, stats) in zip(seeds, results, strict=True):
            figures.append(stats)
            if problems:
                failed.append(seed)
            took = f" after {stats['seconds']:.0f} s" if stats else ""
            print(f"seed {seed}: {'FAILED' if problems else 'ok'}{took}", *problems, sep="\n  ")
            sys.stdout.flush()

    def total(key: str) -> str:
        return f"{sum(stats.get(key, 0) for stats in figures):.0f}"

    closest_m = min(stats.get("closest_m", float("inf")) for stats in figures)
    print(
        f"{len(seeds) - len(failed)} of {len(seeds)} runs passed: {total('done')} of "
        f"{total('tasks')} tasks done, {total('faults')} fault events, {total('contacts')} "
        f"contacts, closest approach {closest_m:.2f} m, {total('seconds')} s simulated"
    )
    if failed:
        print("failed seeds:", *failed)
    return 1 if failed else 0


def _compare_scales(args: argparse.Namespace) -> int:
    means = []
    for robots in (10, 100):
        # As many robots in all at each size, since one small building is a noisy sample.
        seeds = range(args.seed, args.seed + args.runs * 100 // robots)
        samples = [usage_per_robot(robots, seed) for seed in seeds]
        means.append({key: statistics.mean(s[key] for s in samples) for key in samples[0]})
    print(f"{'per robot':18}{'10 robots':>12}{'100 robots':>12}{'growth':>8}")
    growth = {key: means[1][key] / small for key, small in means[0].items()}
    for key, factor in growth.items():
        print(f"{key:18}{means[0][key]:12.2f}{means[1][key]:12.2f}{factor:8.2f}")
    return 0 if max(growth[key] for key in ("sent B/s", "received B/s", "CPU ms/s")) <= 2 else 1


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m prism_ros.sim.soak", description=__doc__)
    parser.add_argument("trial", choices=("mixed", "silent", "swaps", "scale"))
    parser.add_argument("--runs", type=int, default=1, help="how many seeds to try")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1, help="processes to use")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="write failed runs here")
    parser.add_argument("--no-claims", action="store_true", help="show that the checks can fail")
    parser.add_argument("--swaps", type=int, default=200, help="for swaps: how many")
    parser.add_argument("--loss", type=float, default=0.0, help="for swaps: the radio's loss")
    parser.add_argument("--delay", type=float, default=0.0, help="for swaps: the radio's delay")
    args = parser.parse_args(argv)
    if min(args.runs, args.jobs, args.swaps) < 1:
        parser.error("--runs, --jobs and --swaps must be 1 or more")
    began = time.monotonic()
    status = _compare_scales(args) if args.trial == "scale" else _run_trials(args)
    print(f"took {time.monotonic() - began:.0f} s")
    return status


if __name__ == "__main__":
    sys.exit(main())
