"""Stops and tasks in the form that the pages, the pictures and the CSV share."""

from typing import Any

from prism_ros.formats.stop_text import pose_text
from prism_ros.world.frames import ORIGIN, Frame, Pose
from prism_ros.world.tasks import TaskRecord, TaskStop


def stop_data(stop: TaskStop, frame: Frame | None, origin: Pose = ORIGIN) -> dict[str, Any]:
    """`at` is in cells, and `text` is the location as a command takes it. The rest only if set.

    A lock-step run has no frame but an `origin`, and its poses are drawn in the middle of cells.
    """
    data: dict[str, Any] = {"at": list(stop.cell), "text": f"{stop.cell[0]},{stop.cell[1]}"}
    if stop.exact:
        data["yaw"] = round(stop.pose.yaw, 3)
        data["text"] = pose_text((frame.origin if frame else origin).compose(stop.pose))
    if stop.exact and frame:
        data["at"] = [round(value, 3) for value in frame.in_cells(stop.pose.x, stop.pose.y)]
    holds = {"wait_s": stop.wait_s, "confirm": stop.confirm, "timeout_s": stop.timeout_s}
    return data | {key: value for key, value in holds.items() if value}


def task_data(record: TaskRecord, frame: Frame) -> dict[str, Any]:
    task = record.task
    return {
        **{key: getattr(task, key) for key in ("id", "name", "start", "goal", "release")},
        "state": record.state.value,
        "robot": record.robot,
        "reason": record.reason,
        "stops": [stop_data(stop, frame) for stop in task.stops],
        "stops_done": record.stops_done,
        "awaits_confirmation": record.awaits_confirmation,
        "named_robot": task.robot,
        "priority": task.priority,
    }
