"""The person at the base station of a simulated fleet, who sees the floor and the live view."""

import math
from collections import Counter
from collections.abc import Collection
from contextlib import suppress

from prism_ros.messages.sensing import jumped_name
from prism_ros.sim.audit import Audit
from prism_ros.sim.context import SimContext
from prism_ros.world.errors import InputError
from prism_ros.world.tasks import TaskRecord, TaskState

CONFIRM_AFTER_S = 3.0
_REQUEUE_AFTER_S = 5.0
_MOST_REQUEUES = 5
_RELOCATE_AFTER_S = {True: 1.5, False: 15.0}
"""By whether they moved the robot themselves, and so expect it to ask."""


class Operator:
    """Confirms stops, and relocates robots that they moved. An `attentive` one mends the rest."""

    def __init__(
        self, context: SimContext, audit: Audit, attentive: bool, confirm_after_s: float
    ) -> None:
        self._context, self._audit, self._attentive = context, audit, attentive
        self._confirm_after_s = confirm_after_s
        self._awaited_since_s: dict[tuple[int, int], float] = {}
        self._failed_at_s: dict[int, float] = {}
        self._requeues: Counter[int] = Counter()
        self._asking_since_s: dict[str, float] = {}
        self.awaits_requeue = False
        self.interventions: Counter[str] = Counter()
        """What they did other than for a robot that they had moved."""

    def review_robots(self) -> None:
        context, now = self._context, self._context.scheduler.now
        tracker = context.station.tracker.logic
        for name, host in context.hosts.items():
            was_moved = name in context.handler.released_at_s
            if not (was_moved or self._attentive):
                continue
            asks = host.status is not None and "prism relocate" in host.status.detail
            if tracker is None or not self._is_shown_rightly(name, asks):
                self._asking_since_s.pop(name, None)
            elif now - self._asking_since_s.setdefault(name, now) >= _RELOCATE_AFTER_S[was_moved]:
                tracker.relocate(name, context.station.clock())
                del self._asking_since_s[name]
                self.interventions["relocations"] += not was_moved

    def _is_shown_rightly(self, name: str, asks: bool) -> bool:
        """Tell whether a robot's place is in question, and its newest pose is the true one."""
        context = self._context
        listed = {body.name: body for body in context.station.listed.bodies}
        shown = listed.get(jumped_name(name)) or (listed.get(name) if asks else None)
        if shown is None or name in context.handler.holding or context.poses.glitches.get(name):
            return False
        error_m = context.fleet.pose_error_m + 4 * context.fleet.faults.mocap_noise_m
        return math.dist((shown.x, shown.y), context.world.pose(name)[:2]) <= error_m

    def confirm_stops(self, records: Collection[TaskRecord]) -> None:
        dispatcher, now = self._context.station.dispatcher.logic, self._context.scheduler.now
        awaited = [(r.task.id, r.stops_done + 1) for r in records if r.awaits_confirmation]
        self._awaited_since_s = {key: self._awaited_since_s.get(key, now) for key in awaited}
        for key, since_s in self._awaited_since_s.items():
            if dispatcher and now - since_s >= self._confirm_after_s:
                dispatcher.confirm(*key)
                self._audit.stops.on_confirm(*key)

    def review_tasks(self, records: Collection[TaskRecord], faults_are_over: bool) -> None:
        """Queue a failed task again once it can be reached, unless it was in fact done."""
        dispatcher, now = self._context.station.dispatcher.logic, self._context.scheduler.now
        self.awaits_requeue = False
        for record in records if dispatcher and self._attentive else ():
            task_id = record.task.id
            if record.state is not TaskState.FAILED or self._requeues[task_id] >= _MOST_REQUEUES:
                continue
            if self._audit.was_done(task_id):
                continue
            reachable = self._audit.can_be_reached(record.task)
            self.awaits_requeue |= reachable or not faults_are_over
            if not (reachable and faults_are_over):
                self._failed_at_s.pop(task_id, None)
                continue
            waited_s = now - self._failed_at_s.setdefault(task_id, now)
            if dispatcher and waited_s >= _REQUEUE_AFTER_S * 2 ** self._requeues[task_id]:
                with suppress(InputError):  # Its robot has not let go of it yet.
                    dispatcher.requeue(task_id)
                    self._audit.on_requeue(task_id)
                    self._requeues[task_id] += 1
                    self.interventions["requeues"] += 1
                    del self._failed_at_s[task_id]
