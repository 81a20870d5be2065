"""Corrects poses whose heading is a little off, as with markers that sit at an angle."""

from prism_ros.world.frames import Pose, wrap_angle

_LEAST_EVIDENCE_M, _LEAST_EVIDENCE_SIGMAS, _MOST_EVIDENCE_M = 0.02, 3.0, 1.0
_EVIDENCE_SHARE = 0.3
"""Less than all, so that a true bias is gone before it has carried the robot far."""
_TELLING_SKID_RAD = 0.25
_NOISE_SHARE = 0.35
_HARMLESS_BIAS_RAD, _MOST_BIAS_RAD = 0.1, 0.6


class HeadingBias:
    """Learns by how much the poses' heading is off, since wheels cannot roll sideways.

    It is the mean slant since the poses last turned without the wheels. Over a short way, an error
    of position that wanders would pass for one.
    """

    def __init__(self) -> None:
        self._rad = self._slant = self._evidence_m = 0.0

    @property
    def is_too_large(self) -> bool:
        return abs(self._slant) >= _MOST_BIAS_RAD

    def correct(self, pose: Pose) -> Pose:
        return Pose(pose.x, pose.y, wrap_angle(pose.yaw + self._rad))

    def undo(self, pose: Pose) -> Pose:
        return Pose(pose.x, pose.y, wrap_angle(pose.yaw - self._rad))

    def turn(self, expected: Pose, pose: Pose, gate_rad: float) -> float:
        """Return how far a pose is turned from the expected one. The end of a bias is no turn."""
        plain = wrap_angle(pose.yaw - expected.yaw)
        turn = wrap_angle(plain + self._rad)
        if abs(turn) > gate_rad and abs(plain) < abs(turn) / 2:
            self._rad = self._slant = self._evidence_m = 0.0
            return plain
        return turn

    def note_skid(self, skid_rad: float) -> None:
        """Take how far the poses have lately turned from what the wheels said."""
        worth_m = _LEAST_EVIDENCE_M * ((_TELLING_SKID_RAD / (skid_rad + 1e-6)) ** 4 - 1)
        self._evidence_m = max(min(self._evidence_m, worth_m, _MOST_EVIDENCE_M), 0.0)

    def learn(self, sideways_m: float, forward_m: float, noise_m: float) -> float:
        """Take a step of a straight, and return the change of the correction."""
        most_m = forward_m  # More than this is a jump.
        self._evidence_m += _EVIDENCE_SHARE * forward_m
        over_m = _LEAST_EVIDENCE_M + _LEAST_EVIDENCE_SIGMAS * noise_m + self._evidence_m
        sideways_m -= (self._slant - self._rad) * forward_m
        slant = self._slant + min(max(sideways_m, -most_m), most_m) / max(over_m, forward_m)
        self._slant = min(max(slant, -_MOST_BIAS_RAD), _MOST_BIAS_RAD)
        # A small slant is more likely noise, and a large one is corrected in full.
        harmless_rad = _HARMLESS_BIAS_RAD + _NOISE_SHARE * noise_m / over_m
        share = min(max(abs(self._slant) / harmless_rad - 1, 0.0), 1.0)
        old, self._rad = self._rad, share * self._slant
        return self._rad - old
