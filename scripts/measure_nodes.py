"""Print the CPU share and memory of each kind of node in a running fleet, on Linux.

usage: python scripts/measure_nodes.py LAUNCHER_PID [SECONDS]
"""

import os
import re
import sys
import time
from collections import defaultdict
from pathlib import Path


def cpu_seconds(process: Path) -> float:
    user, system = (process / "stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def megabytes(process: Path, file: str, key: str) -> float:
    return int(re.findall(rf"^{key}:\s+(\d+)", (process / file).read_text(), re.M)[0]) / 1024


def main(launcher: str, seconds: str = "30") -> None:
    children = Path(f"/proc/{launcher}/task/{launcher}/children").read_text().split()
    before = {node: cpu_seconds(node) for node in (Path("/proc", pid) for pid in children)}
    time.sleep(float(seconds))
    kinds = defaultdict(list)
    for node, used_s in before.items():
        words = (node / "cmdline").read_text().split("\0")
        percent = 100 * (cpu_seconds(node) - used_s) / float(seconds)
        sizes = megabytes(node, "status", "VmHWM"), megabytes(node, "smaps_rollup", "Pss")
        kinds[Path(words[words.index("--ros-args") - 1]).name].append((percent, *sizes))
    print("node        count  mean CPU %  most CPU %  most peak RSS MB  most PSS MB")
    for kind, rows in kinds.items():
        percents, peaks, shares = zip(*rows, strict=True)
        print(
            f"{kind:<11} {len(rows):5} {sum(percents) / len(rows):11.1f} {max(percents):11.1f}"
            f" {max(peaks):17.0f} {max(shares):12.0f}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
