"""The task allocator. It is central, as in the paper, and plays no part in safety."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from prism_ros.planning.search.distances import UNREACHABLE, Distances
from prism_ros.world.grid import NO_VERTEX, Cell, Grid, Vertex
from prism_ros.world.tasks import NO_TASK, Task

_SWAP_GAIN_CELLS = 2
"""To take a task from a robot must save more than this, or it would pass back and forth."""
_CANDIDATES = 5
_REGRET_WEIGHT = 0.7
"""How much sooner a task is taken for each cell between its start and the nearest goal."""
_MAX_REGRET_CELLS = 200
_CELLS_PER_RELEASE_TIME = 0.1
"""A task counts as farther the later it was released, so that no task waits for ever."""

_LAST_TASKS_A_ROBOT = 2
_LENGTH_WEIGHT = 0.4
"""How much sooner one of the last tasks is taken for each cell of its length."""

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
    task for later when another task ends near its start. With `long_first` it also begins
    the last tasks by length, so that the fleet does not end by waiting for one robot.
    """

    def __init__(
        self,
        grid: Grid,
        rule: Literal["distance", "manhattan"] = "distance",
        distances: Distances | None = None,
        long_first: bool = False,
    ) -> None:
        self._grid, self._long_first = grid, long_first
        self._by_manhattan = rule == "manhattan"
        self._distances = distances or Distances(grid)

    def assign(
        self,
        workers: Sequence[Worker],
        tasks: Sequence[Task],
        may_do: Callable[[Worker, Task], bool] | None = None,
    ) -> dict[str, int]:
        """Return the next task of each worker that is not busy, leaving out those with none.

        `tasks` are the released ones that nobody has started.
        """
        free = [worker for worker in workers if worker.busy_until_vertex == NO_VERTEX]
        if not free or not tasks:
            return {}
        starts = self._vertices([task.start for task in tasks])
        unheld = {task.id: index for index, task in enumerate(tasks)}
        held = [unheld.pop(worker.task_id, NO_TASK) for worker in free]
        barred = np.zeros((len(free), len(tasks)), bool)
        if may_do is not None:
            barred[:] = [[not may_do(worker, task) for task in tasks] for worker in free]
        least_gains = np.array([0 if index == NO_TASK else _SWAP_GAIN_CELLS for index in held])
        if unheld and NO_TASK in held:
            is_open = np.ones(len(tasks), bool)
            is_open[[index for index in held if index != NO_TASK]] = False
            busy = [w.busy_until_vertex for w in workers if w.busy_until_vertex != NO_VERTEX]
            goals = np.append(self._vertices([task.goal for task in tasks]), np.array(busy, int))
            lateness = _CELLS_PER_RELEASE_TIME * np.array([task.release for task in tasks])
            for position, worker in enumerate(free):
                if held[position] == NO_TASK and is_open.any():
                    ways = self._ways(worker.vertex, starts)
                    choices = np.flatnonzero(is_open & (ways < UNREACHABLE) & ~barred[position])
                    if len(choices):
                        is_late = len(choices) <= _LAST_TASKS_A_ROBOT * len(workers)
                        weight = _LENGTH_WEIGHT if self._long_first and is_late else 0.0
                        costs = ways + lateness
                        held[position] = self._choose(choices, costs, starts, goals, weight)
                        is_open[held[position]] = False
        self._swap(held, least_gains, np.array([worker.vertex for worker in free]), starts, barred)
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
        length_weight: float,
    ) -> int:
        """Return the index of the task to take. `goals` are where robots will become free."""
        nearest: list[int] = choices[
            np.argsort(costs[choices], kind="stable")[:_CANDIDATES]
        ].tolist()
        if self._by_manhattan or len(nearest) == 1:
            return nearest[0]

        def cost_less_regret(index: int) -> float:
            from_goals = self._distances.array(int(starts[index]))[goals]
            cost = costs[index] - length_weight * from_goals[index]
            from_goals[index] = UNREACHABLE
            return float(cost - _REGRET_WEIGHT * min(from_goals.min(), _MAX_REGRET_CELLS))

        return min(nearest, key=cost_less_regret)

    def _vertices(self, cells: Sequence[Cell]) -> _Numbers:
        stride = self._grid.stride
        return np.array([row * stride + column for column, row in cells], np.int64)

    def _swap(
        self,
        held: list[int],
        least_gains: _Numbers,
        vertices: _Numbers,
        starts: _Numbers,
        barred: NDArray[np.bool_],
    ) -> None:
        """Exchange tasks, or hand them to workers with none, until no exchange saves travel."""
        # ways[i, j] is from worker j to the task that worker i holds.
        ways = np.zeros((len(held), len(held)), np.int64)
        for position, index in enumerate(held):
            if index != NO_TASK:
                ways[position] = self._ways(int(starts[index]), vertices)
                ways[position, barred[:, index]] = UNREACHABLE
        swapped = True
        while swapped:
            swapped = False
            for one in range(len(held)):
                if held[one] == NO_TASK:
                    continue
                gains = ways[one, one] + ways.diagonal() - ways[one] - ways[:, one]
                gains -= np.maximum(least_gains, least_gains[one])
                other = int(gains.argmax())
                if gains[other] > 0:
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
