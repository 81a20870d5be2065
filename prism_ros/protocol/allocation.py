"""The task allocator. It is central, as in the paper, and plays no part in safety."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from prism_ros.planning.distances import UNREACHABLE, Distances
from prism_ros.world.grid import NO_VERTEX, Grid, Vertex
from prism_ros.world.tasks import NO_TASK, Task

from prism_ros.planning.rerouting import K

_SWAP_GAIN_CELLS = 2
"""A swap must save more than this, so that tasks do not pass back and forth."""
_CANDIDATES = K("CAND", 6)
_REGRET_WEIGHT = K("REG", 0.5)
_LENGTH_WEIGHT = K("LEN", 0.0)
_CELLS_PER_RELEASE_TIME = 0.1
"""A task counts as farther the later it was released, so that no task waits for ever."""

_Numbers = NDArray[np.int64]


@dataclass(frozen=True)
class Worker:
    name: str
    vertex: Vertex
    task_id: int = NO_TASK
    """The task whose start it is going to."""
    busy_until_vertex: Vertex = NO_VERTEX
    """The goal of the task that it has started."""


class Allocator:
    """Gives each free robot a near task, and swaps unstarted tasks where that saves travel.

    The rule "manhattan" is the paper's. The rule "distance" measures the true way, and leaves a
    task for later when another task ends near its start.
    """

    def __init__(
        self,
        grid: Grid,
        rule: Literal["distance", "manhattan"] = "distance",
        distances: Distances | None = None,
    ) -> None:
        self._grid = grid
        self._by_manhattan = rule == "manhattan"
        self._distances = distances or Distances(grid)

    def assign(self, workers: Sequence[Worker], tasks: Sequence[Task]) -> dict[str, int]:
        """Return the next task of each worker that is not busy, leaving out those with none.

        `tasks` are the released ones that nobody has started.
        """
        free = [worker for worker in workers if worker.busy_until_vertex == NO_VERTEX]
        if not free or not tasks:
            return {}
        stride = self._grid.stride
        starts = np.array([task.start[1] * stride + task.start[0] for task in tasks])
        index_of = {task.id: index for index, task in enumerate(tasks)}
        held = [index_of.pop(worker.task_id, NO_TASK) for worker in free]
        is_open = np.ones(len(tasks), bool)
        is_open[[index for index in held if index != NO_TASK]] = False
        if index_of and NO_TASK in held:
            goals = np.array([task.goal[1] * stride + task.goal[0] for task in tasks])
            busy = np.array(
                [w.busy_until_vertex for w in workers if w.busy_until_vertex != NO_VERTEX], int
            )
            lateness = _CELLS_PER_RELEASE_TIME * np.array([task.release for task in tasks])
            for position, worker in enumerate(free):
                if held[position] == NO_TASK and is_open.any():
                    ways = self._ways(worker.vertex, starts)
                    choices = np.flatnonzero(is_open & (ways < UNREACHABLE))
                    if len(choices):
                        costs = ways[choices] + lateness[choices]
                        held[position] = self._choose(
                            choices, costs, starts, goals, busy, len(workers)
                        )
                        is_open[held[position]] = False
        self._swap(held, np.array([worker.vertex for worker in free]), starts)
        return {w.name: tasks[i].id for w, i in zip(free, held, strict=True) if i != NO_TASK}

    def nearest_parking(self, vertex: Vertex, spots: Iterable[Vertex]) -> Vertex:
        """Return the nearest of the unclaimed parking `spots`, or NO_VERTEX if none is in reach."""
        table = self._distances.to(vertex)
        in_reach = [spot for spot in spots if table[spot] < UNREACHABLE]
        return min(in_reach, key=table.__getitem__, default=NO_VERTEX)

    def _choose(
        self,
        choices: _Numbers,
        costs: NDArray[np.float64],
        starts: _Numbers,
        goals: _Numbers,
        busy: _Numbers,
        robots: int,
    ) -> int:
        nearest = np.argsort(costs, kind="stable")[:_CANDIDATES]
        if self._by_manhattan or len(nearest) == 1:
            return int(choices[nearest[0]])
        scores = []
        for index, cost in zip(choices[nearest], costs[nearest], strict=True):
            table = self._distances.array(int(starts[index]))
            from_goals = table[goals]
            length, from_goals[index] = from_goals[index], UNREACHABLE
            regret = min(from_goals.min(), table[busy].min(initial=UNREACHABLE))
            if len(choices) <= K("END", 2.0) * robots:
                cost -= _LENGTH_WEIGHT * length
            scores.append(cost - _REGRET_WEIGHT * regret)
        return int(choices[nearest[np.argmin(scores)]])

    def _swap(self, held: list[int], vertices: _Numbers, starts: _Numbers) -> None:
        """Exchange tasks, or hand them to workers with none, until no exchange saves travel."""
        # ways[i, j] is from worker j to the task that worker i holds.
        ways = np.zeros((len(held), len(held)), np.int64)
        for position, index in enumerate(held):
            if index != NO_TASK:
                ways[position] = self._ways(int(starts[index]), vertices)
        swapped = True
        while swapped:
            swapped = False
            for one in range(len(held)):
                if held[one] == NO_TASK:
                    continue
                gains = ways[one, one] + ways.diagonal() - ways[one] - ways[:, one]
                other = int(gains.argmax())
                if gains[other] > _SWAP_GAIN_CELLS:
                    held[one], held[other] = held[other], held[one]
                    ways[[one, other]] = ways[[other, one]]
                    swapped = True

    def _ways(self, origin: Vertex, vertices: _Numbers) -> _Numbers:
        ways = self._distances.array(origin)[vertices].astype(np.int64)
        if not self._by_manhattan:
            return ways
        rows, columns = np.divmod(vertices, self._grid.stride)
        column, row = self._grid.cell(origin)
        return np.where(ways < UNREACHABLE, abs(columns - column) + abs(rows - row), ways)
