"""What info packets do: how many robots hold, and what changes without them."""

from dataclasses import replace
from typing import get_args

from prism_ros.bench import plots
from prism_ros.bench.study import Report, Row, Study, require, sample_row, shown
from prism_ros.bench.trials import Trial
from prism_ros.lockstep.prism import PacketKinds

_PAPER_EXAMPLES = (Trial("maze-32-32-2", 15, 30, 0.15), Trial("room-64-64-8", 20, 60, 0.1))
_ABLATION_CASES = (
    Trial("maze-32-32-2", 20, 40),
    Trial("room-64-64-8", 30, 50),
    Trial("random-64-64-20", 100, 100),
    Trial("random-64-64-20", 400, 400),
)


def packets(study: Study) -> Report:
    """Count each robot's packets at every step of one scenario, as the paper's figure does."""
    cases = [
        study.limited(replace(case, comm=comm, count_packets=True))
        for case in require(study.chosen(_PAPER_EXAMPLES))
        for comm in ("proximity", "los")
    ]
    results = study.runner.run("packets", cases)
    rows: list[Row] = []
    summary = []
    for case, run in results.items():
        held_steps = most = 0
        for robot, counts in enumerate(run.packet_counts):
            ends = [step for step, _, _ in counts[1:]] + [run.makespan]
            for (step, bounded, infinite), end in zip(counts, ends, strict=True):
                rows.append({"map": case.map, "comm": case.comm, "robot": robot, "step": step})
                rows[-1] |= {"bounded": bounded, "infinite": infinite}
                held_steps += (bounded + infinite) * (end - step)
                most = max(most, bounded + infinite)
        mean = held_steps / max(1, case.robots * run.makespan)
        summary.append(f"{case.map}, {case.comm}: {mean:.2f} packets a robot, {most} at most")
    return Report(rows, summary, plots.packets(results))


def ablation(study: Study) -> Report:
    """Let robots keep both kinds of packet, one kind or none."""
    bases = require(study.chosen(_ABLATION_CASES))
    cases = [replace(base, packets=kinds) for base in bases for kinds in get_args(PacketKinds)]
    rows = []
    for case, runs in study.sample("ablation", cases, scenarios=25).items():
        row = {"packets": case.packets, **sample_row(case, runs)}
        solved = [run.stats for run in runs if run.solved]
        for stat in "replans", "revisits", "packets_made", "muster_plans":
            total = sum(stats[stat] for stats in solved)
            row[f"mean_{stat}"] = round(total / len(solved), 2) if solved else None
        rows.append(row)
    summary = [
        f"{row['map']}, {row['robots']} robots, {row['packets']}: "
        f"{row['solved']} of {row['runs']} solved, cost "
        f"{shown(row['mean_cost'], 1)}, replans {shown(row['mean_replans'], 1)}, "
        f"revisits {shown(row['mean_revisits'], 1)}"
        for row in rows
    ]
    return Report(rows, summary, plots.ablation(rows))
