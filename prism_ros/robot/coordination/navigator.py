"""Moves a robot along its plan, cell by held cell, and halts it when that is not safe."""

import math
from collections.abc import Mapping

from prism_ros.messages.control import DriveReport, StopReason, Waypoints
from prism_ros.messages.radio import PeerState
from prism_ros.robot.coordination.claims import Claims
from prism_ros.robot.coordination.follower import Follower
from prism_ros.robot.coordination.neighbourhood import Neighbourhood
from prism_ros.robot.sensing.surroundings import Surroundings
from prism_ros.world.fleet import Fleet
from prism_ros.world.grid import Vertex
from prism_ros.world.periods import AGENT_PERIOD_S

_IMMOBILE_AFTER_S = 2.0
"""A halt shorter than this is waited out, and a longer one is planned around."""
_STUCK_AFTER_S = 8.0
"""It has had somewhere to drive for this long without moving; it tries again as much later."""

_STOP_WORDS = {
    StopReason.NO_POSE: "no fresh, valid pose",
    StopReason.OFF_MAP: "off the map",
    StopReason.EMERGENCY_STOP: "emergency stop",
    StopReason.BUMPED: "a bumper is pressed",
    StopReason.MOTORS_OFF: "the motors are off",
}


class Navigator:
    """Joins one robot's plan, claims and sensed bodies into waypoints."""

    def __init__(self, fleet: Fleet, name: str, step_s: float, claims: bool) -> None:
        self._fleet = fleet
        self._drive_at = -math.inf
        self._able_at = -math.inf
        self._ticked_at: float | None = None
        self._woke_at = -math.inf
        self._trying_s = 0.0
        self._moved_at = -math.inf
        self._stuck_until = -math.inf
        self.surroundings = Surroundings(fleet, name)
        self.claims = Claims(fleet, name, self.surroundings, claims)
        self.follower = Follower(step_s)
        self.drive = DriveReport()
        self.halt = ""
        """Why it may not move, in words."""
        self.waiting_for: tuple[str, ...] = ()

    def take_drive_report(self, report: DriveReport, now: float) -> None:
        self.drive, self._drive_at = report, now

    def controller_is_silent(self, now: float) -> bool:
        return now - self._drive_at > self._fleet.timing.heartbeat_timeout_s

    def has_pose(self, now: float) -> bool:
        return self.drive.pose_valid and not self.controller_is_silent(now)

    def is_mobile(self, now: float) -> bool:
        return now - self._able_at < _IMMOBILE_AFTER_S and now >= self._stuck_until

    def is_stuck(self, now: float) -> bool:
        return now < self._stuck_until

    @property
    def path(self) -> tuple[Vertex, ...]:
        """The timed plan from the last held cell."""
        return self.follower.timed_path_from(len(self.claims.route) - 1)

    @property
    def has_path_ahead(self) -> bool:
        return self.follower.visit_at(len(self.claims.route)) is not None

    def locate(self, neighbourhood: Neighbourhood, now: float) -> bool:
        """Take in the pose and the bodies. Return whether the plan no longer fits the robot."""
        claims, pose = self.claims, self.drive.pose
        timeout_s = self._fleet.timing.bodies_timeout_s
        if self._ticked_at is not None and now - self._ticked_at > timeout_s:
            self._woke_at = now
        self._ticked_at = now
        self.surroundings.update(pose, neighbourhood.linked, neighbourhood.members, now)
        strayed = False
        if self.has_pose(now):
            released = claims.locate(pose, now)
            if released is None:
                self.follower.abandon(claims.route)
                strayed = bool(claims.route)
            else:
                self.follower.release(released)
                length = len(claims.route)
                claims.review(now - self._able_at > self._fleet.timing.still_s / 4, now)
                # The plan began beyond these cells, and may have given them to others.
                strayed = len(claims.route) < length and not self.follower.step_at(
                    len(claims.route)
                )
        elif self.surroundings.is_removed:
            claims.release_all()
            self.follower.abandon(())
        self.halt = self._why_halt(now)
        if not self.halt:
            self._able_at = now
        return strayed

    def _why_halt(self, now: float) -> str:
        if self.controller_is_silent(now):
            return "no word from the controller"
        if now - self._woke_at < AGENT_PERIOD_S * 2.5:
            # What queued up while the process was frozen looks fresh, and is not.
            return "the agent was held up"
        if self.drive.stop_reason in _STOP_WORDS:
            return _STOP_WORDS[self.drive.stop_reason]
        if not self.drive.pose_valid:
            return _STOP_WORDS[StopReason.NO_POSE]
        if not self.claims.route:
            return "not on a free cell of the map"
        return self.surroundings.blindness(self.drive.pose, now)

    def claim_ahead(
        self,
        neighbourhood: Neighbourhood,
        members: Mapping[str, PeerState],
        next_sequence: int,
        now: float,
    ) -> None:
        """Ask for the plan's next cell, once it is this robot's turn and the cell is in reach."""
        claims = self.claims
        visit = self.follower.visit_at(len(claims.route))
        if visit is None or not claims.is_within_reach(visit.vertex):
            self.hold_back()
            return
        awaited = self.follower.awaited(visit, members, now)
        if awaited:
            claims.withdraw()
            self.waiting_for = tuple(awaited)
        else:
            claims.pursue(visit.vertex, neighbourhood.heard, next_sequence, now)
            self.waiting_for = claims.blockers

    def hold_back(self) -> None:
        self.claims.withdraw()
        self.waiting_for = ()

    def waypoints(self, now: float) -> Waypoints:
        claims = self.claims
        if self.halt:
            return claims.waypoints(halted=True)
        intruder = claims.body_in_the_way()
        if intruder:
            self.waiting_for = (intruder,)
        if claims.still_since != self._moved_at:
            self._moved_at, self._trying_s = claims.still_since, 0.0
        elif claims.vertex != claims.route[-1]:
            self._trying_s += AGENT_PERIOD_S
        if self._trying_s > _STUCK_AFTER_S:
            self._trying_s, self._stuck_until = 0.0, now + _STUCK_AFTER_S
        return claims.waypoints(halted=bool(intruder))
