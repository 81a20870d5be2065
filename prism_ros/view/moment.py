"""Where everything is at one time of a replay, for figures that are drawn without a browser."""

import math
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from prism_ros.view.replay import Place, Replay, Track

PACKET_KINDS = ("bounded", "infinite")


@dataclass(frozen=True)
class RobotMoment:
    name: str
    index: int
    radius: float
    at: Place
    yaw: float | None
    path: list[Place]
    """From `at` to the end of its present task."""
    state: dict[str, Any]


class Timeline:
    """Looks up the state of a replay at any time."""

    def __init__(self, replay: Replay) -> None:
        self.replay = replay
        self._states = {track.name: list(track.whole_states()) for track in replay.tracks}
        self._jobs: dict[str, list[dict[str, Any]]] = defaultdict(list)
        done = [task for task in replay.tasks if None not in (task["started"], task["finished"])]
        for task in sorted(done, key=lambda task: task["finished"]):
            self._jobs[task["robot"]].append(task)

    def robots_at(self, time: float) -> dict[str, RobotMoment]:
        tracks = enumerate(self.replay.tracks)
        return {t.name: self._robot_at(index, t, time) for index, t in tracks if t.samples}

    def packet_counts(self, name: str) -> list[tuple[float, int, int]]:
        """Return (time, bounded, infinite) at the start, at each change and at the end."""
        counts = [(0.0, 0, 0)]
        for time, state in self._states[name]:
            held = len(state["bounded"]), len(state["infinite"])
            if held != counts[-1][1:]:
                counts.append((time, *held))
        return [*counts, (self.replay.duration, *counts[-1][1:])]

    def busiest_time(self) -> float:
        """Return the first time at which most robots are both at work and in radio contact."""
        gains: dict[float, int] = defaultdict(int, {0: 0})
        for states in self._states.values():
            before = 0
            for time, state in states[1:]:
                working = state.get("task") is not None
                score = working * (1 + bool(state["links"]) + bool(state["bounded"]))
                gains[time] += score - before
                before = score
        times = sorted(gains)
        return times[int(np.argmax(np.cumsum([gains[time] for time in times])))]

    def _robot_at(self, index: int, track: Track, time: float) -> RobotMoment:
        states = self._states[track.name]
        state = states[bisect_right(states, time, key=lambda entry: entry[0]) - 1][1]
        job = next((task for task in self._jobs[track.name] if task["finished"] > time), None)
        now = track.index_at(time)
        ahead = track.samples[now + 1 : track.index_at(job["finished"]) + 1 if job else None]
        at = track.place_at(time)
        guessed = {
            "activity": "driving" if job else "resting",
            "task": job["id"] if job and job["started"] <= time else None,
        }
        sample = track.samples[now]
        path = [at, *((later[1], later[2]) for later in ahead)]
        yaw = sample[3] if len(sample) > 3 else None
        return RobotMoment(track.name, index, track.radius, at, yaw, path, guessed | state)


def networks_of(robots: dict[str, RobotMoment]) -> dict[str, list[RobotMoment]]:
    """Group robots by leader. A robot on its own is no network."""
    groups = defaultdict(list)
    for robot in robots.values():
        groups[robot.state["leader"]].append(robot)
    return {leader: members for leader, members in groups.items() if leader and len(members) > 1}


def spanning_tree(members: list[RobotMoment]) -> list[tuple[Place, Place]]:
    """Return the shortest lines that join the members.

    Prim's algorithm on arrays: a graph of every pair is too slow to build for each frame.
    """
    points = np.array([complex(*member.at) for member in members])
    gaps = np.full(len(members), math.inf)
    nearest = np.zeros(len(members), int)
    outside = np.ones(len(members), bool)
    lines, newest = [], 0
    for _ in members[1:]:
        outside[newest] = False
        distances = np.abs(points - points[newest])
        closer = distances < gaps
        gaps[closer], nearest[closer] = distances[closer], newest
        newest = int(np.where(outside, gaps, math.inf).argmin())
        lines.append((members[nearest[newest]].at, members[newest].at))
    return lines


def first_cells(path: list[Place], length: float) -> list[Place]:
    for index in range(1, len(path)):
        length -= math.dist(path[index - 1], path[index])
        if length <= 0:
            return path[: index + 1]
    return path
