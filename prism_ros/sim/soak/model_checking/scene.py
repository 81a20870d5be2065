"""Robots that stand round one free cell."""

from prism_ros.messages.control import DriveReport
from prism_ros.world.fleet import Fleet, RobotSpec
from prism_ros.world.frames import Frame, Pose
from prism_ros.world.grid import Grid

_GRID = Grid(("...",) * 3)
_STARTS = {"a": (0, 1), "b": (2, 1), "c": (1, 0)}
# So wide that no body's reach covers the cell, which would make a missing rule harmless.
_FRAME = Frame(1.0, _GRID.height)

CELL = _GRID.vertex((1, 1))
CENTRE = _FRAME.centre((1, 1))


def fleet_of(robots: int) -> Fleet:
    specs = tuple(RobotSpec(name, start) for name, start in _STARTS.items())
    return Fleet(_GRID, _FRAME, specs[:robots])


def standing(name: str) -> DriveReport:
    pose = Pose(*_FRAME.centre(_STARTS[name]))
    return DriveReport(pose, pose_valid=True, measured=pose, standing_s=60.0)
