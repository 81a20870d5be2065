"""A folder of MovingAI files, and the tables of reference figures that a user supplies."""

import csv
import math
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from prism_ros.formats.files import read_bytes, read_text
from prism_ros.formats.movingai import numbered_lines, read_map, read_scenario
from prism_ros.world.errors import InputError

VARIANTS = ("proximity", "los", "tpts")
"""The columns of the paper's tables: PRISM with either radio, and TPTS."""


class Library:
    """Finds `NAME.map` and `NAME-random-K.scen` in a folder or two levels below it."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError("is not a folder", folder)
        self.folder = folder
        patterns = [f"{depth}*.{kind}" for depth in ("*/*/", "*/", "") for kind in ("map", "scen")]
        self._files = {path.name: path for p in patterns for path in sorted(folder.glob(p))}
        self._checked: dict[tuple[str, int], tuple[int, int]] = {}

    def files(self, map_name: str, scenario: int) -> tuple[Path, Path]:
        names = f"{map_name}.map", f"{map_name}-random-{scenario}.scen"
        for name in names:
            if name not in self._files:
                raise InputError(f"has no {name}, which is in the MovingAI benchmark", self.folder)
        return self._files[names[0]], self._files[names[1]]

    def task_count(self, map_name: str, scenario: int) -> int:
        return self._check(map_name, scenario)[0]

    def checksum(self, map_name: str, scenario: int) -> int:
        return self._check(map_name, scenario)[1]

    def _check(self, map_name: str, scenario: int) -> tuple[int, int]:
        if (map_name, scenario) not in self._checked:
            map_file, scenario_file = self.files(map_name, scenario)
            tasks = read_scenario(scenario_file, read_map(map_file))
            checksum = zlib.crc32(read_bytes(map_file) + read_bytes(scenario_file))
            self._checked[map_name, scenario] = len(tasks), checksum
        return self._checked[map_name, scenario]


@dataclass(frozen=True)
class Setting:
    """One row of the scalability table."""

    map: str
    range: float
    robots: int
    tasks: int
    paper_costs: dict[str, float] = field(default_factory=dict, compare=False)
    """The paper's mean sum of costs, by variant."""


@dataclass(frozen=True)
class Optimum:
    map: str
    scenario: int
    robots: int
    cost: int


def read_settings(path: Path) -> list[Setting]:
    return [
        Setting(
            row.map_name(),
            row.number("range"),
            row.count("robots"),
            row.count("tasks"),
            {v: row.number(f"{v}_cost") for v in VARIANTS if row.values.get(f"{v}_cost")},
        )
        for row in _rows(path)
    ]


def read_optima(path: Path) -> list[Optimum]:
    return [
        Optimum(row.map_name(), row.count("scen"), row.count("agents"), row.count("optimal_soc"))
        for row in _rows(path)
    ]


@dataclass(frozen=True)
class _Row:
    values: dict[str, str]
    file: Path
    line: int

    def text(self, column: str) -> str:
        if not self.values.get(column):
            raise InputError(f"has no value in a column named {column!r}", self.file, self.line)
        return self.values[column]

    def map_name(self) -> str:
        # The name goes into CSV files, where a spreadsheet must not take it for a formula.
        if not re.fullmatch(r"\w[\w .-]*", name := self.text("map")):
            raise InputError(f"{name[:40]!r} is not a plain map name", self.file, self.line)
        return name.removesuffix(".map")

    def number(self, column: str) -> float:
        text = self.text(column)
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not 0 < value < math.inf:
            raise InputError(f"{column} must be above 0, not {text[:20]!r}", self.file, self.line)
        return value

    def count(self, column: str) -> int:
        if not self.number(column).is_integer():
            raise InputError(f"{column} must be a whole number", self.file, self.line)
        return int(self.number(column))


def _rows(path: Path) -> Iterator[_Row]:
    lines = [(n, line) for n, line in numbered_lines(read_text(path)) if line.strip(",;\t")]
    if len(lines) < 2:
        raise InputError("needs a header and at least one row", path)
    delimiter = max(",;\t", key=lines[0][1].count)
    header: list[str] = []
    for number, line in lines:
        try:
            values = [value.strip() for value in next(csv.reader([line], delimiter=delimiter))]
        except csv.Error as error:
            raise InputError(f"is not CSV: {error}", path, number) from None
        if not header:
            header = [name.lower() for name in values]
        elif len(values) > len(header):
            raise InputError(
                f"has {len(values)} values; the header has {len(header)}", path, number
            )
        else:
            yield _Row(dict(zip(header, values, strict=False)), path, number)
