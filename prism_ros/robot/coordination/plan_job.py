"""A leader's planning work, cut out so that a host can run it away from the heartbeats."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from prism_ros.messages.radio import Dependency, Plan, Report, Round
from prism_ros.planning.search.distances import Distances
from prism_ros.protocol.network_planner import NetworkPlanner
from prism_ros.protocol.packets import flush_time
from prism_ros.protocol.records import Member
from prism_ros.robot.coordination.precedence import dependencies, retimed
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import Vertex


@dataclass(frozen=True)
class PlanJob:
    round: Round
    reports: tuple[Report, ...]


@dataclass(frozen=True)
class PlanResult:
    round: Round
    plans: tuple[Plan, ...]
    """One for each report, not yet addressed."""
    packets_used: int
    stuck: tuple[str, ...]
    """Members for whom it is proved that no moves on this map bring them all to their goals."""


class PlanWorker:
    """Turns a round's reports into plans. It keeps nothing but distance tables."""

    def __init__(self, fleet: Fleet) -> None:
        self._distances = Distances(fleet.grid)
        self._planner = NetworkPlanner(
            fleet.grid, seed=fleet.seed, rotations=False, distances=self._distances
        )

    def run(self, job: PlanJob) -> PlanResult:
        # After a push two members can stand on one cell; the second then waits for the first.
        by_start: dict[Vertex, Report] = {}
        for report in job.reports:
            if report.mobile:
                by_start.setdefault(report.member.vertex, report)
        moving = {report.member.name: report for report in by_start.values()}
        standing = [report for report in job.reports if report.member.name not in moving]
        names = {report.member.name for report in job.reports}
        obstacles = {
            o.vertex: o.body for r in job.reports for o in r.obstacles if o.body not in names
        }
        obstacles.update({vertex: r.member.name for r in standing for vertex in r.held})

        planned: list[Member] = []
        virtual_paths = {}
        stuck: tuple[str, ...] = ()
        if moving:
            members = _in_step(list(moving.values()))
            result = self._planner.plan(members, 0, frozenset(obstacles.keys() - by_start.keys()))
            planned, stuck = list(result.members), () if obstacles else result.stuck
            virtual_paths = {packet.subject: packet.path_from(0) for packet in result.packets}
        order = dependencies({member.name: member.path for member in planned}, virtual_paths)
        staying = obstacles | {member.path[-1]: member.name for member in planned}
        plans = [
            _plan(job, own, order[own.name], _partners(own, planned), self._blockers(own, staying))
            for own in planned
        ]
        plans += [_plan(job, replace(r.member, path=r.member.path[:1])) for r in standing]
        remembered = sum(packet.is_infinite for member in planned for packet in member.packets)
        return PlanResult(job.round, tuple(plans), len(virtual_paths) + remembered, stuck)

    def _blockers(self, member: Member, staying: Mapping[Vertex, str]) -> tuple[str, ...]:
        if member.path[-1] == member.goal:
            return ()
        way = self._distances.path(member.path[-1], member.goal) or ()
        return tuple(sorted({staying[vertex] for vertex in way[1:] if vertex in staying}))


def _plan(
    job: PlanJob,
    member: Member,
    order: tuple[Dependency, ...] = (),
    partners: tuple[Member, ...] = (),
    blockers: tuple[str, ...] = (),
) -> Plan:
    return Plan("", 0.0, 0.0, (), job.round, member, order, partners, blockers)


def _in_step(reports: list[Report]) -> list[Member]:
    """Return the members, with the paths of those that follow one plan timed to fit each other."""
    by_plan = defaultdict(list)
    for report in reports:
        by_plan[report.following].append(report)
    paths = {}
    for group in by_plan.values():
        remainders = {report.member.name: report.member.path for report in group}
        paths.update(retimed(remainders, {report.member.name: report.step for report in group}))
    return [replace(report.member, path=paths[report.member.name]) for report in reports]


def _partners(own: Member, members: list[Member]) -> tuple[Member, ...]:
    return tuple(
        Member(other.name, other.goal, other.resting, other.path, other.constraints)
        for other in members
        if other is not own and flush_time(own, other) is not None
    )
