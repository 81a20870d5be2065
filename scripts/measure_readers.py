"""Print the CPU time and peak memory of each reader on generated files of two sizes."""

import logging
import random
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from prism_ros.formats.fleet_file import read_fleet

SIDES = (316, 1000)
TASK_COUNTS = (5_000, 50_000)
ROBOT = "robots: [{name: tb0, start: [1, 1]}]\n"


def rooms(side: int) -> np.ndarray:
    """Free pixels: rooms of 50 with doors of 6 to 20 at random places, and some specks."""
    rng = np.random.default_rng(0)
    free = rng.random((side, side)) > 0.0005
    free[49::50] = free[:, 49::50] = False
    for wall in range(49, side, 50):
        for room in range(0, side, 50):
            for plane in (free, free.T):
                door = room + rng.integers(2, 28)
                plane[wall, door : door + rng.integers(6, 21)] = True
    free[:16, :16] = True
    return free


def rows(side: int) -> list[str]:
    return ["".join(row) for row in np.where(rooms(side), ".", "@")]


def movingai_map(folder: Path, side: int) -> str:
    header = f"type octile\nheight {side}\nwidth {side}\nmap\n"
    (folder / "m.map").write_text(header + "\n".join(rows(side)))
    return ROBOT + "map: m.map"


def typed_map(folder: Path, side: int) -> str:
    return ROBOT + "map: |\n  " + "\n  ".join(rows(side))


def nav2_map(folder: Path, side: int) -> str:
    pixels = rooms(side).astype(np.uint8) * 254
    (folder / "m.pgm").write_bytes(f"P5 {side} {side} 255\n".encode() + pixels.tobytes())
    (folder / "m.yaml").write_text(
        "{image: m.pgm, resolution: 0.05, origin: [0, 0, 0], negate: 0, "
        "occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    return ROBOT + "map: m.yaml"


def task_list(name: str, header: str, row: str) -> Callable[[Path, int], str]:
    def write(folder: Path, count: int) -> str:
        rng = random.Random(0)
        lines = (row.format(*rng.choices(range(64), k=4)) for _ in range(count))
        (folder / name).write_text("\n".join([header, *lines]))
        return ROBOT + f"map: {['.' * 64] * 64}\ntasks: {name}"

    return write


def measure(write: Callable[[Path, int], str], size: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fleet.yaml")
        path.write_text(write(path.parent, size))
        seconds = []
        for _ in range(3):
            began = time.process_time()
            read_fleet(path)
            seconds.append(time.process_time() - began)
        tracemalloc.start()
        read_fleet(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return min(seconds), peak / 1e6


def main() -> None:
    logging.disable(logging.WARNING)
    scenario = task_list("t.scen", "version 1", "0 m.map 64 64 {} {} {} {} 1")
    table = task_list("t.csv", "start_column,start_row,goal_column,goal_row", "{},{},{},{}")
    listing = task_list("t.yaml", "tasks:", "- {{start: [{}, {}], goal: [{}, {}]}}")
    for name, write, sizes in (
        ("MovingAI map", movingai_map, SIDES),
        ("typed map", typed_map, SIDES),
        ("Nav2 map", nav2_map, SIDES),
        ("scenario", scenario, TASK_COUNTS),
        ("CSV tasks", table, TASK_COUNTS),
        ("YAML tasks", listing, TASK_COUNTS),
    ):
        (small_s, small_mb), (large_s, large_mb) = (measure(write, size) for size in sizes)
        print(
            f"{name:<13}{large_s:6.3f} s ({large_s / small_s:4.1f}x)"
            f"{large_mb:7.1f} MB ({large_mb / small_mb:4.1f}x)"
        )


if __name__ == "__main__":
    main()
