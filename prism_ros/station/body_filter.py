"""Decides which poses of one body the tracker believes."""

import math

from prism_ros.robot.sensing.noise import Noise
from prism_ros.robot.sensing.stillness import Stillness
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Point, Pose, wrap_angle
from prism_ros.world.margins import still_within_m, top_speed_mps

_SETTLED_AFTER_S = 1.0
_SPEED_ALLOWANCE = 1.3
_STRAIGHT_FOR_S = 0.25
"""Over a longer time, a robot may have turned and gone in any direction."""
_SIDEWAYS_SHARE, _TIGHT_SHARE = 0.3, 0.75
_GATE_SIGMAS = 3.0


class BodyFilter:
    """Follows steps that the body could have made. After any other, it waits for the way back."""

    def __init__(self, fleet: Fleet, pose: Pose, seen_at: float, now: float) -> None:
        self._gate_m = still_within_m(fleet)
        self._speed_mps = _SPEED_ALLOWANCE * top_speed_mps(fleet)
        self._stillness = Stillness(self._gate_m, now)
        self._stillness.observe(pose.x, pose.y, now)
        self._believed = self._smooth = self._mean = Point(pose.x, pose.y)
        self._jump = (0.0, 0.0)
        self._hidden_m = 0.0
        """How far the body may have driven during the steps that make up `_jump`."""
        self._last_gap_s = self._silence_s = self._sideways_m = 0.0
        self._noise = Noise(fleet.pose_error_m)
        self.sample = pose
        """The newest pose, believed or not."""
        self.sampled_at = self.seen_at = seen_at
        self.changed_at = -math.inf
        """When a believed pose last differed from the one before, and so was surely measured."""
        self.moved_at = -math.inf
        self.jumped_at: float | None = None

    @property
    def still_since(self) -> float:
        return self._stillness.since

    @property
    def position(self) -> Point:
        """Without its noise, once it stands."""
        is_settled = self.seen_at - self.moved_at >= _SETTLED_AFTER_S
        return self._mean if is_settled else self._believed

    def update(self, pose: Pose, reach_m: float, now: float) -> None:
        """Take a valid pose. `reach_m` is how far the body may be from `position`."""
        last, gap_s = self.sample, now - self.sampled_at
        is_new = pose != last
        self.sample, self.sampled_at = pose, now
        if is_new:
            has_gap = max(gap_s, self._silence_s) > _STRAIGHT_FOR_S
            self._judge(pose, last, max(gap_s, self._last_gap_s), has_gap, reach_m, now)
        # Poses held up on the way come in a burst, and a stuck one hides the motion meanwhile.
        self._last_gap_s = gap_s if is_new else self._last_gap_s + gap_s
        self._silence_s = gap_s if is_new else max(self._silence_s, gap_s)
        if self.jumped_at is None:
            self.changed_at = now if is_new else self.changed_at
            self._follow(now)

    def resume_jump(self, pose: Pose, jumped_at: float) -> None:
        self.sample, self.jumped_at = pose, jumped_at
        self._jump = pose.x - self._believed.x, pose.y - self._believed.y

    def believe(self, now: float) -> None:
        """Take the newest pose for the truth, wherever it is."""
        self.jumped_at, self._jump = None, (0.0, 0.0)
        self._smooth = self._mean = Point(self.sample.x, self.sample.y)
        self._follow(now)
        self.seen_at = self.sampled_at

    def _judge(
        self, pose: Pose, last: Pose, gap_s: float, has_gap: bool, reach_m: float, now: float
    ) -> None:
        is_doubted = self.jumped_at is not None
        origin = last if is_doubted or reach_m else self.position
        x, y = pose.x - origin.x, pose.y - origin.y
        sideways_m = y * math.cos(last.yaw) - x * math.sin(last.yaw)
        gate_m = self._gate_m + _GATE_SIGMAS * self._noise.sigma
        self._sideways_m += sideways_m
        self._noise.observe(self._sideways_m)
        travel_m = min(self._speed_mps * gap_s, reach_m)
        is_step = math.hypot(x, y) <= gate_m + travel_m
        if reach_m and not has_gap:
            # The controller cannot see a jump that comes while it restarts.
            backward_m = max(-x * math.cos(last.yaw) - y * math.sin(last.yaw), 0.0)
            share = _SIDEWAYS_SHARE
            if gap_s > _STRAIGHT_FOR_S:  # On repeated poses a robot soon stops, after one curve.
                share = min(abs(wrap_angle(pose.yaw - last.yaw)), 1.0)
            tight_m = gate_m - (1 - _TIGHT_SHARE) * self._gate_m + share * travel_m
            is_step &= math.hypot(sideways_m, backward_m) <= tight_m
        before_m = math.hypot(*self._jump)
        if not is_step:
            self._hidden_m = travel_m + (self._hidden_m if is_doubted else 0.0)
            self._jump = self._jump[0] + x, self._jump[1] + y
            self.jumped_at = now if self.jumped_at is None else self.jumped_at
        back_within_m = gate_m + min(self._hidden_m, reach_m)
        is_undone = math.hypot(*self._jump) < min(before_m / 2, back_within_m)
        if is_undone or (is_doubted and math.dist(pose[:2], self.position) < 0.75 * self._gate_m):
            self.jumped_at, self._jump = None, (0.0, 0.0)

    def _follow(self, now: float) -> None:
        self._believed, self.seen_at = Point(self.sample.x, self.sample.y), now
        self._smooth = _toward(self._smooth, self._believed, 0.4)
        self._mean = _toward(self._mean, self._believed, 0.15)
        if self._stillness.observe(*self._smooth, now):
            self.moved_at, self._mean = now, self._believed


def _toward(old: Point, new: Point, share: float) -> Point:
    return Point(old.x + share * (new.x - old.x), old.y + share * (new.y - old.y))
