"""What one robot has to do."""

from dataclasses import dataclass

from prism_ros.world.batteries import NO_CHARGER
from prism_ros.world.grid import NO_VERTEX, Vertex
from prism_ros.world.tasks import NO_TASK, Task


@dataclass
class Assignment:
    task: Task | None = None
    started: bool = False
    pinned: bool = False
    """The robot begins the run on this task, which is not swapped."""
    revoking: bool = False
    """Its unstarted task is being taken back, and is nobody else's until it has let go."""
    home: Vertex = NO_VERTEX
    """Its last task's goal, or else where it was first seen."""
    parking: Vertex = NO_VERTEX
    """Where it rests, if not at home."""
    stranded: bool = False
    """It cannot get to where it should rest, and stays where it is."""
    charger: int = NO_CHARGER
    must_charge: bool = False
    """It takes no task until it has charged."""

    @property
    def task_id(self) -> int:
        return NO_TASK if self.task is None else self.task.id

    def leave_charger(self) -> None:
        self.charger, self.must_charge = NO_CHARGER, False
