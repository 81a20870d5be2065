"""Finds a path for every robot that has none, however crowded it is."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from random import Random

from prism_ros.planning.fallback.lacam import JointProblem, search_lacam
from prism_ros.planning.problem import Budget, Path
from prism_ros.planning.search.reservations import NEVER
from prism_ros.planning.window.placement import Placement

_FAILURES_BEFORE_JOINT_SEARCH = 3
_FAILURES_BEFORE_STANDING = 6
_JOINT_ROBOTS = 5
_JOINT_WORK = 10_000


class Repair:
    """A robot with no path displaces its blockers. If that goes on, they are planned jointly.

    As a last resort it waits out the window. Robots that wait cannot meet, so a repair always ends.
    """

    def __init__(self, placement: Placement, random: Random, budget: Budget) -> None:
        self._placement = placement
        self._timetable = placement.timetable
        self._random = random
        self._budget = budget
        self._queue: deque[int] = deque()
        self._failures: Counter[int] = Counter()
        self._rivals: dict[int, list[int]] = defaultdict(list)
        """For each robot, those that it has displaced or been displaced by."""
        self._settled: set[int] = set()
        """Only a robot that has to stand may displace these."""

    def place_all(self, unplaced: Iterable[int]) -> None:
        queue, failures = self._queue, self._failures
        queue.extend(unplaced)
        while queue:
            index = queue[0]
            if index in self._timetable.paths:
                queue.popleft()
            elif failures[index] >= _FAILURES_BEFORE_STANDING or self._budget.exhausted:
                self._stand(index)
            elif not self._placement.place(index, NEVER):
                failures[index] += 1
                if failures[index] != _FAILURES_BEFORE_JOINT_SEARCH or not self._untangle(index):
                    self._displace_blockers(index)

    def _displace_blockers(self, index: int) -> None:
        """Go by how the last search ended: walled off by parked robots, or with no move left."""
        placement = self._placement
        if len(placement.search.layers) > self._timetable.window:
            blockers = [b for b in placement.break_through(index) if b not in self._settled]
        else:
            around = [b for b in placement.shutting_in() if b not in self._settled]
            self._random.shuffle(around)
            blockers = sorted(around, key=self._failures.__getitem__)[:1]
            if not blockers:
                placement.forget_obstacles(index)
        for blocker in blockers:
            if blocker < len(placement.robots):
                self._rivals[index].append(blocker)
                self._rivals[blocker].append(index)
        self._displace(blockers)

    def _untangle(self, index: int) -> bool:
        """Have the robot and its rivals pass each other, which one at a time they cannot."""
        robots, timetable = self._placement.robots, self._timetable
        rivals = [rival for rival in self._rivals[index] if rival not in self._settled]
        group = list(dict.fromkeys([index, *reversed(rivals)]))[:_JOINT_ROBOTS]
        goals = tuple(robots[member].goal for member in group)
        if not 1 < len(group) == len(set(goals)):
            return False
        starts = tuple(robots[member].path[0] for member in group)
        tables = [self._placement.distances.to(goal) for goal in goals]
        problem = JointProblem(timetable.grid, starts, tables, goals.__eq__, rotations=True)
        found, solved = search_lacam(problem, self._random, Budget(_JOINT_WORK))
        if not solved:
            return False
        paths = {
            member: path if robots[member].parks else self._to_first_touch(path)
            for member, path in zip(group, found, strict=True)
        }
        met = [other for m, path in paths.items() for other in timetable.met(path, robots[m].parks)]
        if not self._settled.isdisjoint(met):
            return False
        self._displace((*met, *group))
        self._settle(paths)
        return True

    @staticmethod
    def _to_first_touch(path: Path) -> Path:
        return (*path, path[-1])[: path.index(path[-1]) + 2]

    def _stand(self, index: int) -> None:
        timetable, (goal, _, path, _, _) = self._timetable, self._placement.robots[index]
        route = self._placement.distances.path(path[0], goal)
        assert route is not None, "every robot has a route"
        is_home = len(route) == 1
        wait = path[:1] * (1 if is_home else timetable.window + 1)
        self._displace(list(timetable.met(wait, is_home)))
        self._settle({index: wait + route[1:]})

    def _settle(self, paths: Mapping[int, Path]) -> None:
        for index, path in paths.items():
            self._timetable.add(index, path, self._placement.robots[index].parks)
        self._settled.update(paths)

    def _displace(self, robots: Iterable[int]) -> None:
        for index in robots:
            if index in self._timetable.paths:
                self._timetable.remove(index)
                if index < len(self._placement.robots):  # An outsider's path is only dropped.
                    self._queue.append(index)
