"""What a lock-step run shows of itself: each robot's states, and the run's figures."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from prism_ros.lockstep.record import States
from prism_ros.protocol.network_planner import STAGE_COUNTS, NetworkPlan
from prism_ros.protocol.records import INFINITE_FLUSH_TIME, InfoPacket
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

    def show(self, robot: int, now: int, key: str, value: Any) -> None:
        shown, states = self._shown[robot], self.states[robot]
        if shown.get(key, ...) != value:
            shown[key] = value
            if states and states[-1][0] == now:
                states[-1][1][key] = value
            else:
                states.append((now, {key: value}))

    def show_packets(self, robot: int, now: int, packets: Sequence[InfoPacket]) -> None:
        infinite = [p.subject for p in packets if p.flush_time == INFINITE_FLUSH_TIME]
        bounded = [p.subject for p in packets if p.flush_time != INFINITE_FLUSH_TIME]
        self.show(robot, now, "bounded", bounded)
        self.show(robot, now, "infinite", infinite)

    def note_plan(
        self, network: Sequence[int], now: int, plan: NetworkPlan, seconds: float
    ) -> None:
        self.counts.update(plan.counts())
        self.replan_times.append((len(network), round(seconds, 6)))
        stage = plan.stage_name
        for robot in network:
            self.show(robot, now, "stage", stage)

    def note_goal(self, robot: int, vertex: Vertex) -> None:
        self._visited[robot] = {vertex}

    def note_move(self, robot: int, vertex: Vertex) -> None:
        """Thrashing is measured in revisits: moves to a cell already visited for the same goal."""
        if vertex in self._visited[robot]:
            self.counts["revisits"] += 1
        self._visited[robot].add(vertex)
