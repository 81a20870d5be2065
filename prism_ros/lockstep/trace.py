"""What a lock-step run shows of itself: each robot's states, and the run's figures."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from prism_ros.lockstep.record import States
from prism_ros.protocol.network_planner import STAGE_COUNTS, NetworkPlan
from prism_ros.protocol.records import Member
from prism_ros.world.grid import Vertex

_COUNTS = ("replans", "merges", "splits", "packets_made", "packets_used", "revisits")


class Trace:
    """Collects states and counts as a run goes, for its run file."""

    def __init__(self, robot_count: int) -> None:
        self.states: list[States] = [[] for _ in range(robot_count)]
        self.counts = Counter(dict.fromkeys([*_COUNTS, *STAGE_COUNTS.values()], 0))
        self.replan_times: list[tuple[int, float]] = []
        """The size of the network and the CPU seconds, for each plan that changed a path."""
        self._shown: list[dict[str, Any]] = [{} for _ in range(robot_count)]
        self._visited: list[set[Vertex]] = [set() for _ in range(robot_count)]

    def show(self, robot: int, now: int, **state: Any) -> None:
        shown, states = self._shown[robot], self.states[robot]
        changes = {key: value for key, value in state.items() if shown.get(key, ...) != value}
        shown.update(changes)
        if states and states[-1][0] == now:
            states[-1][1].update(changes)
        elif changes:
            states.append((now, changes))

    def show_member(self, robot: int, now: int, member: Member) -> None:
        self.show(
            robot,
            now,
            bounded=[packet.subject for packet in member.packets if not packet.is_infinite],
            infinite=[packet.subject for packet in member.packets if packet.is_infinite],
            activity="resting" if member.at_rest else "driving",
        )

    def note_plan(
        self, network: Sequence[int], now: int, plan: NetworkPlan, seconds: float
    ) -> None:
        self.counts.update(plan.counts())
        self.replan_times.append((len(network), round(seconds, 6)))
        for robot in network:
            self.show(robot, now, stage=plan.stage_name)

    def note_goal(self, robot: int, vertex: Vertex) -> None:
        self._visited[robot] = {vertex}

    def note_move(self, robot: int, vertex: Vertex) -> None:
        """Thrashing is measured in revisits: moves to a cell already visited for the same goal."""
        if vertex in self._visited[robot]:
            self.counts["revisits"] += 1
        self._visited[robot].add(vertex)
