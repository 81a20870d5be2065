"""A task as a program asks for it. The dispatcher finds the places."""

import math
from dataclasses import dataclass, replace

from prism_ros.formats.stop_text import locate
from prism_ros.world.errors import InputError
from prism_ros.world.fleet import Fleet
from prism_ros.world.limits import MAX_LABEL_LENGTH, MAX_STOPS
from prism_ros.world.tasks import NO_TASK, Task


@dataclass(frozen=True)
class StopRequest:
    at: str
    """In one of the forms of `formats.stop_text`."""
    wait_s: float = 0.0
    confirm: bool = False
    timeout_s: float = 0.0


@dataclass(frozen=True)
class TaskRequest:
    stops: tuple[StopRequest, ...]
    robot: str = ""
    priority: int = 0
    name: str = ""
    request_id: str = ""
    """A repeat with the same one adds nothing. An empty one is always new."""


def task_of(request: TaskRequest, fleet: Fleet) -> Task:
    """Raise InputError for what cannot be stored. Whether it can be done is judged later."""
    if not 1 <= len(request.stops) <= MAX_STOPS:
        raise InputError(f"a task has 1 to {MAX_STOPS} stops, not {len(request.stops)}")
    if not -(2**31) <= request.priority < 2**31:
        raise InputError("the priority is far too large")
    stops = []
    for number, stop in enumerate(request.stops, 1):
        try:
            if len(stop.at) > MAX_LABEL_LENGTH:
                raise InputError(f"a location has at most {MAX_LABEL_LENGTH} characters")
            if not math.isfinite(stop.wait_s + stop.timeout_s):
                raise InputError("a wait or time limit must be a finite number")
            place = locate(stop.at, fleet)
        except InputError as error:
            raise InputError(f"stop {number}: {error.cause}") from None
        stops.append(
            replace(place, wait_s=stop.wait_s, confirm=stop.confirm, timeout_s=stop.timeout_s)
        )
    fields = {"name": request.name, "robot": request.robot, "priority": request.priority}
    return Task.through(NO_TASK, stops, **fields)
