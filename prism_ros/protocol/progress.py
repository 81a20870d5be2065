"""The progress guarantee across networks (see docs/algorithm.md for the argument).

Networks that cannot hear each other can undo each other's plans for ever. So robots count
setbacks: plans given up while nobody in the network gains ground. After too many, the network
holds a muster. It goes as a group to the goals of the robots that it has been clashing with,
takes along everyone it meets, and only then plans, once, for all of them.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from random import Random

import numpy as np

from prism_ros.planning.problem import Constraint, Path, trimmed
from prism_ros.planning.search.distances import UNREACHABLE, Distances, Table
from prism_ros.protocol.records import Member, Progress
from prism_ros.world.grid import NO_VERTEX, Grid, Vertex

PATIENCE = 8
"""The setbacks before the first muster, and between one muster and the next."""

_RECOUNT_CHANCE = 0.05
_ROAM_CHANCE = 0.5


def setbacks_of(members: Sequence[Member]) -> int:
    return max(member.progress.setbacks for member in members)


def is_pledged(member: Member, now: int) -> bool:
    """Whether it is to follow its path, even if that does not lead to its goal."""
    return now < member.progress.until


def is_mustering(members: Sequence[Member]) -> bool:
    return any(member.progress.rally != NO_VERTEX for member in members)


def renewed(member: Member) -> Member:
    """Forget the record of an earlier goal."""
    if member.progress.goal == member.goal:
        return member
    return replace(member, progress=Progress(member.goal, UNREACHABLE))


def note_replan(
    members: Sequence[Member],
    changed: Collection[int],
    failed: bool,
    distances: Distances,
    random: Random,
) -> list[Member]:
    """Record that the members `changed` gave up their paths, or that no plan was found."""
    ways = [distances.to(member.goal)[member.vertex] for member in members]
    if any(way < member.progress.closest for way, member in zip(ways, members, strict=True)):
        return [
            _with_progress(
                m, Progress(m.goal, min(way, m.progress.closest), until=m.progress.until)
            )
            for way, m in zip(ways, members, strict=True)
        ]
    # Real robots may replan many times before they get to move, which should seldom count.
    unmoved = all(members[i].vertex == members[i].progress.setback_vertex for i in changed)
    if unmoved and not failed and random.random() >= _RECOUNT_CHANCE:
        return list(members)
    setbacks, met = setbacks_of(members) + 1, _met(members)
    return [
        _with_progress(m, replace(m.progress, setbacks=setbacks, setback_vertex=m.vertex, met=met))
        for m in members
    ]


def call_muster(members: Sequence[Member]) -> list[Member]:
    """Have the network gather on its first member, and then call on those that it has met."""
    calling = replace(members[0].progress, rally=members[0].vertex, calls=_met(members), until=0)
    return [_with_progress(members[0], calling), *members[1:]]


def continue_muster(
    members: Sequence[Member], now: int, distances: Distances, random: Random
) -> list[Member]:
    """Lead every member to the rally vertex or on to the next; after the last, end the muster."""
    musters = [m.progress for m in members if m.progress.rally != NO_VERTEX]
    lead = max(
        musters, key=lambda progress: (progress.setbacks, -len(progress.calls), progress.until)
    )
    present = {member.goal for member in members}
    rally, calls = lead.rally, [call for call in lead.calls if call not in present]
    until, setbacks = max(p.until for p in musters if p.rally == rally), setbacks_of(members)
    starts = [member.vertex for member in members]
    paths = _gather(distances.grid, starts, distances.to(rally))
    has_gathered = now >= until and all(len(path) == 1 for path in paths)
    if has_gathered:
        way = distances.to(starts[0])
        calls = sorted((c for c in calls if way[c] < UNREACHABLE), key=way.__getitem__)
        if calls:
            rally = calls.pop(0)
        elif (rally := _roam(distances, starts[0], setbacks, random)) != NO_VERTEX:
            # The count seeds the next draw, which must differ even on the same cell and clock.
            setbacks += 1
        if rally != NO_VERTEX:
            paths = _gather(distances.grid, starts, distances.to(rally))
    # A leg takes at least a step, so that others have time to arrive.
    steps = max(map(len, paths))
    if has_gathered or steps > 1:
        until = max(until, now + steps)
    shared = Progress(
        setbacks=setbacks,
        met=_met(members),
        rally=rally,
        calls=tuple(calls),
        until=0 if rally == NO_VERTEX else until,
    )
    return [
        replace(
            member,
            path=path,
            constraints=(),
            packets=(),
            progress=replace(shared, goal=member.goal, closest=member.progress.closest),
        )
        for member, path in zip(members, paths, strict=True)
    ]


def pledge(members: Sequence[Member], now: int) -> list[Member]:
    """Bind the members to their paths, and to keep packets on each other until all have ended."""
    until = now + max(len(member.path) for member in members) - 1
    if until == now:
        return list(members)
    ends = [Constraint(member.path[-1], until, member.name) for member in members]
    return [
        replace(
            member,
            constraints=(*member.constraints, *ends[:index]),
            progress=replace(member.progress, until=until),
        )
        for index, member in enumerate(members)
    ]


def _with_progress(member: Member, progress: Progress) -> Member:
    return member if progress == member.progress else replace(member, progress=progress)


def _met(members: Sequence[Member]) -> tuple[Vertex, ...]:
    return tuple(sorted({goal for m in members for goal in (m.goal, *m.progress.met)}))


def _roam(distances: Distances, origin: Vertex, setbacks: int, random: Random) -> Vertex:
    """Perhaps pick one more place to look, from a range that doubles with each muster."""
    musters = setbacks // PATIENCE
    if musters < 2 or random.random() >= _ROAM_CHANCE:
        return NO_VERTEX
    nearby = np.flatnonzero(distances.array(origin) <= 1 << min(musters, 24))
    return int(nearby[random.randrange(len(nearby))])


def _gather(grid: Grid, starts: Sequence[Vertex], table: Table) -> list[Path]:
    """Move robots down `table` until they stand in one heap. Order is kept, so this cannot fail."""
    paths = [[start] for start in starts]
    occupied, moved = set(starts), True
    while moved:
        moved = False
        for path in sorted(paths, key=lambda path: table[path[-1]]):
            here = path[-1]
            straight = here - path[-2] if len(path) > 1 else 0
            for move in (straight, 1, -1, grid.stride, -grid.stride):
                if table[here + move] < table[here] and here + move not in occupied:
                    occupied.remove(here)
                    here, moved = here + move, True
                    occupied.add(here)
                    break
            path.append(here)
    return [trimmed(path) for path in paths]
