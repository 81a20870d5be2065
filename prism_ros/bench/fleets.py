"""Experiments on the number of robots: robustness, optimality, large fleets and a peer."""

from dataclasses import replace

from prism_ros.bench import peer, plots
from prism_ros.bench.scalability import PAPER_SCENARIOS
from prism_ros.bench.study import (
    NothingToRun,
    Report,
    Row,
    Study,
    ratio,
    require,
    sample_row,
    shown,
)
from prism_ros.bench.trials import Range, Trial
from prism_ros.world.fleet import Solver

_RANDOM_MAP = "random-64-64-20"
_WAREHOUSE = "warehouse-10-20-10-2-2"
_RANGES: tuple[Range, ...] = ("min", 0.1, 0.15, 0.2, "full")
_PRISM_SOLVERS: tuple[Solver, ...] = ("prism", "prism-exact")
_OPTIMAL_SOLVERS: tuple[Solver, ...] = ("cbs", "prism-exact")
_FLEET_SIZES = (20, 40, 60, 80, 100, 150, 200, 300, 400)
_LARGE_CASES = (
    Trial(_RANDOM_MAP, 400, 400),
    Trial("maze-32-32-2", 100, 100),
    Trial(_WAREHOUSE, 100, 100),
    Trial(_WAREHOUSE, 100, 1000),
    Trial(_WAREHOUSE, 10, 100),
    Trial(_WAREHOUSE, 10, 1000),
)


def robustness(study: Study) -> Report:
    """Grow the fleet at each radio range and for CBS, until no scenario is solved."""
    series = [
        Trial(_RANDOM_MAP, 0, 0, fraction, solver=solver)
        for solver in _PRISM_SOLVERS
        for fraction in _RANGES
    ]
    series.append(Trial(_RANDOM_MAP, 0, 0, "full", solver="cbs"))
    rows: list[Row] = []
    most: dict[str, int] = {}
    for robots in sorted(set(study.robots or _FLEET_SIZES)):
        series = [replace(case, robots=robots, tasks=robots) for case in series]
        series = list(require(study.chosen(series)))
        samples = study.sample(f"robustness, {robots} robots", series, PAPER_SCENARIOS)
        for case, runs in samples.items():
            rows.append(sample_row(case, runs))
            name = f"{case.solver} at {case.range} range"
            most[name] = robots if all(run.solved for run in runs) else most.get(name, 0)
        series = [case for case in series if any(run.solved for run in samples[case])]
        if not series:
            break
    summary = [
        f"{name}: every scenario solved with {robots} robots" for name, robots in most.items()
    ]
    return Report(rows, summary, plots.robustness(rows))


def optimality(study: Study) -> Report:
    """Check the optimal solvers against known optimal costs."""
    if not study.optima:
        raise NothingToRun("it needs a table of optimal costs: give --optimal FILE")
    costs = {
        study.limited(
            Trial(o.map, o.robots, o.robots, "full", solver=s, scenario=o.scenario, time_limit_s=10)
        ): o.cost
        for o in study.optima
        for s in _OPTIMAL_SOLVERS
        if o.scenario <= (study.scenarios or o.scenario)
    }
    results = study.runner.run("optimality", require(study.chosen(costs)))
    rows: list[Row] = [
        {
            **{key: getattr(trial, key) for key in ("map", "scenario", "robots", "solver")},
            "status": run.status,
            "seconds": run.planning_seconds,
            "cost": run.sum_of_costs if run.solved else None,
            "optimal_cost": costs[trial],
        }
        for trial, run in results.items()
    ]
    wrong = [row for row in rows if row["cost"] not in (None, row["optimal_cost"])]
    summary = [
        f"{solver}: {sum(row['cost'] == row['optimal_cost'] for row in own)} of {len(own)} "
        f"optimal, {sum(row['solver'] == solver for row in wrong)} with another cost"
        for solver in _OPTIMAL_SOLVERS
        if (own := [row for row in rows if row["solver"] == solver])
    ]
    faults = [
        f"{row['solver']} on {row['map']}, scenario {row['scenario']}, {row['robots']} robots: "
        f"cost {row['cost']}, not {row['optimal_cost']}"
        for row in wrong
    ]
    return Report(rows, summary, faults=faults)


def large_fleets(study: Study) -> Report:
    """Run hundreds of robots, and ten times the tasks, at the least range."""
    rows = []
    cases = require(study.chosen(_LARGE_CASES))
    for case, runs in study.sample("large-fleets", cases, scenarios=5).items():
        ratios = [ratio(run.sum_of_costs, run.lower_bound) for run in runs if run.solved]
        worst = max(filter(None, ratios), default=None)
        rows.append({**sample_row(case, runs), "max_cost_over_bound": worst})
    return Report(rows, [_fleet_summary(row) for row in rows])


def against_peer(study: Study) -> Report:
    """Compare with pymapf's LaCAM at full range, in the same study and on the same scenarios."""
    if not peer.is_installed():
        raise NothingToRun("it needs pymapf: pip install pymapf")
    own = [Trial(_RANDOM_MAP, robots, robots, "full") for robots in study.robots or (100, 200)]
    own = list(require(study.chosen(own)))
    others = [replace(case, solver="pymapf-lacam") for case in own]
    samples = study.sample("peer", own + others, scenarios=5)
    rows = []
    for case, other in zip(own, others, strict=True):
        row, lacam = sample_row(case, samples[case]), sample_row(other, samples[other])
        for figure in "seconds", "cost":
            row[f"{figure}_over_peer"] = ratio(row[f"mean_{figure}"], lacam[f"mean_{figure}"])
        rows += [row, lacam]
    return Report(rows, [_fleet_summary(row) for row in rows])


def _fleet_summary(row: Row) -> str:
    text = (
        f"{row['solver']}, {row['map']}, {row['robots']} robots, {row['tasks']} tasks: "
        f"{row['solved']} of {row['runs']} solved, mean {shown(row['mean_seconds'], 2)} s, "
        f"longest {row['max_seconds']:.2f} s, peak {row['peak_mb']:.0f} MB"
    )
    if row["mean_cost_over_bound"]:
        text += f", {row['mean_cost_over_bound']:.3f} times the lower bound"
    return text
