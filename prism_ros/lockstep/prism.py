"""PRISM's three phases (the paper's Algorithm 2), with all robots stepping together."""

import time
from itertools import chain, compress, count
from operator import ne
from typing import Literal

from prism_ros.lockstep.limits import Limits
from prism_ros.lockstep.record import LockstepRecord
from prism_ros.lockstep.task_board import TaskBoard
from prism_ros.lockstep.trace import Trace
from prism_ros.planning.search.distances import Distances
from prism_ros.protocol import rolling
from prism_ros.protocol.network_planner import NetworkPlanner
from prism_ros.protocol.networks import LocalNetwork, local_networks
from prism_ros.protocol.packets import flush, hold, packet_for, snapshot, with_aim
from prism_ros.protocol.radio import Radio
from prism_ros.protocol.records import INFINITE_FLUSH_TIME, Aim, InfoPacket, Member, remaining
from prism_ros.runs.schema import RunStatus
from prism_ros.world.fleet import Fleet

PacketKinds = Literal["both", "bounded", "infinite", "none"]


class _Robot:
    """A robot's member record is only brought up to date when something reads it."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self.as_of = 0
        self.trail = [member.vertex]
        self.last_move = 0
        self.next_flush = INFINITE_FLUSH_TIME
        self.packets: tuple[InfoPacket, ...] = ()
        """Those that `next_flush` and the trace are about."""
        self.drives_on = False
        self.in_crowd_until = 0

    def steps_left(self, now: int) -> int:
        return self.as_of + len(self.member.path) - 1 - now

    def at(self, now: int) -> Member:
        if now != self.as_of:
            member = self.member
            if member.constraints or self.next_flush <= now:
                member = flush(member, now)
            idle_steps = now - self.last_move if member.resting else 0
            self.member = member.changed(
                path=remaining(member.path, now - self.as_of), idle_steps=idle_steps
            )
            self.as_of = now
        return self.member


class LockstepPrism:
    """One lock-step run: it moves the robots, updates their networks and replans."""

    def __init__(self, fleet: Fleet, exact: bool, packets: PacketKinds, limits: Limits) -> None:
        grid, distances = fleet.grid, Distances(fleet.grid, robots=len(fleet.robots))
        self._grid = grid
        self._packets = packets
        self._limits = limits
        self._planner = NetworkPlanner(
            grid,
            seed=fleet.seed,
            exact=exact,
            distances=distances,
            should_stop=limits.out_of_time,
        )
        self._radio = Radio(grid, fleet.radio.comm, fleet.radio.diameter_cells(grid))
        self._board = TaskBoard(fleet, distances)
        self._names = [spec.name for spec in fleet.robots]
        self._index_of = {name: index for index, name in enumerate(self._names)}
        self._vertices = [grid.vertex(spec.start) for spec in fleet.robots]
        self._robots = [
            _Robot(Member(name, vertex, True, (vertex,)))
            for name, vertex in zip(self._names, self._vertices, strict=True)
        ]
        self._links: set[tuple[int, int]] = set()
        self._neighbours: list[set[int]] = [set() for _ in self._robots]
        self._networks = local_networks(len(self._robots), ())
        self._waiting: set[int] = set()
        self._aims: list[Aim | None] = [None] * len(self._robots)
        self._cells = [spec.start for spec in fleet.robots]
        self._active: set[int] = set()
        """The robots with steps left, or with a packet that will expire."""
        self._plan_by: dict[int, int] = {}
        """For a robot whose path will run out too soon or may meet another, when it must plan."""
        self._now = 0
        self.trace = Trace(len(self._robots))
        for robot, name in enumerate(self._names):
            self.trace.show(robot, 0, "leader", name)
            self.trace.show(robot, 0, "links", [])
            self.trace.show_packets(robot, 0, ())

    def run(self) -> LockstepRecord:
        status: RunStatus = "timeout"
        while not self._limits.out_of_time():
            to_plan = self._update_tasks() | self._update_networks()
            networks = sorted({self._networks[robot] for robot in to_plan})
            solved = [self._plan(network) for network in networks]
            if all(solved) and all(
                self._robots[i].steps_left(self._now) <= 0 for i in self._active
            ):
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
        for index in list(self._active):
            robot = self._robots[index]
            path, step = robot.member.path, now - robot.as_of
            if step < len(path) and path[step] != robot.trail[-1]:
                robot.trail += robot.trail[-1:] * (now - len(robot.trail))
                robot.trail.append(path[step])
                robot.last_move, self._vertices[index] = now, path[step]
                self._cells[index] = self._grid.cell(path[step])
                self.trace.note_move(index, path[step])
            if step == len(path) - 1 or robot.next_flush <= now:
                self._store(index, robot.at(now))

    def _update_tasks(self) -> set[int]:
        """Return the robots whose goals have changed, or whose paths have run out too soon."""
        self._board.update(self._vertices, self._now)
        to_plan = self._waiting ^ self._board.waits.keys()
        self._waiting = set(self._board.waits)
        for index in to_plan:
            self._aims[index] = None
        aims = self._board.aims
        for index in compress(count(), list(map(ne, aims, self._aims))):
            robot, aim = self._robots[index], aims[index]
            if index in self._waiting:
                self._stand(index, aim)
                continue
            if aim.goal != robot.member.goal or robot.drives_on:
                to_plan.add(index)
            self._aims[index], robot.drives_on = aim, self._board.drives_on(index, self._now)
            self._store(index, with_aim(robot.at(self._now), aim))
            self.trace.show(index, self._now, "task", None if aim.resting else aim.task_id)
            self.trace.note_goal(index, robot.member.vertex)
        to_plan.update(index for index, step in self._plan_by.items() if step <= self._now)
        return to_plan

    def _stand(self, index: int, aim: Aim) -> None:
        """Those that leave a waiting robot keep a packet on it, as on one at rest."""
        self._aims[index] = aim
        self._plan_by.pop(index, None)
        self._store(index, Member(self._names[index], aim.goal, True, (aim.goal,)))
        self.trace.show(index, self._now, "task", aim.task_id)

    def _update_networks(self) -> set[int]:
        """Return the robots that have new company. A split alone leaves paths conflict-free."""
        if self._links and self._radio.links_everyone:
            return set()
        links = set(self._radio.links(self._cells))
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
                if (leader := self._networks[robot][0]) != old[0]:
                    self.trace.show(robot, self._now, "leader", self._names[leader])
        self.trace.counts["merges"] += len(merged) if self._now else 0
        return merged

    def _show_links(self, changed: set[tuple[int, int]]) -> None:
        for one, other in changed:
            self._neighbours[one] ^= {other}
            self._neighbours[other] ^= {one}
        name_of = self._names.__getitem__
        for robot in set(chain.from_iterable(changed)):
            names = list(map(name_of, sorted(self._neighbours[robot])))
            self.trace.show(robot, self._now, "links", names)

    def _separate(self, old: LocalNetwork) -> None:
        """Make the packets that the members of a network keep as it splits."""
        now, networks, robots = self._now, self._networks, self._robots
        # A path that has run out is stored as such, so rest can be told without `at`.
        moving = [robot for robot in old if not robots[robot].member.at_rest]
        kept: dict[int, dict[int, InfoPacket]] = {robot: {} for robot in moving}
        if moving and len(moving) < len(old) and self._packets in ("both", "infinite"):
            resting = {r: snapshot(robots[r].member, now) for r in old if r not in kept}
            parted: dict[int, dict[int, InfoPacket]] = {}
            for robot in moving:
                network = networks[robot]
                if network[0] not in parted:
                    parted[network[0]] = {
                        r: p for r, p in resting.items() if networks[r] is not network
                    }
                kept[robot].update(parted[network[0]])
        for robot in moving if self._packets in ("both", "bounded") else ():
            for source in {self._index_of[c.source] for c in robots[robot].member.constraints}:
                if source in kept and networks[source] is not networks[robot]:
                    for holder, subject in (robot, source), (source, robot):
                        if packet := packet_for(
                            robots[holder].at(now), robots[subject].at(now), now
                        ):
                            kept[holder][subject] = packet
        for robot, packets in kept.items():
            if packets:
                in_order = [packets[subject] for subject in sorted(packets)]
                self._store(robot, hold(robots[robot].at(now), in_order))
                self.trace.counts["packets_made"] += len(packets)

    def _plan(self, network: LocalNetwork) -> bool:
        obstacles = frozenset(
            self._vertices[robot] for robot in self._waiting.intersection(network)
        )
        network = tuple(robot for robot in network if robot not in self._waiting)
        members = [self._robots[robot].at(self._now) for robot in network]
        began = time.process_time()
        driving_on = {self._names[robot] for robot in network if self._robots[robot].drives_on}
        in_crowd = self._note_crowd(network)
        plan = self._planner.plan(members, self._now, obstacles, None, driving_on, in_crowd)
        if plan.changed:
            self.trace.note_plan(network, self._now, plan, time.process_time() - began)
        for robot, before, after in zip(network, members, plan.members, strict=True):
            self._plan_by.pop(robot, None)
            if len(after.path) - 1 > plan.window and len(network) > 1:
                self._plan_by[robot] = self._now + plan.window // 2
            if after is not before or after.needs_plan:
                self._store(robot, after)
        for names in () if obstacles else plan.deadlocks:  # A wait will end.
            stuck = [robot for robot in network if self._names[robot] in names]
            self._board.break_deadlock(stuck, self._vertices)
            for robot in stuck:
                vertex = self._vertices[robot]
                self._store(robot, Member(self._names[robot], vertex, True, (vertex,)))
                self._plan_by.pop(robot, None)
                self._aims[robot] = None  # It may be given the same one again.
        return plan.solved

    def _note_crowd(self, network: LocalNetwork) -> bool:
        """Tell whether the network is a crowd, or a member has lately had word of one."""
        robots = [self._robots[robot] for robot in network]
        until = max([robot.in_crowd_until for robot in robots], default=0)
        if len(network) > rolling.CROWD_ROBOTS:
            until = self._now + rolling.CROWD_MEMORY_STEPS
        for robot in robots:
            robot.in_crowd_until = until
        return until > self._now

    def _store(self, index: int, member: Member) -> None:
        robot = self._robots[index]
        robot.member, robot.as_of = member, self._now
        if member.packets is not robot.packets:
            robot.packets = member.packets
            robot.next_flush = min(
                [p.flush_time for p in member.packets], default=INFINITE_FLUSH_TIME
            )
            self.trace.show_packets(index, self._now, member.packets)
        if len(member.path) > 1 or robot.next_flush < INFINITE_FLUSH_TIME:
            self._active.add(index)
        else:
            self._active.discard(index)
        if member.needs_plan:
            self._plan_by[index] = self._now
        self.trace.show(index, self._now, "activity", "resting" if member.at_rest else "driving")
