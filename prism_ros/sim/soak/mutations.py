"""Takes one safety rule out of the real code, to show that a search then finds a fault."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Any
from unittest.mock import patch

from prism_ros.robot.control.turn_guard import TurnGuard
from prism_ros.robot.coordination.claims import Claims
from prism_ros.robot.sensing import surroundings
from prism_ros.robot.sensing.heading_bias import HeadingBias
from prism_ros.robot.sensing.heading_check import HeadingCheck
from prism_ros.robot.sensing.jump_check import JumpCheck
from prism_ros.robot.sensing.pose_lag import PoseLag
from prism_ros.robot.sensing.shortfall import Shortfall
from prism_ros.sim.hosts import BaseStation, RobotHost
from prism_ros.station.body_filter import BodyFilter


def _nothing(*_: object) -> None:
    return None


def _take_at_once(claims: Claims, vertex: int, *_: object, for_bay: bool = False) -> None:
    (claims.bay if for_bay else claims.route).append(vertex)


def _trust(check: HeadingCheck, *_: object) -> None:
    check.has_passed = True


_RULES: dict[str, list[tuple[object, str, Callable[..., Any]]]] = {
    "claims": [(Claims, "pursue", _take_at_once), (Claims, "body_in_the_way", lambda _: "")],
    "silence-is-no-consent": [(Claims, "_must_agree", _nothing)],
    "jump-check": [(JumpCheck, "is_off", _nothing), (BodyFilter, "_judge", _nothing)],
    "lag": [(PoseLag, "observe", _nothing), (Shortfall, "observe", _nothing)],
    "reach": [(surroundings, "vertices_in_reach", lambda *_: [])],
    "heading": [(HeadingBias, "learn", lambda *_: 0.0), (HeadingCheck, "observe", _trust)],
    "turn-guard": [(TurnGuard, "correct", lambda _, wanted, *__: wanted)],
    "tracker-memory": [(BaseStation, "save", _nothing)],
    "task-memory": [(RobotHost, "save", _nothing)],
}
RULES = tuple(_RULES)


def without(rule: str | None) -> AbstractContextManager[object]:
    stack = ExitStack()
    for owner, name, stand_in in _RULES[rule] if rule else ():
        stack.enter_context(patch.object(owner, name, stand_in))
    return stack
