"""The low level of CBS: a robot's cheapest paths under its rules, shared across the tree."""

from collections import OrderedDict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from prism_ros.planning.problem import Budget, Constraint, Path, VirtualAgent
from prism_ros.planning.search.bitboards import layer_work, suits_bitboards
from prism_ros.planning.search.layers import Layers, narrow, reach_goal, trace
from prism_ros.planning.search.reservations import Reservations
from prism_ros.planning.search.rules import Move, Rules
from prism_ros.planning.search.single_agent import a_star, descend
from prism_ros.world.grid import Vertex

_LAYER_CACHE_BYTES = 64 << 20


class Restriction(NamedTuple):
    """What one branch of the conflict tree adds to one robot's rules."""

    visits: tuple[tuple[int, Vertex], ...] = ()
    moves: tuple[tuple[int, Move], ...] = ()
    boards: tuple[tuple[int, int], ...] = ()
    closing: tuple[Vertex, int] | None = None
    min_cost: int = 0
    virtual_agent: VirtualAgent | None = None

    def applied(self, rules: Rules) -> Rules:
        if self.visits:
            rules = rules.without_vertices(self.visits)
        if self.moves:
            rules = rules.without_moves(self.moves)
        if self.boards:
            rules = rules.without_boards(dict(self.boards))
        if self.closing:
            rules = rules.closing(*self.closing)
        if self.min_cost > rules.min_cost:
            rules = replace(rules, min_cost=self.min_cost)
        return rules.avoiding(self.virtual_agent) if self.virtual_agent else rules


@dataclass(eq=False, slots=True)
class Diagram:
    """The cheapest paths under one set of rules. Subtrees that add the same rule share one."""

    rules: Rules
    cost: int
    forced: bytes = b""
    """For each step, whether all these paths are on one vertex. Empty until it is needed."""
    restricted: dict[Restriction, "Diagram | None"] = field(default_factory=dict)


class Route(NamedTuple):
    """A robot in one node of the conflict tree."""

    diagram: Diagram
    path: Path
    constraints: tuple[Constraint, ...] = ()


class Router:
    """Finds routes, and holds the layers of the diagrams that were used last."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.diagram_bytes = 0
        self._layers: OrderedDict[Diagram, Layers] = OrderedDict()
        self._cached_bytes = 0

    def first_route(self, rules: Rules, present: Path, avoid: Reservations) -> Route | None:
        """Return a cheapest route, on the `present` path if that is one."""
        cost = len(present) - 1
        valid = (
            present[:1] + present[-1:] == (rules.start, rules.goal)
            and cost >= rules.earliest_rest()
            and rules.first_breach(present) is None
        )
        self.budget.spend(10 + len(present) // 2)
        if valid and cost == rules.table[rules.start]:
            return Route(Diagram(rules, cost), present)
        route = self._solve(rules, avoid, may_descend=True)
        if route is not None and valid and route.diagram.cost == cost:
            return Route(route.diagram, present)
        return route

    def restrict(self, route: Route, restriction: Restriction, avoid: Reservations) -> Route | None:
        """Return a cheapest route under one more restriction, or None if there is none."""
        known, rules = route.diagram.restricted, route.diagram.rules
        if restriction not in known:
            board_bytes = sum(board.bit_length() // 8 + 100 for _, board in restriction.boards)
            self.diagram_bytes += 2 * board_bytes + 350 * len(restriction.visits)
            unhindered = route.diagram.cost == rules.table[rules.start]
            found = self._solve(restriction.applied(rules), avoid, may_descend=unhindered)
            known[restriction] = None if found is None else found.diagram
            return found
        diagram = known[restriction]
        if diagram is None:
            return None
        if not suits_bitboards(rules.grid):
            path = a_star(diagram.rules, self.budget, None, avoid)
            return None if path is None else Route(diagram, path)
        return self._pick(diagram, avoid)

    def layers(self, diagram: Diagram) -> Layers:
        """Return the vertices of the diagram's paths at each step."""
        if diagram in self._layers:
            self._layers.move_to_end(diagram)
            return self._layers[diagram]
        reachable = reach_goal(diagram.rules, self.budget)
        assert reachable is not None, "a diagram holds at least one path"
        return self._keep(diagram, reachable)

    def is_forced(self, diagram: Diagram, step: int) -> bool:
        """Tell whether every cheapest path is on one vertex at `step`, as far as is known."""
        if step >= diagram.cost:
            return True
        if not suits_bitboards(diagram.rules.grid):
            return False
        if not diagram.forced:
            diagram.forced = bytes(not layer & (layer - 1) for layer in self.layers(diagram))
            self.budget.spend(diagram.cost * layer_work(diagram.rules.grid) // 4)
        return bool(diagram.forced[step])

    def _solve(self, rules: Rules, avoid: Reservations, may_descend: bool) -> Route | None:
        ruled_steps = len(rules.vertices) + len(rules.moves) + len(rules.boards)
        self.diagram_bytes += 1000 + 40 * ruled_steps
        path = descend(rules, self.budget, None, avoid) if may_descend else None
        if path is None and not suits_bitboards(rules.grid):
            path = a_star(rules, self.budget, None, avoid)
        elif path is None and (reachable := reach_goal(rules, self.budget)):
            diagram = Diagram(rules, len(reachable) - 1)
            self._keep(diagram, reachable)
            return self._pick(diagram, avoid)
        return None if path is None else Route(Diagram(rules, len(path) - 1), path)

    def _pick(self, diagram: Diagram, avoid: Reservations) -> Route:
        clear = narrow(self.layers(diagram), diagram.rules, self.budget, avoid=avoid)
        self.budget.spend(diagram.cost)
        return Route(diagram, trace(clear, diagram.rules, avoid=avoid))

    def _keep(self, diagram: Diagram, reachable: Layers) -> Layers:
        layers = self._layers[diagram] = narrow(reachable, diagram.rules, self.budget)
        self._cached_bytes += _bytes_of(diagram)
        while self._cached_bytes > _LAYER_CACHE_BYTES:
            self._cached_bytes -= _bytes_of(self._layers.popitem(last=False)[0])
        return layers


def _bytes_of(diagram: Diagram) -> int:
    return (diagram.cost + 1) * (40 + diagram.rules.grid.vertex_count // 8)
