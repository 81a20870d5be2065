"""What every experiment is given, and what it hands back."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any, TypeVar

from matplotlib.figure import Figure

from prism_ros.bench.library import Library
from prism_ros.bench.references import Optimum, Setting
from prism_ros.bench.runner import Runner
from prism_ros.bench.trials import Measurement, Trial
from prism_ros.world.errors import InputError

Row = dict[str, Any]
"""A line of a CSV file. A value is None where nothing was measured."""

_OnMap = TypeVar("_OnMap", Trial, Setting, Optimum)


@dataclass(frozen=True)
class Report:
    rows: list[Row]
    summary: list[str]
    figure: Figure | None = None
    faults: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Study:
    """An option that is empty or None leaves the choice to each experiment."""

    library: Library
    runner: Runner
    settings: Sequence[Setting]
    optima: Sequence[Optimum] = ()
    scenarios: int | None = None
    time_limit_s: float | None = None
    maps: Sequence[str] = ()
    robots: Sequence[int] = ()
    solvers: Sequence[str] = ()

    def chosen(self, items: Iterable[_OnMap]) -> list[_OnMap]:
        """Return the items that the options ask for."""
        return [
            item
            for item in items
            if (not self.maps or item.map in self.maps)
            and (not self.robots or item.robots in self.robots)
            and not (self.solvers and isinstance(item, Trial) and item.solver not in self.solvers)
        ]

    def limited(self, trial: Trial) -> Trial:
        return replace(trial, time_limit_s=self.time_limit_s or trial.time_limit_s)

    def sample(
        self, label: str, cases: Iterable[Trial], scenarios: int
    ) -> dict[Trial, list[Measurement]]:
        """Measure each case on scenarios 1, 2 and so on."""
        numbers = range(1, (self.scenarios or scenarios) + 1)
        trials = {
            case: [replace(self.limited(case), scenario=number) for number in numbers]
            for case in cases
        }
        # Scenario by scenario, so that the estimate of the time left is soon right.
        in_order = (trial for batch in zip(*trials.values(), strict=True) for trial in batch)
        results = self.runner.run(label, in_order)
        return {case: [results[trial] for trial in group] for case, group in trials.items()}


Experiment = Callable[[Study], Report]


class NothingToRun(InputError):
    """The options or the reference files leave an experiment without a trial."""


def require(items: Sequence[_OnMap]) -> Sequence[_OnMap]:
    if not items:
        raise NothingToRun("--maps, --robots and --solvers leave it no run")
    return items


def mean_of_solved(
    runs: Iterable[Measurement], value: Callable[[Measurement], float]
) -> float | None:
    values = [value(run) for run in runs if run.solved]
    return round(fmean(values), 4) if values else None


def ratio(value: float | None, reference: float | None) -> float | None:
    return round(value / reference, 4) if value is not None and reference else None


def shown(value: float | None, digits: int = 3) -> str:
    return "none" if value is None else f"{value:.{digits}f}"


def sample_row(case: Trial, runs: Sequence[Measurement]) -> Row:
    """Return the figures of one case. Means are over its solved runs, and maxima over all."""
    return {
        **{
            key: getattr(case, key) for key in ("map", "robots", "tasks", "solver", "comm", "range")
        },
        "runs": len(runs),
        "solved": sum(run.solved for run in runs),
        "mean_seconds": mean_of_solved(runs, lambda run: run.planning_seconds),
        "max_seconds": round(max(run.planning_seconds for run in runs), 4),
        "mean_cost": mean_of_solved(runs, lambda run: run.sum_of_costs),
        "mean_cost_over_bound": mean_of_solved(
            (run for run in runs if run.lower_bound), lambda r: r.sum_of_costs / r.lower_bound
        ),
        "mean_makespan": mean_of_solved(runs, lambda run: run.makespan),
        "peak_mb": max(run.peak_mb for run in runs),
    }


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
