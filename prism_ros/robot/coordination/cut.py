"""Cuts the running plans, so that robots drive on to the cut while their leader plans from it.

Each member offers the next few cells of its path, and enters no others until it has the new plan.
The cut is as much of the offers as the order of passage allows, so nobody can get beyond it.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from prism_ros.messages.radio import Report, Round
from prism_ros.planning.problem import Path
from prism_ros.robot.coordination.precedence import visits_of
from prism_ros.world.grid import Vertex


def caught_up(reports: Sequence[Report]) -> list[Report]:
    """Reports differ in age. A robot has left each cell in which a later visitor is reported."""
    reports = list(reports)
    while True:
        steps: dict[tuple[Round, Vertex], float] = defaultdict(lambda: -math.inf)
        for report in reports:
            place = report.following, report.member.vertex
            steps[place] = max(steps[place], report.step)
        passed = [0] * len(reports)
        for index, report in enumerate(reports):
            offered = visits_of(report.member.path, report.step)[: report.offered + 1]
            for cells, (step, vertex) in enumerate(offered[:-1], 1):
                if step < steps[report.following, vertex]:
                    passed[index] = cells
        if not any(passed):
            return reports
        reports = list(map(_advanced, reports, passed))


def lead_ins(reports: Sequence[Report], obstacles: Collection[Vertex]) -> dict[str, Path]:
    """Return each member's way to the cut: paths of one length, that are in no conflict."""
    ahead = {r.member.name: visits_of(r.member.path, r.step)[1:] for r in reports}
    due: dict[tuple[Round, Vertex], set[int]] = defaultdict(set)
    for report in reports:
        for visit in ahead[report.member.name]:
            due[report.following, visit.vertex].add(visit.step)
    offers = {r.member.name: ahead[r.member.name][: r.offered] for r in reports}
    paths = {report.member.name: [report.member.vertex] for report in reports}
    while True:
        taken, moves = {path[-1] for path in paths.values()}.union(obstacles), {}
        for report in reports:
            if offer := offers[report.member.name]:
                step, vertex = offer[0]
                steps = due[report.following, vertex]
                if vertex not in taken and step <= min(steps, default=step):
                    steps.discard(step)
                    taken.add(vertex)
                    moves[report.member.name] = offer.pop(0).vertex
        if not moves:
            return {name: tuple(path) for name, path in paths.items()}
        for name, path in paths.items():
            path.append(moves.get(name, path[-1]))


def from_cut(report: Report, lead_in: Path) -> Report:
    """Return the report that the member would send from the end of its lead-in."""
    return _advanced(report, len(visits_of(lead_in)) - 1)


def _advanced(report: Report, cells: int) -> Report:
    if not cells:
        return report
    member, visits = report.member, visits_of(report.member.path)
    steps = visits[cells].step
    constraints = tuple(c.shifted(-steps) for c in member.constraints if c.step > steps)
    return replace(
        report,
        member=replace(member, path=member.path[steps:], constraints=constraints),
        step=report.step + steps,
        offered=report.offered - cells,
        heading=visits[cells].vertex - visits[cells - 1].vertex,
    )
