"""The paper's scalability table, and the experiments on the same rows."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import geometric_mean

import numpy as np

from prism_ros.bench import plots
from prism_ros.bench.references import VARIANTS, Setting
from prism_ros.bench.study import (
    Report,
    Row,
    Study,
    mean_of_solved,
    ratio,
    require,
    sample_row,
    shown,
)
from prism_ros.bench.trials import SMALL_NETWORK, Trial

PAPER_SCENARIOS = 25
_TASK_COUNT_STEP = 5


def scalability(study: Study) -> Report:
    cases = _cases(study, VARIANTS)
    rows = []
    for case, runs in study.sample("scalability", cases, PAPER_SCENARIOS).items():
        variant, setting = cases[case]
        row = sample_row(case, runs)
        paper_cost = setting.paper_costs.get(variant)
        over_paper = ratio(row["mean_cost"], paper_cost)
        rows.append(
            {"variant": variant, **row, "paper_cost": paper_cost, "cost_over_paper": over_paper}
        )
    summary = [
        _variant_summary(variant, own)
        for variant in VARIANTS
        if (own := [row for row in rows if row["variant"] == variant])
    ]
    return Report(rows, summary, plots.scalability(rows))


def allocation(study: Study) -> Report:
    """Compare allocation by true distance with the paper's Manhattan rule."""
    cases = list(_cases(study, ["proximity"]))
    others = [replace(case, allocation="manhattan") for case in cases]
    samples = study.sample("allocation", cases + others, PAPER_SCENARIOS)
    rows = []
    for case, other in zip(cases, others, strict=True):
        row, manhattan = sample_row(case, samples[case]), sample_row(other, samples[other])
        row["manhattan_solved"] = manhattan["solved"]
        for figure in "cost", "makespan":
            own, reference = row[f"mean_{figure}"], manhattan[f"mean_{figure}"]
            row[f"{figure}_over_manhattan"] = ratio(own, reference)
        rows.append(row)
    summary = [
        f"{figure} over the Manhattan rule's: {_spread(rows, f'{figure}_over_manhattan')}"
        for figure in ("cost", "makespan")
    ]
    return Report(rows, summary)


def replans(study: Study) -> Report:
    """Gather the time of each small network's replan in the scalability runs."""
    times: dict[str, list[float]] = {}
    cases = _cases(study, ["proximity", "los"])
    for case, runs in study.sample("replans", cases, PAPER_SCENARIOS).items():
        times.setdefault(case.map, []).extend(ms for run in runs for ms in run.replan_ms)
    rows: list[Row] = [
        {
            "map": map_name,
            "replans": len(values),
            "median_ms": round(float(np.median(values)), 2),
            "p99_ms": round(float(np.percentile(values, 99)), 2),
            "max_ms": max(values),
        }
        for map_name, values in times.items()
        if values
    ]
    summary = [
        f"{row['map']}: {row['replans']} replans of up to {SMALL_NETWORK} robots, median "
        f"{row['median_ms']} ms, 99th percentile {row['p99_ms']} ms, longest {row['max_ms']} ms"
        for row in rows
    ]
    return Report(rows, summary)


def largest(study: Study) -> Report:
    """Bisect for the most tasks that any scenario is solved with, starting from whole files."""
    scenarios = range(1, (study.scenarios or PAPER_SCENARIOS) + 1)
    rows: dict[Trial, Row] = {}
    unsolved: dict[Trial, int] = {}
    for case, (variant, _) in _cases(study, VARIANTS).items():
        available = min(study.library.task_count(case.map, number) for number in scenarios)
        whole = replace(case, tasks=available)
        unsolved[whole] = available + 1
        rows[whole] = {"variant": variant, "map": case.map, "robots": case.robots}
        rows[whole] |= {"tasks_in_file": available, "most_tasks": 0, "solved": 0}
    probes = {case: case for case in rows}
    while probes:
        samples = study.sample("largest", probes.values(), PAPER_SCENARIOS)
        for case, probe in list(probes.items()):
            row, runs = rows[case], samples[probe]
            if solved := sum(run.solved for run in runs):
                seconds = mean_of_solved(runs, lambda run: run.planning_seconds)
                row.update(most_tasks=probe.tasks, solved=solved, runs=len(runs))
                row.update(mean_seconds=seconds)
            else:
                unsolved[case] = probe.tasks
            low = row["most_tasks"] or case.robots - _TASK_COUNT_STEP
            if unsolved[case] - low > _TASK_COUNT_STEP:
                middle = max(low + _TASK_COUNT_STEP, (low + unsolved[case]) // 2)
                probes[case] = replace(case, tasks=middle)
            else:
                del probes[case]
    summary = [
        f"{row['map']}, {row['robots']} robots, {row['variant']}: {row['most_tasks']} of the "
        f"file's {row['tasks_in_file']} tasks, in {row['solved']} of {len(scenarios)} scenarios"
        for row in rows.values()
    ]
    return Report(list(rows.values()), summary)


def _cases(study: Study, variants: Sequence[str]) -> dict[Trial, tuple[str, Setting]]:
    cases = {}
    for setting in study.settings:
        case = Trial(setting.map, setting.robots, setting.tasks, setting.range)
        trials = case, replace(case, comm="los"), replace(case, solver="tpts", range="full")
        for variant, trial in zip(VARIANTS, trials, strict=True):
            if variant in variants:
                cases[trial] = variant, setting
    return {case: cases[case] for case in require(study.chosen(cases))}


def _variant_summary(variant: str, rows: Sequence[Row]) -> str:
    slowest = max((row["mean_seconds"] for row in rows if row["solved"]), default=None)
    text = (
        f"{variant}: {sum(row['solved'] for row in rows)} of {sum(row['runs'] for row in rows)} "
        f"solved, slowest row {shown(slowest, 2)} s, "
        f"peak {max(row['peak_mb'] for row in rows):.0f} MB"
    )
    if any(row["paper_cost"] for row in rows):
        text += f"; cost over the paper's: {_spread(rows, 'cost_over_paper')}"
    return text


def _spread(rows: Sequence[Row], column: str) -> str:
    values = [row[column] for row in rows if row[column]]
    if not values:
        return "no solved run"
    return f"geometric mean {geometric_mean(values):.3f}, worst row {max(values):.3f}"
