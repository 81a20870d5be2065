"""The leader's part: open a round, gather a report from every member, and hand out the plans."""

import math
from collections.abc import Sequence

from prism_ros.messages.radio import NO_ROUND, PeerState, Plan, Report, Round
from prism_ros.robot.coordination.plan_job import PlanJob, PlanResult

RESEND_S = 0.3
_MOST_NAMED = 12
_LONGEST_JOB_S = 20.0
"""A planning job that has not come back by then is taken to be lost, and done again."""


class Leader:
    """The rounds of one leader. It is idle while another member leads."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._reports: dict[str, Report] = {}
        self._served: dict[str, tuple[int, int]] = {}
        """The boot and request count of each member that the round took into account."""
        self._plans: dict[str, Plan] = {}
        self._sent_at = -math.inf
        self._planning_since: float | None = None
        self._last_term = 0
        """No term is used twice, or a slow plan for the first would be taken for the second."""
        self.round = NO_ROUND
        self.gathering = False
        self.missing: tuple[str, ...] = ()

    def step_down(self) -> None:
        self.missing = ()
        self.round, self.gathering, self._plans = NO_ROUND, False, {}

    def lead(self, states: Sequence[PeerState], now: float) -> PlanJob | None:
        """Given every member's state, return the planning job once all reports are in."""
        names = {state.robot for state in states}
        self._reports = {name: r for name, r in self._reports.items() if name in names}
        self._served = {name: s for name, s in self._served.items() if name in names}
        newest = max(max(state.following, state.leading) for state in states)
        if self._planning_since is not None and now - self._planning_since > _LONGEST_JOB_S:
            self._planning_since, self._served = None, {}
        planning = self._planning_since is not None
        if self.round == NO_ROUND or newest > self.round:
            self._last_term = max(newest.term, self._last_term) + 1
            self._open(Round(self._last_term, 1, self._name))
        elif not self.gathering and not planning and any(map(self._is_unserved, states)):
            self._open(Round(self.round.term, self.round.number + 1, self._name))
        missing = sorted(names - self._reports.keys()) if self.gathering else []
        self.missing = tuple(missing) if len(missing) <= min(_MOST_NAMED, len(names) / 2) else ()
        if not self.gathering or planning or len(self._reports) < len(states):
            return None
        self.gathering, self._planning_since = False, now
        self._served = {s.robot: (s.boot, self._reports[s.robot].requests) for s in states}
        return PlanJob(self.round, tuple(self._reports[name] for name in sorted(self._reports)))

    def _is_unserved(self, state: PeerState) -> bool:
        boot, requests = self._served.get(state.robot, (-1, 0))
        return boot != state.boot or state.requests > requests

    def _open(self, round_: Round) -> None:
        self.round, self.gathering = round_, True
        self._reports = {}

    def take_report(self, report: Report) -> None:
        name = report.member.name
        if name in self._plans and report.following < self._plans[name].round:
            return  # It has yet to get the last plan, by which the others now drive.
        self._plans.pop(name, None)
        known = self._reports.get(name)
        is_late = known is not None and report.requests < known.requests
        if self.gathering and report.round == self.round and not is_late:
            self._reports[name] = report

    def take_result(self, result: PlanResult) -> None:
        self._planning_since = None
        if result.round == self.round:
            self._plans = {plan.member.name: plan for plan in result.plans}
            self._sent_at = -math.inf

    def due_plans(self, states: Sequence[PeerState], now: float) -> list[Plan]:
        """Return the plans of the members that do not yet follow them, now and then."""
        if now - self._sent_at < RESEND_S:
            return []
        self._sent_at = now
        return [
            self._plans[state.robot]
            for state in states
            if state.robot in self._plans and state.following < self._plans[state.robot].round
        ]
