"""Finds a node's backend in its command line.

rclpy gives parameters only to a node, and a node has announced itself to the network by then.
"""

import contextlib
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import yaml

_RULE = re.compile(r"(?:\w+:)?backend:=(.*)", re.DOTALL)


def names_a_simulation(words: Sequence[str]) -> bool:
    """Tell whether any rule or parameter file, for whichever node, has a simulated backend."""
    found: list[object] = []
    for flag, word in pairwise(words):
        # rclpy will say what is wrong with a rule or a file that cannot be read.
        with contextlib.suppress(OSError, yaml.YAMLError):
            if flag in ("-p", "--param") and (rule := _RULE.fullmatch(word)):
                found.append(yaml.safe_load(rule[1]))
            elif flag == "--params-file":
                found += _backends_in(yaml.safe_load(Path(word).read_bytes()))
    return "sim" in found or "gazebo" in found


def _backends_in(tree: object) -> Iterator[object]:
    for key, value in tree.items() if isinstance(tree, dict) else ():
        yield from [value] if key == "backend" else _backends_in(value)
