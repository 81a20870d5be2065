"""Follows the task list for a watcher that has no use for all of it."""

from collections.abc import Callable, Sequence

from rclpy.node import Node

from prism_ros.ros.transport.task_feed import TaskMirror
from prism_ros.world.tasks import TaskRecord


class TaskStream(TaskMirror):
    """Hands each page and each change to `take`, with their mission, and keeps none."""

    def __init__(
        self, node: Node, take: Callable[[Sequence[TaskRecord], int | None], object]
    ) -> None:
        super().__init__(node, self._hand_on)
        self._receiver = take

    def poll(self) -> None:
        super().poll()
        if self._pages and len(self._pages) > 1:
            self._hand_on(page := list(self._pages.values()))
            # The last one tells where the next page begins.
            self._pages = {page[-1].task.id: page[-1]}

    def _hand_on(self, records: Sequence[TaskRecord]) -> None:
        self._receiver(records, self.mission)
        self.records.clear()
