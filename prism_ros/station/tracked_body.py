"""What the tracker knows of one body: where it was seen, and how far from there it may be.

A body is *awake* while it moves or its agent says that it wants to. It may then be a whole leash
from its listed position, and hold any cell within its claims' reach. Asleep, it can neither claim
nor drive. Its reach then shrinks on evidence alone: its own word, or a pose that is surely live.
"""

import math
from dataclasses import dataclass

from prism_ros.messages.dispatch import Status
from prism_ros.messages.sensing import LONG_AGO_S, Body, jumped_name
from prism_ros.station.body_filter import BodyFilter
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Pose
from prism_ros.world.margins import leash_m, still_within_m, unsaved_travel_m

_JUMP_SHOWN_AFTER_S = 0.15
"""One wild pose is noise."""
_STRANGER_STEADY_S = 1.0


@dataclass(frozen=True)
class SavedBody:
    name: str
    x: float
    y: float
    reach_m: float
    is_awake: bool
    heard_boot: int
    heard_sequence: int
    relocations: int
    jumped_to: tuple[float, ...] = ()
    """Its other place, if its poses have jumped."""

    def __post_init__(self) -> None:
        if len(self.jumped_to) not in (0, len(Pose._fields)):
            raise ValueError(f"{self.name}'s jumped_to is no pose")


class TrackedBody:
    def __init__(self, fleet: Fleet, name: str, poses: BodyFilter) -> None:
        robots = [robot for robot in fleet.robots if robot.name == name]
        self._fleet, self._name, self._poses = fleet, name, poses
        self._is_stranger = not robots
        self._radius_m = max(robot.base.radius_m for robot in robots or fleet.robots)
        self._leash_m = leash_m(fleet)
        self._active_at = self._boot_changed_at = -math.inf
        self._reach_m = self._heard_at = 0.0
        self._boot = self._sequence = 0
        self.relocations = 0

    @classmethod
    def restored(cls, fleet: Fleet, saved: SavedBody, down_s: float, now: float) -> "TrackedBody":
        unseen_s = max(down_s, 2 * fleet.timing.pose_timeout_s)
        poses = BodyFilter(fleet, Pose(saved.x, saved.y), now - unseen_s, now)
        if saved.jumped_to:
            poses.resume_jump(Pose(*saved.jumped_to), now - 2 * _JUMP_SHOWN_AFTER_S)
        body = cls(fleet, saved.name, poses)
        body._reach_m = leash_m(fleet) + unsaved_travel_m(fleet) if saved.reach_m else 0.0
        body._active_at = now if saved.is_awake else -math.inf
        body._boot, body._sequence = saved.heard_boot, saved.heard_sequence
        # It may have heard later statuses than the one saved, and an older one may still come.
        body._heard_at = body._boot_changed_at = now
        body.relocations = saved.relocations
        return body

    def saved(self, now: float) -> SavedBody:
        x, y = self._poses.position
        heard = self._boot, self._sequence
        jumped_to = self._poses.sample if self._has_jumped(now) else ()
        is_awake = self._is_awake(now)
        return SavedBody(
            self._name, x, y, self._reach_m, is_awake, *heard, self.relocations, tuple(jumped_to)
        )

    def unseen_s(self, now: float) -> float:
        return now - self._poses.sampled_at

    def on_pose(self, pose: Pose, now: float) -> None:
        poses = self._poses
        was_away = self.unseen_s(now) > self._fleet.timing.lost_after_s
        poses.update(pose, self._reach_m, now)
        if poses.jumped_at is not None and (
            was_away or (self._is_stranger and now - poses.jumped_at >= _STRANGER_STEADY_S)
        ):
            poses.believe(now)
        if poses.moved_at == now and not was_away:
            self._wake(now)
        if poses.changed_at == now:
            self._reach_m = self._leash_m if self._is_awake(now) else 0.0

    def on_status(self, status: Status, now: float) -> None:
        if status.boot != self._boot:
            self._boot_changed_at = now if self._sequence else -math.inf
        elif status.sequence <= self._sequence:
            return
        self._boot, self._sequence, self._heard_at = status.boot, status.sequence, now
        self._hear_of_jump(status, now)
        # The word of an agent that has since restarted may still be on its way.
        if status.parked and now - self._boot_changed_at >= self._fleet.timing.still_s:
            off_m = math.dist(status.pose[:2], self._poses.position)
            self._active_at = -math.inf
            self._reach_m = 0.0 if off_m <= self._fleet.pose_error_m else self._leash_m
        elif status.wants_to_drive:
            self._wake(now)

    def relocate(self, now: float) -> None:
        self._poses.believe(now)
        self.relocations += 1

    def listed(self, now: float) -> list[Body]:
        poses = self._poses
        has_jumped = self._has_jumped(now)
        body = Body(
            self._name,
            *poses.position,
            self._radius_m,
            age_s=now - poses.seen_at,
            reach_m=self._reach_m,
            idle_s=min(now - self._active_at, LONG_AGO_S),
            still_s=now - poses.still_since,
            heard_boot=self._boot,
            heard_sequence=self._sequence,
            heard_age_s=now - self._heard_at if self._sequence else 0.0,
            jumped=has_jumped,
            relocations=self.relocations,
        )
        if poses.jumped_at is None or not has_jumped:
            return [body]
        # Nobody knows which of the two places is the true one, so both are kept clear.
        other = Body(
            jumped_name(self._name),
            *poses.sample[:2],
            self._radius_m,
            age_s=self.unseen_s(now),
            idle_s=LONG_AGO_S,
            still_s=now - poses.jumped_at,
        )
        return [body, other]

    def _has_jumped(self, now: float) -> bool:
        jumped_at = self._poses.jumped_at
        return jumped_at is not None and now >= jumped_at + _JUMP_SHOWN_AFTER_S

    def _is_awake(self, now: float) -> bool:
        return now - self._active_at < self._fleet.timing.still_s

    def _wake(self, now: float) -> None:
        self._active_at, self._reach_m = now, max(self._reach_m, self._leash_m)

    def _hear_of_jump(self, status: Status, now: float) -> None:
        """A robot whose wheels have vouched for its poses since before a jump knows best."""
        poses = self._poses
        doubted_s = 0.0 if poses.jumped_at is None else now - poses.jumped_at
        is_vouched_for = self._fleet.timing.still_s / 2 <= doubted_s < status.tracked_s
        off_m = math.dist(status.pose[:2], poses.sample[:2])
        if is_vouched_for and off_m <= still_within_m(self._fleet) / 2:
            poses.believe(now)
