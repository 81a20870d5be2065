"""Lifelong throughput: the goals that a fleet reaches in a fixed number of steps."""

from collections import defaultdict
from statistics import fmean

from prism_ros.bench import plots
from prism_ros.bench.references import LIFELONG_FIGURES, Published, read_published
from prism_ros.bench.study import NothingToRun, Report, Row, Study, ratio, require, shown
from prism_ros.bench.trials import Measurement, Trial

STEPS = 256
"""The length of a run in the POGEMA benchmark."""

_TABLE = "published.csv"


def lifelong(study: Study) -> Report:
    """Compare with the results that the benchmark publishes for the same instances."""
    table = study.library.find(_TABLE)
    if table is None:
        folder = study.library.folder
        raise NothingToRun(f"it needs {_TABLE} and the fleet files that it names, in {folder}")
    groups: dict[tuple[str, int], dict[Trial, Published]] = defaultdict(dict)
    for instance in read_published(table):
        group = groups[instance.map, instance.robots]
        if study.scenarios is None or len(group) < study.scenarios:
            trial = Trial(instance.map, instance.robots, 0, fleet=instance.name, max_steps=STEPS)
            group[study.limited(trial)] = instance
    trials = require(study.chosen(trial for group in groups.values() for trial in group))
    results = study.runner.run("lifelong", trials)
    rows = [
        _row(list(group.values()), [results[trial] for trial in group])
        for _, group in sorted(groups.items())
        if group.keys() <= results.keys()
    ]
    return Report(rows, [_summary(row) for row in rows], plots.lifelong(rows, STEPS))


def _row(instances: list[Published], runs: list[Measurement]) -> Row:
    """A run that its time limit cuts short counts with the goals that it had reached by then."""
    goals = round(fmean(run.tasks_done for run in runs), 1)
    published = {
        key: round(fmean(instance.goals[key] for instance in instances), 1)
        for key in LIFELONG_FIGURES
    }
    return {
        "map": instances[0].map,
        "robots": instances[0].robots,
        "runs": len(runs),
        "out_of_time": sum(run.out_of_time for run in runs),
        "prism": goals,
        **published,
        "over_best_published": ratio(goals, max(published["rhcr"], published["follower"])),
        "mean_seconds": round(fmean(run.planning_seconds for run in runs), 2),
        "peak_mb": max(run.peak_mb for run in runs),
    }


def _summary(row: Row) -> str:
    text = (
        f"{row['map']}, {row['robots']} robots: {row['prism']:.1f} goals, "
        f"{shown(row['over_best_published'])} times the better of RHCR and Follower, "
        f"mean {row['mean_seconds']:.1f} s"
    )
    if row["out_of_time"]:
        text += f"; the time limit cut {row['out_of_time']} of {row['runs']} runs short"
    return text
