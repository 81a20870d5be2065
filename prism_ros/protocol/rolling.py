"""Which networks plan over a rolling horizon, and what their members ask of that planner."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from prism_ros.planning.problem import Constraint, Path
from prism_ros.planning.search.distances import Distances
from prism_ros.planning.window.placement import Robot
from prism_ros.planning.window.planner import Effort
from prism_ros.protocol import progress
from prism_ros.protocol.queues import Queues
from prism_ros.protocol.records import Member
from prism_ros.protocol.targets import choose_targets
from prism_ros.world.lanes import lanes_of

CROWD_ROBOTS = 10
CROWD_MEMORY_STEPS = 64
"""A robot is in a crowd for this long after it has planned in a network of more than those."""

_CROWD = Effort(
    window=8,
    work_per_new_path=350,
    work_per_moving_robot=10,
    tries_per_step=1,
    most_tries=4,
    shorten_chance=0.1,
    revisits_old_delays=False,
)
_LIFELONG = Effort(
    window=64,
    work_per_new_path=3000,
    work_per_moving_robot=200,
    tries_per_step=5,
    most_tries=10,
    shorten_chance=1.0,
    revisits_old_delays=True,
)
"""Robots that never rest gain most from seeing, a whole trip ahead, where the traffic will be."""
_LARGE_CROWD_ROBOTS = 150
_LARGE_CROWD = Effort(
    window=16,
    work_per_new_path=1200,
    work_per_moving_robot=20,
    tries_per_step=1,
    most_tries=5,
    shorten_chance=0.2,
    revisits_old_delays=True,
)
"""In a network of more than those, delays are long and there is far more to gain."""
_WAKING_SHARE = 0.5
"""A detour round robots at rest often meets more of them, so waking one counts for less."""
_LAST_STALLED_REPLAN = 3
"""After more than these, only the cascade plans. The progress guarantee rests on that."""


def suits(members: Sequence[Member], now: int) -> bool:
    return progress.stalled_replans_of(members) <= _LAST_STALLED_REPLAN and not any(
        progress.is_committed(member, now) for member in members
    )


def chance_to_count(members: Sequence[Member]) -> float:
    """A crowd is slower to give up, since the cascade and a rendezvous may move all of it."""
    if progress.stalled_replans_of(members) < _LAST_STALLED_REPLAN:
        return 1.0
    return CROWD_ROBOTS / (len(members) + max(len(member.packets) for member in members))


def effort_for(members: Sequence[Member], robots: Sequence[Robot]) -> Effort:
    """Each stalled replan doubles the window, in case that hid what went wrong."""
    if not all(robot.parks for robot in robots):
        return _LIFELONG
    effort = _LARGE_CROWD if len(members) > _LARGE_CROWD_ROBOTS else _CROWD
    return effort._replace(window=effort.window << progress.stalled_replans_of(members))


def robots_of(
    members: Sequence[Member],
    driving_on: Collection[str],
    cut_off: Collection[int],
    distances: Distances,
    queues: Queues,
) -> list[Robot]:
    """A member that drives on need only touch its goal, unless it has to queue for a dead end."""
    lanes, wanted = lanes_of(distances.grid), Counter(member.goal for member in members)
    parking = [
        index
        for index, member in enumerate(members)
        if member.name not in driving_on
        or index in cut_off
        or member.vertex == member.goal
        or queues.is_shut(member)
        or (wanted[member.goal] > 1 and lanes.dead_end(member.goal))
    ]
    stranded = {place for place, index in enumerate(parking) if index in cut_off}
    spots = choose_targets([members[i] for i in parking], stranded, (), distances, (), queues)
    targets = dict(zip(parking, spots, strict=True))
    return [
        Robot(
            targets.get(index, member.goal),
            index in targets,
            member.path,
            int(member.idle_steps * _WAKING_SHARE),
            (p.path[-1] for p in member.packets if p.is_infinite) if member.packets else (),
        )
        for index, member in enumerate(members)
    ]


def following(
    members: Sequence[Member], paths: Sequence[Path], gave_way: Mapping[int, int], now: int
) -> tuple[Member, ...]:
    """Give the members their paths. One that gave way to a moving robot gains a constraint."""
    planned = list(members)
    for index, (member, path) in enumerate(zip(members, paths, strict=True)):
        if path != member.path:
            kept = {c.source: c for c in member.constraints if c.shifted(-now).allows(path)}
            if (other := gave_way.get(index)) is not None:
                found = _first_meeting(member.path, paths[other], members[other].name)
                if found is not None and found.allows(path):
                    kept[found.source] = found.shifted(now)
            planned[index] = member.changed(path=path, constraints=tuple(kept.values()))
    return tuple(planned)


def _first_meeting(path: Path, other: Path, source: str) -> Constraint | None:
    for step in range(1, min(len(path), len(other))):
        if path[step] == other[step]:
            return Constraint(path[step], step, source)
        if path[step] == other[step - 1] and path[step - 1] == other[step]:
            return Constraint(path[step], step, source, path[step - 1])
    return None
