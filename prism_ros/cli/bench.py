"""Run the paper's experiments, and more, on a folder of MovingAI files."""

import argparse
import math
import os
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from prism_ros.bench import fleets, lifelong, packets, scalability
from prism_ros.bench.library import Library
from prism_ros.bench.plots import as_png
from prism_ros.bench.references import PAPER_TABLE, read_optima, read_settings
from prism_ros.bench.runner import Runner
from prism_ros.bench.study import Experiment, NothingToRun, Report, Row, Study, as_csv
from prism_ros.bench.trials import Measurement, Trial
from prism_ros.formats.files import check_writable, write_whole
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import SOLVERS

EXAMPLE = "prism bench movingai/ scalability packets --scenarios 5 --out results"

EXPERIMENTS: dict[str, Experiment] = {
    "scalability": scalability.scalability,
    "allocation": scalability.allocation,
    "replans": scalability.replans,
    "packets": packets.packets,
    "ablation": packets.ablation,
    "optimality": fleets.optimality,
    "large-fleets": fleets.large_fleets,
    "peer": fleets.against_peer,
    "largest": scalability.largest,
    "robustness": fleets.robustness,
    "lifelong": lifelong.lifelong,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "folder",
        type=Path,
        help="holds NAME.map and NAME-random-K.scen, in subfolders or not; "
        "for lifelong, published.csv and its fleet files",
    )
    add(
        "experiments",
        nargs="*",
        metavar="EXPERIMENT",
        help=f"any of {', '.join(EXPERIMENTS)} (default: all, which takes hours)",
    )
    add(
        "--out",
        type=Path,
        default=Path("bench-results"),
        metavar="FOLDER",
        help="for CSV files and plots; runs found there are not repeated (default: %(default)s)",
    )
    add("--scenarios", type=_positive(int), metavar="N", help="use scenarios 1 to N only")
    add("--maps", nargs="+", default=(), metavar="NAME", help="only these maps")
    add(
        "--robots",
        nargs="+",
        default=(),
        type=_positive(int),
        metavar="N",
        help="only these fleet sizes; robustness and peer take any",
    )
    add("--solvers", nargs="+", default=(), choices=SOLVERS, help="only these solvers")
    add(
        "--time-limit",
        type=_positive(float),
        metavar="SECONDS",
        help="CPU time for each run (default: 120; for optimality, 10)",
    )
    add("--workers", type=_positive(int), metavar="N", help="runs at a time (default: all cores)")
    add(
        "--paper-table",
        type=Path,
        metavar="CSV",
        help="rows of the scalability table, with costs to compare with (default: the paper's)",
    )
    add("--optimal", type=Path, metavar="CSV", help="known optimal costs, for optimality")


def run(args: argparse.Namespace) -> int:
    for name in args.experiments:
        if name not in EXPERIMENTS:
            raise InputError(f"there is no experiment {name!r}; use {', '.join(EXPERIMENTS)}")
    study = _study(args)
    faults, reports = [], 0
    for name in dict.fromkeys(args.experiments or EXPERIMENTS):
        try:
            report = EXPERIMENTS[name](study)
        except NothingToRun as error:
            if args.experiments:
                raise InputError(f"cannot run {name}: {error}") from None
            print(f"{name}: skipped, since {error}")
            continue
        _save(name, report, args.out)
        runs = [_run_row(*result) for result in study.runner.results.items()]
        write_whole(args.out / "runs.csv", as_csv(runs))
        print(name, *report.summary, sep="\n  ", flush=True)
        faults += report.faults
        reports += 1
    if not reports:
        raise InputError("the options leave no experiment to run")
    results = study.runner.results
    faults += [f"{m.status}: {trial}: {m.fault}" for trial, m in results.items() if m.fault]
    for fault in faults:
        print(f"prism bench: {fault}", file=sys.stderr)
    valid = sum(not measurement.fault for measurement in results.values())
    print(f"{valid} of {len(results)} runs are valid; the results are in {args.out}")
    return 1 if faults else 0


def _study(args: argparse.Namespace) -> Study:
    library = Library(args.folder)
    settings = read_settings(args.paper_table or PAPER_TABLE)
    optima = read_optima(args.optimal) if args.optimal else ()
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}", args.out) from None
    journal = args.out / "runs.jsonl"
    check_writable(journal)
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return Study(
        library,
        Runner(library, journal, args.workers or cores or 1),
        settings,
        optima,
        args.scenarios,
        args.time_limit,
        args.maps,
        args.robots,
        args.solvers,
    )


def _save(name: str, report: Report, folder: Path) -> None:
    write_whole(folder / f"{name}.csv", as_csv(report.rows))
    if report.figure is not None:
        write_whole(folder / f"{name}.png", as_png(report.figure))


def _run_row(trial: Trial, measurement: Measurement) -> Row:
    figures = {**vars(measurement), **measurement.stats}
    return asdict(trial) | {k: v for k, v in figures.items() if not isinstance(v, list | dict)}


def _positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < kind(text) < math.inf:
            raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
        return kind(text)

    return number
