"""A picture of the planning cells over the map that they came from, in the map frame."""

import io
import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from prism_ros.formats.floor import Floor
from prism_ros.formats.nav2.occupancy import OccupancyImage
from prism_ros.world.fleet import Fleet
from prism_ros.world.frames import Point, Pose
from prism_ros.world.grid import Cell
from prism_ros.world.regions import free_mask, largest_region
from prism_ros.world.tasks import TaskStop

PICTURE_FORMATS = ("png", "svg", "pdf")

_WALL, _UNKNOWN, _FREE, _CUT_OFF = "#222222", "#c4c4c4", "#bfe3cf", "#f6c978"
_DOOR, _ROBOT, _TASK, _PLACE, _NUMBERS = "#d1242f", "#0b5cad", "#7b4fb5", "#8a4b00", "#1a7345"
_CHARGER = "#17733c"
_LONGEST_SIDE_INCHES = 11.0
_DPI = 130
_MOST_PIXELS_A_SIDE = 2400
_MOST_RULED_CELLS = 200
_MOST_LABELS = 60


def draw_map(floor: Floor, fleet: Fleet | None, title: str, picture_format: str) -> bytes:
    corners = _corners(floor)
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = 0.045 * (high - low).max()
    inches = (high - low + 2 * margin) / (high - low + 2 * margin).max() * _LONGEST_SIDE_INCHES
    figure = Figure(figsize=np.maximum(inches, 2.0))
    axes = figure.add_axes((0, 0, 1, 1))
    legend = _draw_cells(axes, floor)
    legend += _draw_image(axes, floor.image) if floor.image else []
    _number_cells(axes, floor)
    legend += _draw_doors(axes, floor)
    legend += _draw_fleet(axes, fleet) if fleet else []
    legend += _draw_stops(axes, fleet) if fleet else []
    axes.set(
        xlim=(low[0] - margin, high[0] + margin),
        ylim=(low[1] - margin, high[1] + margin),
        aspect="equal",
        xlabel="x in the map frame (m)",
        ylabel="y in the map frame (m)",
    )
    axes.locator_params(nbins="auto", steps=[1, 2, 5, 10])
    axes.minorticks_on()
    axes.set_title(f"{_plain(title)}\ngreen numbers: column (top) and row (right)", fontsize=11)
    axes.legend(handles=legend, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format=picture_format, dpi=_DPI, bbox_inches="tight")
    return picture.getvalue()


def _placed(axes: Any, origin: Pose) -> Any:
    return Affine2D().rotate(origin.yaw).translate(origin.x, origin.y) + axes.transData


def _size_m(floor: Floor) -> Point:
    size = floor.frame.cell_size_m
    return Point(floor.grid.width * size, floor.grid.height * size)


def _corners(floor: Floor) -> np.ndarray:
    width, height = _size_m(floor)
    return np.array([floor.frame.to_map(Pose(x, y))[:2] for x in (0, width) for y in (0, height)])


def _draw_layer(
    axes: Any, kinds: np.ndarray, colours: list[str], size_m: float, origin: Pose
) -> None:
    """Draw `kinds[y, x]`, an index into `colours`. When shrinking, the higher kind wins."""
    step = math.ceil(max(kinds.shape) / _MOST_PIXELS_A_SIDE)
    for axis in (0, 1):
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], step), axis)
    axes.imshow(
        kinds,
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=len(colours) - 0.5,
        origin="lower",
        extent=(0, kinds.shape[1] * step * size_m, 0, kinds.shape[0] * step * size_m),
        interpolation="nearest",
        transform=_placed(axes, origin),
    )


def _draw_image(axes: Any, image: OccupancyImage) -> list[Any]:
    kinds = np.where(image.free, np.uint8(0), np.where(image.unknown, np.uint8(1), np.uint8(2)))
    # Drawn over the cells, so that an obstacle inside a free cell could not be hidden.
    _draw_layer(
        axes, kinds, ["#00000000", _UNKNOWN + "cc", _WALL], image.resolution_m, image.origin
    )
    return [
        Patch(facecolor="white", edgecolor=_UNKNOWN, label="free, but in no whole cell"),
        Patch(color=_WALL, label="occupied"),
        Patch(color=_UNKNOWN, label="unknown"),
    ]


def _draw_cells(axes: Any, floor: Floor) -> list[Any]:
    grid, frame = floor.grid, floor.frame
    free = free_mask(grid)[::-1]
    cut_off = free & ~largest_region(free)
    kinds = (cut_off + 2 * ~free).astype(np.uint8)
    blocked = "#00000000" if floor.image else _WALL
    _draw_layer(axes, kinds, [_FREE, _CUT_OFF, blocked], frame.cell_size_m, frame.origin)
    if max(grid.width, grid.height) <= _MOST_RULED_CELLS:
        width, height = _size_m(floor)
        lines = [[(x, 0), (x, height)] for x in np.linspace(0, width, grid.width + 1)]
        lines += [[(0, y), (width, y)] for y in np.linspace(0, height, grid.height + 1)]
        style: dict[str, Any] = {"colors": _NUMBERS, "linewidths": 0.4, "alpha": 0.3, "zorder": 1}
        axes.add_collection(LineCollection(lines, transform=_placed(axes, frame.origin), **style))
    return [
        Patch(color=_FREE, label="free cell"),
        *([Patch(color=_CUT_OFF, label="free cell, cut off")] if cut_off.any() else []),
        *([] if floor.image else [Patch(color=_WALL, label="blocked cell")]),
    ]


def _number_cells(axes: Any, floor: Floor) -> None:
    grid, frame = floor.grid, floor.frame
    width, height = _size_m(floor)
    gap = 0.02 * max(width, height)
    longest = max(grid.width, grid.height)
    ticks = [
        int(n) for n in MaxNLocator(32, steps=[1, 2, 5, 10], integer=True).tick_values(0, longest)
    ]
    spots = [(n, frame.centre((n, 0)).x, height + gap) for n in ticks if 0 <= n < grid.width]
    spots += [(n, width + gap, frame.centre((0, n)).y) for n in ticks if 0 <= n < grid.height]
    for number, x, y in spots:
        at = frame.to_map(Pose(x, y))
        axes.text(at.x, at.y, str(number), color=_NUMBERS, size=9, ha="center", va="center")


def _draw_doors(axes: Any, floor: Floor) -> list[Any]:
    if not floor.closed_doors:
        return []
    xs, ys = zip(*(door.position for door in floor.closed_doors), strict=True)
    return list(axes.plot(xs, ys, "o", ms=18, mew=2, mfc="none", c=_DOOR, label="closed door"))


def _draw_fleet(axes: Any, fleet: Fleet) -> list[Any]:
    def spot(cell: Cell) -> tuple[float, float]:
        return fleet.frame.to_map(Pose(*fleet.frame.centre(cell)))[:2]

    def label(name: str, cell: Cell, colour: str, rise_m: float) -> None:
        x, y = spot(cell)
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        axes.annotate(
            _plain(name),
            (x, y + rise_m),
            (0, math.copysign(8, rise_m)),
            textcoords="offset points",
            **{"color": colour, "size": 9, "ha": "center", "va": "center", "bbox": box},
        )

    legend: list[Any] = [Line2D([], [], ls="", marker="o", color=_ROBOT, label="robot, to scale")]
    for robot in fleet.robots:
        axes.add_artist(Circle(spot(robot.start), robot.base.radius_m, color=_ROBOT, zorder=3))
        if len(fleet.robots) <= _MOST_LABELS:
            label(robot.name, robot.start, _ROBOT, robot.base.radius_m)
    for cells, marker, name in (
        (fleet.parking, "s", "parking"),
        (fleet.places.values(), "D", "place"),
    ):
        if cells:
            xs, ys = zip(*map(spot, cells), strict=True)
            legend += axes.plot(xs, ys, marker, mfc="none", c=_PLACE, label=name, zorder=4)
    if len(fleet.places) <= _MOST_LABELS:
        for name, cell in fleet.places.items():
            label(name, cell, _PLACE, -fleet.frame.cell_size_m / 4)
    return legend


def _draw_stops(axes: Any, fleet: Fleet) -> list[Any]:
    """Draw each task's way through its stops, the chargers, and the heading of every pose."""
    frame, tasks, legend = fleet.frame, fleet.tasks[:_MOST_LABELS], []

    def spot(stop: TaskStop) -> tuple[float, float]:
        return frame.to_map(Pose(*stop.point(frame)))[:2]

    def mark(stops: list[TaskStop], marker: str, **look: Any) -> list[Any]:
        return (
            list(axes.plot(*zip(*map(spot, stops), strict=True), marker, **look)) if stops else []
        )

    arrow = {"arrowstyle": "-|>", "color": _TASK, "alpha": 0.55, "shrinkA": 0, "shrinkB": 0}
    legs = {(spot(a), spot(b)) for task in tasks for a, b in pairwise(task.route)}
    for start, end in sorted(legs):
        axes.annotate("", end, start, arrowprops=arrow, zorder=2)
    if tasks:
        which = f" (first {_MOST_LABELS})" if len(fleet.tasks) > _MOST_LABELS else ""
        legend.append(Line2D([], [], color=_TASK, label=f"task, start to goal{which}"))
    stops = [stop for task in tasks for stop in task.stops]
    chargers = [charger.place for charger in fleet.chargers]
    legend += mark(stops, "o", ms=5, c=_TASK, label="stop", zorder=4)
    legend += mark(chargers, "P", ms=11, c=_CHARGER, mec="white", label="charger", zorder=3.5)
    poses = {stop.pose for stop in stops + chargers if stop.exact} | {*fleet.place_poses.values()}
    heading = arrow | {"color": _WALL, "alpha": 1, "lw": 1.5}
    for pose in map(frame.to_map, sorted(poses)):
        tip = pose.compose(Pose(0.7 * frame.cell_size_m))
        axes.annotate("", tip[:2], pose[:2], arrowprops=heading, zorder=3)
    if poses:
        legend.append(Line2D([], [], color=_WALL, marker=">", label="heading of an exact pose"))
    return legend


def _plain(text: str) -> str:
    """Keep Matplotlib from reading a user's name as mathematics."""
    return text.replace("$", r"\$")
