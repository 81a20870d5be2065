"""The figures of the experiments."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from prism_ros.bench.trials import Measurement, Trial

_Rows = Sequence[Mapping[str, Any]]

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
_VARIANTS = {
    "proximity": ("PRISM, proximity", "o"),
    "los": ("PRISM, line of sight", "x"),
    "tpts": ("TPTS", "^"),
}
_SOLVED = "solved (%)"


def as_png(figure: Figure) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=110)
    return data.getvalue()


def scalability(rows: _Rows) -> Figure:
    maps = _distinct(rows, "map")
    cost = {"cost_over_paper": "cost over the paper's"}
    if not any(row["paper_cost"] for row in rows):
        cost = {"mean_cost": "sum of costs"}
    columns = {_SOLVED: _SOLVED, "mean_seconds": "planning time (s)", **cost}
    figure, axes = _panels(len(columns), len(maps), sharex="col", sharey="row")
    for map_name, stack in zip(maps, axes.T, strict=True):
        own = [row for row in rows if row["map"] == map_name]
        labels = list(dict.fromkeys(f"{row['robots']}/{row['tasks']}" for row in own))
        for colour, (variant, (label, marker)) in zip(_COLOURS, _VARIANTS.items(), strict=False):
            if series := [row for row in own if row["variant"] == variant]:
                places = [labels.index(f"{row['robots']}/{row['tasks']}") for row in series]
                for panel, column in zip(stack, columns, strict=True):
                    panel.plot(places, _values(series, column), marker, color=colour, label=label)
        stack[0].set(title=map_name, ylim=(-5, 105))
        stack[1].set_ylim(0, 1.1 * max(row["mean_seconds"] or 0.01 for row in rows))
        stack[-1].set_xticks(range(len(labels)), labels, rotation=90)
        stack[-1].set_xlabel("robots/tasks")
    for panel, title in zip(axes[:, 0], columns.values(), strict=True):
        panel.set_ylabel(title)
    axes[0, 0].legend(fontsize="small")
    return figure


def robustness(rows: _Rows) -> Figure:
    solvers = [solver for solver in _distinct(rows, "solver") if solver != "cbs"] or ["cbs"]
    columns = {
        _SOLVED: _SOLVED,
        "mean_seconds": "planning time of solved runs (s)",
        "mean_cost_over_bound": "cost over the lower bound",
    }
    figure, axes = _panels(len(solvers), len(columns), sharex=True, sharey="col")
    central = [row for row in rows if row["solver"] == "cbs"]
    for solver, panels in zip(solvers, axes, strict=True):
        own = [row for row in rows if row["solver"] == solver != "cbs"]
        lines = [
            ([row for row in own if row["range"] == reach], f"{reach} range", "o-", colour)
            for reach, colour in zip(_distinct(own, "range"), _COLOURS, strict=False)
        ]
        lines += [(central, "CBS", "s--", "black")] if central else []
        for panel, (column, title) in zip(panels, columns.items(), strict=True):
            for series, label, style, colour in lines:
                robots, values = _values(series, "robots"), _values(series, column)
                panel.plot(robots, values, style, color=colour, label=label, markersize=4)
            panel.set(title=solver, xlabel="robots", ylabel=title)
        panels[0].set_ylim(-5, 105)
    axes[0, 0].legend(fontsize="small")
    return figure


def packets(results: Mapping[Trial, Measurement]) -> Figure:
    figure, axes = _panels(math.ceil(len(results) / 2), 2, width_inches=5.0, sharey=True)
    kinds = ("bounded", "infinite")
    for panel, (trial, run) in zip(axes.flat, results.items(), strict=False):
        held = np.zeros((len(kinds), trial.robots, run.makespan + 1))
        for robot, counts in enumerate(run.packet_counts):
            for step, bounded, infinite in counts:
                held[:, robot, step:] = [[bounded], [infinite]]
        for each, colour in zip(held, _COLOURS, strict=False):
            panel.plot(each.T, drawstyle="steps-post", color=colour, linewidth=1.0, alpha=0.7)
        panel.plot(held.sum(axis=0).mean(axis=0), drawstyle="steps-post", color="black")
        title = f"{trial.map}, {trial.robots} robots, {trial.tasks} tasks, {trial.comm}"
        panel.set(xlabel="step", ylabel="packets held")
        panel.set_title(title, fontsize="medium")
        panel.yaxis.set_major_locator(MaxNLocator(integer=True))
    marks = [Line2D([], [], color=colour) for colour in (*_COLOURS[:2], "black")]
    labels = [*(f"{kind}, each robot" for kind in kinds), "both, mean over robots"]
    axes[0, 0].legend(marks, labels, fontsize="small", loc="upper left")
    return figure


def ablation(rows: _Rows) -> Figure:
    columns = {"mean_cost": "cost", "mean_replans": "replans", "mean_revisits": "revisits"}
    figure, axes = _panels(1, len(columns))
    cases = list(dict.fromkeys(f"{row['map']}\n{row['robots']} robots" for row in rows))
    kinds = _distinct(rows, "packets")
    for panel, (column, title) in zip(axes[0], columns.items(), strict=True):
        values = np.reshape(_values(rows, column), (len(cases), len(kinds)))
        without = values[:, kinds.index("none")]
        changes = 100 * (values / np.where(without > 0, without, math.nan)[:, None] - 1)
        for index, kind in enumerate(kind for kind in kinds if kind != "none"):
            places = np.arange(len(cases)) + 0.25 * (index - 1)
            heights = changes[:, kinds.index(kind)]
            panel.bar(places, heights, 0.25, color=_COLOURS[index], label=kind)
        panel.axhline(0, color="black", linewidth=0.8)
        panel.set_xticks(range(len(cases)), cases, rotation=30, fontsize="small")
        panel.set(title=title, ylabel="change from no packets (%)")
    axes[0, 0].legend(fontsize="small")
    return figure


def lifelong(rows: _Rows, steps: int) -> Figure:
    maps = _distinct(rows, "map")
    figure, axes = _panels(1, len(maps), width_inches=4.2)
    lines = (
        ("bound", "no congestion", ":", "black"),
        ("prism", "PRISM", "o-", _COLOURS[0]),
        ("rhcr", "RHCR (central)", "s--", _COLOURS[1]),
        ("follower", "Follower (learned)", "^--", _COLOURS[2]),
    )
    for map_name, panel in zip(maps, axes[0], strict=True):
        own = [row for row in rows if row["map"] == map_name]
        robots = _values(own, "robots")
        for column, label, style, colour in lines:
            panel.plot(robots, _values(own, column), style, color=colour, label=label, markersize=4)
        panel.set(title=map_name, xlabel="robots", ylabel=f"goals in {steps} steps", xticks=robots)
        panel.set_ylim(bottom=0)
    axes[0, 0].legend(fontsize="small")
    return figure


def _panels(
    rows: int, columns: int, width_inches: float = 3.3, **sharing: Any
) -> tuple[Figure, Any]:
    figure = Figure((0.6 + width_inches * columns, 0.7 + 2.5 * rows), constrained_layout=True)
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for panel in axes.flat:
        panel.grid(color="0.9")
        panel.set_axisbelow(True)
    return figure, axes


def _distinct(rows: _Rows, column: str) -> list[Any]:
    return list(dict.fromkeys(row[column] for row in rows))


def _values(rows: _Rows, column: str) -> list[float]:
    if column == _SOLVED:
        return [100 * row["solved"] / row["runs"] for row in rows]
    return [math.nan if row[column] is None else row[column] for row in rows]
