"""A whole fleet in virtual time: the real agents, controllers and dispatcher, without ROS."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from prism_ros.messages.control import Waypoints
from prism_ros.messages.dispatch import Phase, Status
from prism_ros.messages.sensing import Bodies
from prism_ros.runs.recorder import POSE_PERIOD_S, Recorder
from prism_ros.runs.schema import Run
from prism_ros.sim.audit import Audit
from prism_ros.sim.faults.injector import Injector, SimContext
from prism_ros.sim.faults.manual_handler import ManualHandler
from prism_ros.sim.hosts import BaseStation, RobotHost
from prism_ros.sim.message_size import message_bytes
from prism_ros.sim.network import BASE_STATION, FaultyRadio
from prism_ros.sim.physics import World
from prism_ros.sim.scheduler import TICK_S, EventScheduler
from prism_ros.sim.sensors import FaultyMocap
from prism_ros.world.buckets import Buckets
from prism_ros.world.errors import InputError
from prism_ros.world.faults import FaultEvent
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Pose
from prism_ros.world.margins import check_drivable, driven_diameter_cells
from prism_ros.world.periods import AGENT_PERIOD_S, DISPATCH_PERIOD_S, TRACKER_PERIOD_S
from prism_ros.world.tasks import TaskRecord, TaskState

_TICKS_PER_AGENT_PERIOD = round(AGENT_PERIOD_S / TICK_S)
_SENSED_CELLS = 8.0
_SURVEY_PERIOD_S = 0.5
_EARSHOT_SLACK_M = 0.6
"""Covers the driving between two surveys; the agent itself enforces the exact range."""

_LONGEST_BRIEFING_S = 10.0
_STALLED_AFTER_S = 120.0
_COME_TO_REST_S = 3.0
_REQUEUE_AFTER_S = 5.0
_RECOVERY_S = 10.0
_MOST_REQUEUES = 5


class VirtualFleet:
    """Step it, inject faults and look inside; or just `finish` it. The seed fixes everything."""

    def __init__(
        self,
        fleet: Fleet,
        *,
        claims: bool = True,
        requeue_failed: bool = False,
        measure: bool = False,
    ) -> None:
        """With `requeue_failed`, an operator queues a failed task again once it can be reached."""
        check_drivable(fleet)
        self.fleet = fleet
        self._requeue_failed, self._measure = requeue_failed, measure
        self._scheduler = scheduler = EventScheduler(fleet.seed)
        self._radio = FaultyRadio(fleet.faults, scheduler)
        # A robot with a first task is on its way as the run begins, whatever the radio is like.
        self._radio.briefing = {r.name for r in fleet.robots if r.first_task is not None}
        self._mocap = FaultyMocap(fleet.faults, scheduler)
        self._recorder = Recorder(fleet)
        self.world = World(fleet)
        self.station = BaseStation(fleet, scheduler)
        self.hosts = {
            robot.name: RobotHost(
                fleet, robot.name, scheduler, self.world, self._send, claims, measure
            )
            for robot in fleet.robots
        }
        handler = ManualHandler(fleet, scheduler, self.world, self._recorder)
        context = SimContext(
            fleet,
            scheduler,
            self.world,
            self._radio,
            self._mocap,
            handler,
            self.hosts,
            self.station,
        )
        self.audit = Audit(context, self._recorder)
        self.injector = Injector(context)
        self.records: list[TaskRecord] = [TaskRecord(task) for task in fleet.tasks]
        """The dispatcher's account of the tasks, as of the last survey."""
        self._last_release_s = max((task.release for task in fleet.tasks), default=0.0)
        self._requeues: Counter[int] = Counter()
        self._failed_at_s: dict[int, float] = {}
        self._awaits_requeue = False
        self._in_earshot: dict[str, list[RobotHost]] = {}
        self._sensed: dict[str, list[str]] = {}
        self._survey()
        self._record_poses()

    @property
    def now(self) -> float:
        return self._scheduler.now

    def inject(self, event: FaultEvent) -> None:
        self.injector.schedule(event)

    def step(self) -> None:
        """Advance by one control period."""
        scheduler = self._scheduler
        self.world.step(TICK_S)
        scheduler.advance()
        poses = {
            name: self._mocap.sample(name, self.world.pose(name))
            for name in self.hosts
            if self.world.on_floor(name)
        }
        if scheduler.is_due(POSE_PERIOD_S):
            self._record_poses()
        if scheduler.is_due(TRACKER_PERIOD_S):
            self._track(poses)
        for index, (name, host) in enumerate(self.hosts.items()):
            host.tick_controller(poses.get(name))
            if (scheduler.tick + index) % _TICKS_PER_AGENT_PERIOD == 0:
                host.tick_agent()
        if scheduler.is_due(DISPATCH_PERIOD_S):
            self._dispatch()
        if scheduler.is_due(_SURVEY_PERIOD_S):
            self._survey()
            self._review_tasks()

    def run_until(self, condition: Callable[[], object], limit_s: float) -> bool:
        """Step until `condition` holds, for at most `limit_s` more seconds. Say if it does."""
        end_s = self.now + limit_s - TICK_S / 2
        while not condition():
            if self.now >= end_s:
                return False
            self.step()
        return True

    def run_for(self, seconds: float) -> None:
        self.run_until(lambda: False, seconds)

    def finish(self, limit_s: float = math.inf) -> Run:
        """Step until every task has ended or nothing gains ground any more; return the run."""
        if self.run_until(self.has_ended, limit_s):
            self.run_until(lambda: not any(map(self.world.is_moving, self.hosts)), _COME_TO_REST_S)
        return self.run()

    def has_ended(self) -> bool:
        if not self._scheduler.is_due(_SURVEY_PERIOD_S):
            return False
        # A task that failed in a fault that will pass may be taken up again afterwards.
        is_passing = self.now < self.injector.busy_until_s + _RECOVERY_S
        may_go_on = any(
            record.state.is_open or (is_passing and record.state is TaskState.FAILED)
            for record in self.records
        )
        if not self._awaits_requeue and not may_go_on:
            return True
        return self._is_stalled()

    def _is_stalled(self) -> bool:
        hope_s = max(self.audit.progress_at_s, self.injector.busy_until_s, self._last_release_s)
        return self.now - hope_s > max(_STALLED_AFTER_S, 3 * self.fleet.timing.lost_after_s)

    def run(self) -> Run:
        """Return the run so far."""
        self._record_poses()
        run = self._recorder.run()
        usages = [host.usage for host in self.hosts.values()]
        run["planning_seconds"] = round(sum(usage.planning_s for usage in usages), 4)
        run["faults"] = [[round(time_s, 2), what] for time_s, what in self.injector.log]
        run["violations"] = self.audit.violations
        run["stats"].update(seconds=round(self.now, 2), contacts=self.world.contacts)
        if math.isfinite(self.world.closest_m):
            run["stats"]["closest_m"] = round(self.world.closest_m, 4)
        return run

    def _record_poses(self) -> None:
        for name in self.hosts:
            if self.world.on_floor(name):
                self._recorder.on_pose(name, self.world.pose(name), self.now)

    def _survey(self) -> None:
        """Work out who is near enough to hear whom, so that no message visits every robot."""
        placed = [(*self.world.pose(name)[:2], host) for name, host in self.hosts.items()]
        radius_m = driven_diameter_cells(self.fleet) / 2 * self.fleet.frame.cell_size_m
        buckets = Buckets(radius_m + _EARSHOT_SLACK_M, placed)
        self._in_earshot = {
            host.name: [other for other in buckets.near(x, y) if other is not host]
            for x, y, host in placed
        }

    def _send(self, host: RobotHost, message: Any) -> None:
        if isinstance(message, Waypoints):
            self.audit.on_waypoints(host.name, message)
            return
        size = message_bytes(message) if self._measure else 0
        host.usage.sent_bytes += size
        if isinstance(message, Status):
            self._recorder.on_status(message, self.now)
            self.audit.on_status(message)
            if message.phase is not Phase.NONE or self.now > _LONGEST_BRIEFING_S:
                self._radio.briefing.discard(host.name)
            self._radio.carry(host.name, BASE_STATION, partial(self.station.receive, message))
            return
        for other in self._in_earshot[host.name]:
            hear = partial(_hear, other, message, size) if size else partial(other.receive, message)
            self._radio.carry(host.name, other.name, hear)

    def _track(self, poses: dict[str, Pose | None]) -> None:
        tracker, now = self.station.tracker.logic, self.station.clock()
        if tracker is None:
            return
        for name, pose in poses.items():
            if pose is not None:
                tracker.on_pose(name, pose, now)
        bodies = tracker.tick(now)
        if self.station.dispatcher.logic is not None:
            self.station.dispatcher.logic.on_bodies(bodies, now)
        by_name = {body.name: body for body in bodies.bodies}
        reach_m = _SENSED_CELLS * self.fleet.frame.cell_size_m
        buckets = Buckets(reach_m, ((body.x, body.y, body.name) for body in bodies.bodies))
        for name, host in self.hosts.items():
            if host.agent.logic is not None:
                near = buckets.near(*self.world.pose(name)[:2])
                # One last word of a body that is gone, or it would linger where it was.
                names = dict.fromkeys((name, *near, *self._sensed.get(name, ())))
                self._sensed[name] = near
                listed = tuple(by_name[other] for other in names if other in by_name)
                host.receive(Bodies(listed, bodies.removed))

    def _dispatch(self) -> None:
        dispatcher = self.station.dispatcher.logic
        for assignment in dispatcher.tick(self.station.clock()) if dispatcher else ():
            if host := self.hosts.get(assignment.robot):
                host.usage.received_bytes += message_bytes(assignment) if self._measure else 0
                self._radio.carry(BASE_STATION, host.name, partial(host.receive, assignment))

    def _review_tasks(self) -> None:
        dispatcher = self.station.dispatcher.logic
        if dispatcher is None:
            return
        self.records = dispatcher.records()
        self._recorder.on_tasks(self.records, self.now, dispatcher.mission)
        self.audit.on_tasks(self.records)
        self._awaits_requeue = False
        for record in self.records if self._requeue_failed else ():
            task_id = record.task.id
            if record.state is not TaskState.FAILED or self._requeues[task_id] >= _MOST_REQUEUES:
                continue
            waited_s = self.now - self._failed_at_s.setdefault(task_id, self.now)
            reachable = self.audit.can_be_reached(record.task)
            self._awaits_requeue |= reachable or self.now <= self.injector.busy_until_s
            if reachable and waited_s >= _REQUEUE_AFTER_S * 2 ** self._requeues[task_id]:
                with suppress(InputError):  # Its robot has not let go of it yet.
                    dispatcher.requeue(task_id)
                    self._requeues[task_id] += 1
                    del self._failed_at_s[task_id]


def _hear(host: RobotHost, message: Any, size: int) -> None:
    agent = host.agent.logic
    if agent is not None and agent.in_range(message.x, message.y):
        host.usage.received_bytes += size
    host.receive(message)
