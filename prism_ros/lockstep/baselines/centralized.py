"""The centralized baseline: optimal CBS over the whole fleet, again whenever a goal changes."""

from collections.abc import Callable

from prism_ros.lockstep.limits import Limits
from prism_ros.lockstep.record import LockstepRecord
from prism_ros.lockstep.task_board import TaskBoard
from prism_ros.planning.cbs.solver import solve_cbs
from prism_ros.planning.fallback.exhaustive import search_exhaustively
from prism_ros.planning.fallback.lacam import JointProblem
from prism_ros.planning.problem import Budget, Outcome, Path, Problem, Request, Solution
from prism_ros.planning.search.distances import Distances
from prism_ros.protocol.records import Member, remaining
from prism_ros.protocol.targets import choose_targets
from prism_ros.runs.schema import RunStatus
from prism_ros.world.fleet import Fleet

_PROOF_MAX_ROBOTS = 5
_PROOF_WORK = 100_000

_FAILURES: dict[Outcome, tuple[RunStatus, str]] = {
    Outcome.INFEASIBLE: ("unsolvable", "no moves take all robots to their present goals"),
    Outcome.OUT_OF_BUDGET: ("timeout", "CBS reached its limit of time or memory first"),
}


def run_centralized(fleet: Fleet, limits: Limits) -> LockstepRecord:
    should_stop = limits.out_of_time
    distances = Distances(fleet.grid)
    board = TaskBoard(fleet, distances)
    paths: list[Path] = [(fleet.grid.vertex(robot.start),) for robot in fleet.robots]
    trails = [list(path) for path in paths]
    planned_for, replans, now = None, 0, 0
    outcome = Outcome.OUT_OF_BUDGET
    while not should_stop():
        board.update([path[0] for path in paths], now)
        aims = [(aim.goal, aim.resting) for aim in board.aims]
        if now >= limits.last_step and not all(aim.resting for aim in board.aims):
            break
        if aims != planned_for:
            planned_for = aims
            members = [
                Member(robot.name, goal, resting, path)
                for robot, (goal, resting), path in zip(fleet.robots, aims, paths, strict=True)
            ]
            targets = choose_targets(members, (), (), distances)
            if targets != [path[-1] for path in paths]:
                requests = tuple(
                    Request(member.name, member.vertex, target, member.path)
                    for member, target in zip(members, targets, strict=True)
                )
                solution = _solve(Problem(fleet.grid, requests), distances, should_stop)
                if not solution.solved:
                    outcome = solution.outcome
                    break
                paths = [solution.paths[robot.name] for robot in fleet.robots]
                replans += 1
        steps = 1
        if all(len(path) == 1 for path in paths):
            if board.next_event is None:
                outcome = Outcome.SOLVED
                break
            steps = limits.step_of(board.next_event) - now
        if now >= limits.last_step:
            break
        now += steps
        paths = [remaining(path, steps) for path in paths]
        for trail, path in zip(trails, paths, strict=True):
            trail += path[:1] * steps
    status: RunStatus
    if outcome is Outcome.SOLVED:
        status = "solved" if all(log.finished is not None for log in board.logs) else "partial"
    else:
        status, reason = _FAILURES[outcome]
        board.close(limits.reason(now) if now >= limits.last_step else reason)
    return LockstepRecord(status, trails, board.logs, {"replans": replans})


def _solve(problem: Problem, distances: Distances, should_stop: Callable[[], bool]) -> Solution:
    """CBS searches for ever where no plan exists, so a small hard problem is first checked."""
    if len(problem.requests) <= _PROOF_MAX_ROBOTS:
        solution = solve_cbs(problem, distances, Budget(_PROOF_WORK, should_stop))
        if solution.outcome is not Outcome.OUT_OF_BUDGET:
            return solution
        starts = tuple(request.start for request in problem.requests)
        goals = tuple(request.goal for request in problem.requests)
        tables = [distances.to(goal) for goal in goals]
        joint = JointProblem(problem.grid, starts, tables, goals.__eq__, problem.rotations)
        outcome, _ = search_exhaustively(joint, goals.__eq__, Budget(_PROOF_WORK, should_stop))
        if outcome is Outcome.INFEASIBLE:
            return Solution(outcome)
    return solve_cbs(problem, distances, Budget(should_stop=should_stop))
