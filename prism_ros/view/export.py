"""Pictures, plots and animations of a replay, as the bytes of a file."""

import io
import math
from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from prism_ros.view.figure import WIDTH_INCHES, MapFigure, label_text, robot_colour
from prism_ros.view.moment import PACKET_KINDS, Timeline
from prism_ros.view.page import style

GIF_FRAME_MS = 100
GIF_MOST_FRAMES = 200
_GIF_FRAME_GAP = {"step": 1 / 3, "s": 0.4}
_MOST_ROBOTS_PLOTTED = 12
# Publishers refuse Type 3 fonts, and a fixed salt makes an SVG file the same each time.
_SETTINGS = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "prism"}


def figure_bytes(figure: Figure, kind: str, width_px: int) -> bytes:
    """Return a "png", "svg" or "pdf" file."""
    stream = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):  # type: ignore[arg-type, unused-ignore]
        figure.savefig(stream, format=kind, dpi=width_px / WIDTH_INCHES)
    return stream.getvalue()


def gif_bytes(picture: MapFigure, unit: str, span: tuple[float, float], width_px: int) -> bytes:
    gaps = min(math.ceil((span[1] - span[0]) / _GIF_FRAME_GAP[unit]), GIF_MOST_FRAMES - 1)
    picture.figure.set_dpi(width_px / WIDTH_INCHES)
    canvas = FigureCanvasAgg(picture.figure)

    def frames() -> Iterator[Image.Image]:
        for time in np.linspace(*span, gaps + 1):
            picture.draw(float(time))
            pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call, unused-ignore]
            yield Image.frombytes("RGBA", size, pixels).convert("RGB").quantize(method=2)

    later = frames()
    stream = io.BytesIO()
    next(later).save(
        stream, "GIF", save_all=True, append_images=later, duration=GIF_FRAME_MS, loop=0
    )
    return stream.getvalue()


def packet_plot(timeline: Timeline, chosen: str | None) -> Figure:
    """Plot the packets held over time: by each of a few robots, or by kind for one or for many."""
    replay = timeline.replay
    figure = Figure(figsize=(WIDTH_INCHES, 2.8), constrained_layout=True)
    axes = figure.add_subplot()
    names = [chosen] if chosen else [track.name for track in replay.tracks]
    counts = [np.array(timeline.packet_counts(name)) for name in names]
    times = np.unique(np.concatenate([count[:, 0] for count in counts]))

    def held(count: np.ndarray) -> np.ndarray:
        return count[np.searchsorted(count[:, 0], times, "right") - 1, 1:]

    if 1 < len(names) <= _MOST_ROBOTS_PLOTTED:
        series = [held(count).sum(axis=1) for count in counts]
        colours = [robot_colour(index) for index in range(len(names))]
        labels = [label_text(name) for name in names]
    else:
        series = list(np.sum([held(count) for count in counts], axis=0).T[::-1])
        labels = list(PACKET_KINDS[::-1])
        colours = [style()[kind] for kind in labels]
    areas = axes.stackplot(times, series, colors=colours, step="post", alpha=0.8, linewidth=0)
    axes.legend(areas[::-1], labels[::-1], loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    axes.set(
        xlabel="step" if replay.unit == "step" else "time (s)",
        ylabel=f"packets held by {label_text(chosen)}" if chosen else "packets held (stacked)",
        xlim=(0, replay.duration or 1),
        ylim=(0, max(1.05 * np.sum(series, axis=0).max(), 1)),
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)
    return figure
