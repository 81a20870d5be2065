"""PRISM's three phases (the paper's Algorithm 2), with all robots stepping together."""

import time
from dataclasses import replace
from typing import Literal

from prism_ros.lockstep.limits import Limits
from prism_ros.lockstep.record import LockstepRecord
from prism_ros.lockstep.task_board import TaskBoard
from prism_ros.lockstep.trace import Trace
from prism_ros.planning.search.distances import Distances
from prism_ros.protocol.network_planner import NetworkPlanner
from prism_ros.protocol.networks import LocalNetwork, local_networks
from prism_ros.protocol.packets import flush, hold, packet_for, with_aim
from prism_ros.protocol.radio import Radio
from prism_ros.protocol.records import INFINITE_FLUSH_TIME, Aim, Member, remaining
from prism_ros.runs.schema import RunStatus
from prism_ros.world.fleet import Fleet

PacketKinds = Literal["both", "bounded", "infinite", "none"]


class _Robot:
    """A robot's member record is only brought up to date when something reads it."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self.aim: Aim | None = None
        self.as_of = 0
        self.trail = [member.vertex]
        self.last_move = 0
        self.next_flush = INFINITE_FLUSH_TIME

    def steps_left(self, now: int) -> int:
        return self.as_of + len(self.member.path) - 1 - now

    def at(self, now: int) -> Member:
        if now != self.as_of:
            member = flush(self.member, now)
            self.member = replace(
                member,
                path=remaining(member.path, now - self.as_of),
                idle_steps=now - self.last_move if member.resting else 0,
            )
            self.as_of = now
        return self.member


class LockstepPrism:
    """One lock-step run: it moves the robots, updates their networks and replans."""

    def __init__(self, fleet: Fleet, exact: bool, packets: PacketKinds, limits: Limits) -> None:
        grid, distances = fleet.grid, Distances(fleet.grid)
        self._grid = grid
        self._packets = packets
        self._limits = limits
        self._planner = NetworkPlanner(
            grid, seed=fleet.seed, exact=exact, distances=distances, should_stop=limits.out_of_time
        )
        self._radio = Radio(grid, fleet.radio.comm, fleet.radio.diameter_cells(grid))
        self._board = TaskBoard(fleet, distances)
        self._names = [spec.name for spec in fleet.robots]
        self._vertices = [grid.vertex(spec.start) for spec in fleet.robots]
        self._robots = [
            _Robot(Member(name, vertex, True, (vertex,)))
            for name, vertex in zip(self._names, self._vertices, strict=True)
        ]
        self._links: set[tuple[int, int]] = set()
        self._neighbours: list[set[int]] = [set() for _ in self._robots]
        self._networks = local_networks(len(self._robots), ())
        self._waiting: set[int] = set()
        self._now = 0
        self.trace = Trace(len(self._robots))
        for robot, name in enumerate(self._names):
            self.trace.show(robot, 0, leader=name, links=[])

    def run(self) -> LockstepRecord:
        status: RunStatus = "timeout"
        while not self._limits.out_of_time():
            to_plan = self._update_tasks() | self._update_networks()
            networks = sorted({self._networks[robot] for robot in to_plan})
            solved = [self._plan(network) for network in networks]
            if all(solved) and all(robot.steps_left(self._now) <= 0 for robot in self._robots):
                release = self._board.next_event
                if release is None:
                    all_done = all(log.finished is not None for log in self._board.logs)
                    status = "solved" if all_done else "partial"
                    break
                self._now = max(self._now, self._limits.step_of(release) - 1)
            if self._now >= self._limits.last_step:
                break
            self._step()
        self._board.close(self._limits.reason(self._now))
        return LockstepRecord(
            "unsolvable" if self._board.has_given_up else status,
            [robot.trail for robot in self._robots],
            self._board.logs,
            self.trace.counts,
            self.trace.states,
        )

    def _step(self) -> None:
        self._now = now = self._now + 1
        for index, robot in enumerate(self._robots):
            path, step = robot.member.path, now - robot.as_of
            if step < len(path) and path[step] != robot.trail[-1]:
                robot.trail += robot.trail[-1:] * (now - len(robot.trail))
                robot.trail.append(path[step])
                robot.last_move, self._vertices[index] = now, path[step]
                self.trace.note_move(index, path[step])
            if step == len(path) - 1 or robot.next_flush <= now:
                self._store(index, robot.at(now))

    def _update_tasks(self) -> set[int]:
        """Return the robots whose goals have changed, or whose paths have run out too soon."""
        self._board.update(self._vertices, self._now)
        to_plan = self._waiting ^ self._board.waits.keys()
        self._waiting = set(self._board.waits)
        for index, (robot, aim) in enumerate(zip(self._robots, self._board.aims, strict=True)):
            if index in self._waiting:
                if index in to_plan or aim != robot.aim:
                    self._stand(index, aim)
                continue
            if index in to_plan:
                robot.aim = None
            if aim.goal != robot.member.goal or robot.member.needs_plan:
                to_plan.add(index)
            if aim != robot.aim:
                robot.aim = aim
                self._store(index, with_aim(robot.at(self._now), aim))
                self.trace.show(index, self._now, task=None if aim.resting else aim.task_id)
                self.trace.note_goal(index, robot.member.vertex)
        return to_plan

    def _stand(self, index: int, aim: Aim) -> None:
        """Those that leave a waiting robot keep a packet on it, as on one at rest."""
        self._robots[index].aim = aim
        self._store(index, Member(self._names[index], aim.goal, True, (aim.goal,)))
        self.trace.show(index, self._now, task=aim.task_id)

    def _update_networks(self) -> set[int]:
        """Return the robots that have new company. A split alone leaves paths conflict-free."""
        if self._links and self._radio.links_everyone:
            return set()
        links = set(self._radio.links([self._grid.cell(vertex) for vertex in self._vertices]))
        if links == self._links:
            return set()
        self._show_links(links ^ self._links)
        previous = self._networks
        self._links, self._networks = links, local_networks(len(self._robots), links)
        merged: set[int] = set()
        for old in sorted(set(previous).difference(self._networks)):
            parts = sorted({self._networks[robot] for robot in old})
            if len(parts) > 1:
                self._separate(old)
                self.trace.counts["splits"] += 1
            merged.update(part[0] for part in parts if not set(old).issuperset(part))
            for robot in old:
                self.trace.show(robot, self._now, leader=self._names[self._networks[robot][0]])
        self.trace.counts["merges"] += len(merged) if self._now else 0
        return merged

    def _show_links(self, changed: set[tuple[int, int]]) -> None:
        for one, other in changed:
            self._neighbours[one] ^= {other}
            self._neighbours[other] ^= {one}
        for robot in {robot for link in changed for robot in link}:
            names = [self._names[other] for other in sorted(self._neighbours[robot])]
            self.trace.show(robot, self._now, links=names)

    def _separate(self, old: LocalNetwork) -> None:
        """Make the packets that the members of a network keep as it splits."""
        members = {robot: self._robots[robot].at(self._now) for robot in old}
        index_of = {member.name: robot for robot, member in members.items()}
        at_rest = {robot for robot in old if members[robot].at_rest}
        subjects = {robot: set(at_rest) for robot in old if robot not in at_rest}
        for robot, member in members.items():
            for source in {index_of.get(c.source, robot) for c in member.constraints}:
                subjects.get(robot, set()).add(source)
                subjects.get(source, set()).add(robot)
        for robot, candidates in subjects.items():
            packets = [
                packet
                for subject in sorted(candidates)
                if self._networks[subject] is not self._networks[robot]
                and (packet := packet_for(members[robot], members[subject], self._now))
                and self._packets in ("both", "infinite" if packet.is_infinite else "bounded")
            ]
            if packets:
                self._store(robot, hold(members[robot], packets))
                self.trace.counts["packets_made"] += len(packets)

    def _plan(self, network: LocalNetwork) -> bool:
        obstacles = frozenset(
            self._vertices[robot] for robot in self._waiting.intersection(network)
        )
        network = tuple(robot for robot in network if robot not in self._waiting)
        members = [self._robots[robot].at(self._now) for robot in network]
        began = time.process_time()
        plan = self._planner.plan(members, self._now, obstacles)
        if plan.changed:
            self.trace.note_plan(network, self._now, plan, time.process_time() - began)
        for robot, before, after in zip(network, members, plan.members, strict=True):
            if after is not before:
                self._store(robot, after)
        for names in () if obstacles else plan.deadlocks:  # A wait will end.
            stuck = [robot for robot in network if self._names[robot] in names]
            self._board.break_deadlock(stuck, self._vertices)
            for robot in stuck:
                vertex = self._vertices[robot]
                self._store(robot, Member(self._names[robot], vertex, True, (vertex,)))
                self._robots[robot].aim = None  # It may be given the same one again.
        return plan.solved

    def _store(self, index: int, member: Member) -> None:
        robot = self._robots[index]
        robot.member, robot.as_of = member, self._now
        robot.next_flush = min(
            (packet.flush_time for packet in member.packets), default=INFINITE_FLUSH_TIME
        )
        self.trace.show_member(index, self._now, member)
