"""The high level of CBS: a best-first search over sets of constraints."""

import heapq
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from prism_ros.planning.cbs.conflicts import Branch, Conflict, Routes, Splitter, plain_branch
from prism_ros.planning.cbs.cover import least_total_delay
from prism_ros.planning.cbs.routes import Mdd, Restriction, Route, Router
from prism_ros.planning.problem import Budget, Problem, VirtualAgent
from prism_ros.planning.search.distances import Distances
from prism_ros.planning.search.reservations import NEVER, Reservations

_PAIR_EXPANSIONS = 8
_MAX_BYTES = 300 << 20
"""A search gives up before its tree, by a rough estimate, takes more memory than this."""


@dataclass(eq=False, slots=True)
class Node:
    routes: dict[str, Route]
    conflicts: list[Conflict]
    cost: int
    bound: int
    """No plan below this node costs less."""
    deadlines: Mapping[str, int] = field(default_factory=dict)
    pair_delays: dict[tuple[str, str], int] | None = None


class CbsContext:
    """What all the trees of one problem share."""

    def __init__(self, problem: Problem, distances: Distances, budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self.router = Router(budget)
        self.splitter = Splitter(self.router, distances)
        self.tree_bytes = 0
        self._pair_delays: dict[tuple[Mdd, Mdd], int] = {}

    @property
    def exhausted(self) -> bool:
        return self.budget.exhausted or self.tree_bytes + self.router.mdd_bytes > _MAX_BYTES

    def pair_delay(self, pair: Routes) -> int:
        """Return a lower bound on what it costs two robots to avoid each other alone."""
        first, second = (route.mdd for route in pair.values())
        if (first, second) not in self._pair_delays:
            tree = ConflictTree(self, pair, Reservations(self.problem.grid), {})
            tree_bytes = self.tree_bytes
            tree.search(_PAIR_EXPANSIONS)
            self.tree_bytes = tree_bytes + 200
            self._pair_delays[first, second] = tree.bound - first.cost - second.cost
        return self._pair_delays[first, second]


class ConflictTree:
    """One search for conflict-free routes. Paths of other robots in `table` only break ties."""

    def __init__(
        self,
        context: CbsContext,
        routes: Routes,
        table: Reservations,
        virtual_agents: Mapping[str, VirtualAgent],
    ) -> None:
        self._context = context
        self._table = table
        self._virtual_agents = virtual_agents
        self._open: list[tuple[int, int, int, Node]] = []
        self._pushed = 0
        cost = sum(route.mdd.cost for route in routes.values())
        root = Node(dict(routes), [], cost, cost)
        self._load(root)
        for name, route in routes.items():
            root.conflicts += self._conflicts_of(name, route)
        root.conflicts = list(dict.fromkeys(root.conflicts))
        self._push(root)

    @property
    def bound(self) -> int:
        """The least cost that a plan can still have; NEVER once it is proved that none exists."""
        return self._open[0][0] if self._open else NEVER

    def search(self, max_expansions: float = math.inf) -> Routes | None:
        """Return optimal routes, which are then in the table, or None if it stopped short."""
        expansions = 0
        while self._open and expansions < max_expansions and not self._context.exhausted:
            node = self._open[0][-1]
            branches = self._virtual_branch(node)
            conflicts = [c for c in node.conflicts if c[1] in node.routes and c[2] in node.routes]
            if not branches and not conflicts and not (branches := self._rotation_branches(node)):
                self._load(node)
                return node.routes
            heapq.heappop(self._open)
            self._context.budget.spend(20 + 4 * len(conflicts) + len(node.routes) // 4)
            if not branches and node.pair_delays is None and len(node.routes) > 2:
                self._estimate(node, conflicts)
                self._push(node)
                continue
            expansions += 1
            self._expand(node, branches or self._split(node, conflicts))
        return None

    def _virtual_branch(self, node: Node) -> list[Branch]:
        """Return the one child of a conflict with a virtual agent, whose path cannot change."""
        for step, first, second, swap in node.conflicts if self._virtual_agents else ():
            name, source = (second, first) if first in self._virtual_agents else (first, second)
            if agent := self._virtual_agents.get(source):
                branch = plain_branch(name, node.routes[name], step, source, swap)
                return [branch._replace(restriction=Restriction(virtual_agent=agent))]
        return []

    def _rotation_branches(self, node: Node) -> list[Branch]:
        """Return a child for each robot in a rotation cycle, since any one of them can break it."""
        if self._context.problem.rotations:
            return []
        self._load(node)
        for name, route in node.routes.items():
            self._context.budget.spend(len(route.path) // 2)
            for step, others in self._table.rotations(route.path):
                cycle = (name, *others)
                if all(robot in node.routes or robot in self._virtual_agents for robot in cycle):
                    return [
                        plain_branch(robot, node.routes[robot], step, cycle[index - 1], True)
                        for index, robot in enumerate(cycle)
                        if robot in node.routes
                    ]
        return []

    def _estimate(self, node: Node, conflicts: list[Conflict]) -> None:
        node.pair_delays = {
            pair: self._context.pair_delay({name: node.routes[name] for name in pair})
            for pair in dict.fromkeys((c.first, c.second) for c in conflicts)
        }
        if max(node.pair_delays.values()) > NEVER // 2:
            node.bound = NEVER
        else:
            node.bound = max(node.bound, node.cost + least_total_delay(node.pair_delays))

    def _split(self, node: Node, conflicts: list[Conflict]) -> list[Branch]:
        if delays := node.pair_delays:
            conflicts = [c for c in conflicts if delays[c.first, c.second]] or conflicts
        splitter = self._context.splitter
        return splitter.branches(splitter.most_pressing(conflicts, node.routes), node.routes)

    def _expand(self, node: Node, branches: list[Branch]) -> None:
        children = []
        for branch in branches:
            child = self._child(node, branch)
            if child is None:
                continue
            better = child.cost == node.cost and len(child.conflicts) < len(node.conflicts)
            if better and branch.restriction.virtual_agent is None:
                # A bypass: take the better path without the rule, and so without branching.
                mdd = node.routes[branch.name].mdd
                child.routes[branch.name] = child.routes[branch.name]._replace(mdd=mdd)
                child.deadlines = node.deadlines
                children = [child]
                break
            children.append(child)
        for child in children:
            self._push(child)

    def _child(self, node: Node, branch: Branch) -> Node | None:
        name, old = branch.name, node.routes[branch.name]
        if branch.restriction.min_cost > node.deadlines.get(name, NEVER):
            return None
        self._load(node, without=name)
        route = self._context.router.restrict(old, branch.restriction, self._table)
        if route is None or route.mdd.cost > node.deadlines.get(name, NEVER):
            return None
        route = route._replace(constraints=(*old.constraints, branch.constraint))
        conflicts = [c for c in node.conflicts if c.first != name and c.second != name]
        conflicts += self._conflicts_of(name, route)
        self._context.tree_bytes += 500 + 8 * (
            len(route.path) + 4 * len(node.routes) + 8 * len(conflicts)
        )
        cost = node.cost + route.mdd.cost - old.mdd.cost
        deadlines = node.deadlines
        if branch.deadline is not None:
            robot, step = branch.deadline
            deadlines = {**deadlines, robot: min(step, deadlines.get(robot, NEVER))}
        return Node({**node.routes, name: route}, conflicts, cost, max(cost, node.bound), deadlines)

    def _conflicts_of(self, name: str, route: Route) -> list[Conflict]:
        self._context.budget.spend(len(route.path) // 2)
        return [
            Conflict(step, min(name, other), max(name, other), swap)
            for other, step, swap in self._table.collisions(route.path)
            if other != name
        ]

    def _load(self, node: Node, without: str | None = None) -> None:
        """Make the table hold the node's paths."""
        table = self._table
        for name, route in node.routes.items():
            if name != without and table.paths.get(name) is not route.path:
                table.add(name, route.path)
                self._context.budget.spend(2 * len(route.path))
        if without is not None and without in table.paths:
            table.remove(without)

    def _push(self, node: Node) -> None:
        if node.bound < NEVER:
            self._pushed += 1
            heapq.heappush(self._open, (node.bound, len(node.conflicts), -self._pushed, node))
