"""The part of the picture that does not move."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from prism_ros.view.task_data import stop_data
from prism_ros.world.frames import Frame
from prism_ros.world.grid import Grid
from prism_ros.world.tasks import TaskStop


def scene_data(
    title: str,
    grid: Grid,
    radio_diameter_cells: float,
    frame: Frame | None = None,
    places: Mapping[str, Sequence[int]] | None = None,
    chargers: Sequence[TaskStop] = (),
) -> dict[str, Any]:
    """Return the scene as the page takes it. With a frame, the page also shows metres."""
    return {
        "title": title,
        "rows": grid.rows,
        "rangeCells": radio_diameter_cells / 2 if math.isfinite(radio_diameter_cells) else None,
        "cellSize": frame and frame.cell_size_m,
        "origin": frame and frame.origin,
        "places": [{"name": name, "at": cell} for name, cell in (places or {}).items()],
        "chargers": [stop_data(place, frame) for place in chargers],
    }
