"""Tables of figures to compare with: the paper's costs, optimal costs and lifelong results."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from prism_ros.formats.csv_table import CsvTable, Layout, Row, heading_words
from prism_ros.formats.files import read_text
from prism_ros.formats.text_parsing import likely, parse_number, quoted, unknown
from prism_ros.world.errors import InputError

PAPER_TABLE = Path(__file__).with_name("paper_costs.csv")
VARIANTS = ("proximity", "los", "tpts")
"""The columns of the paper's tables: PRISM with either radio, and TPTS."""
LIFELONG_FIGURES = ("rhcr", "follower", "bound")
"""The goals that two other planners reach, and those that robots would reach if they never met."""

_log = logging.getLogger(__name__)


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


@dataclass(frozen=True)
class Published:
    """A lifelong instance. `name` is that of its fleet file, such as warehouse-32-seed0."""

    name: str
    robots: int
    goals: dict[str, float]

    @property
    def map(self) -> str:
        return self.name.partition(f"-{self.robots}-")[0]


def read_settings(path: Path) -> list[Setting]:
    costs = {variant: f"{variant}_cost" for variant in VARIANTS}
    return [
        Setting(
            entry.map_name(),
            entry.number("range"),
            entry.count("robots"),
            entry.count("tasks"),
            {v: entry.number(column) for v, column in costs.items() if entry.has(column)},
        )
        for entry in _entries(path, ("map", "range", "robots", "tasks"), tuple(costs.values()))
    ]


def read_optima(path: Path) -> list[Optimum]:
    numbers = "scen", "agents", "optimal_soc"
    return [
        Optimum(entry.map_name(), *map(entry.count, numbers))
        for entry in _entries(path, ("map", *numbers))
    ]


def read_published(path: Path) -> list[Published]:
    found: dict[str, Published] = {}
    for entry in _entries(path, ("name", "robots", *LIFELONG_FIGURES)):
        name = entry.name("name").removesuffix(".yaml")
        if name in found:
            raise InputError(f"name: {quoted(name)} is listed twice", path, entry.row.line)
        goals = {column: entry.number(column) for column in LIFELONG_FIGURES}
        found[name] = Published(name, entry.count("robots"), goals)
    return list(found.values())


@dataclass(frozen=True)
class _Entry:
    row: Row
    file: Path
    decimal_marks: set[str]

    def has(self, column: str) -> bool:
        return bool(self.row.values.get(column))

    def map_name(self) -> str:
        return self.name("map").removesuffix(".map")

    def name(self, column: str) -> str:
        name = self.row.values[column]
        # The name goes into CSV files, where a spreadsheet must not take it for a formula.
        if not re.fullmatch(r"\w[\w .-]*", unicodedata.normalize("NFC", name)):
            raise self._error(column, f"{quoted(name)} is not a plain name" if name else "is empty")
        return name

    def number(self, column: str) -> float:
        try:
            value = parse_number(self.row.values[column], self.decimal_marks)
        except InputError as error:
            raise self._error(column, error.cause) from None
        if value <= 0:
            raise self._error(column, f"must be above 0, not {value:g}")
        return value

    def count(self, column: str) -> int:
        if not (value := self.number(column)).is_integer():
            raise self._error(column, f"must be a whole number, not {value:g}")
        return int(value)

    def _error(self, column: str, cause: str) -> InputError:
        return InputError(f"{column}: {cause}", self.file, self.row.line)


def _entries(path: Path, required: tuple[str, ...], optional: Sequence[str] = ()) -> list[_Entry]:
    known = {column.replace("_", ""): column for column in (*required, *optional)}
    needs = f"the header needs {', '.join(required)}"
    layout = Layout(lambda heading: known.get("".join(heading_words(heading)), ""), required, needs)
    table = CsvTable(read_text(path), path, layout)
    for column in required:
        if column not in table.columns:
            raise InputError(f"the column {column} is missing: {needs}", path, table.header_line)
    # A table may hold any other figures, so only a near miss is worth a word.
    absent = [column for column in optional if column not in table.columns]
    for heading in table.unknown_headings():
        if likely(heading, absent, cutoff=0.85):
            _log.warning("%s:%d: %s", path, table.header_line, unknown("column", heading, absent))
    if not (rows := table.rows()):
        raise InputError("needs at least one row below the header", path, table.header_line)
    label = required[0]
    table.refuse_totals(rows, lambda row: row.values[label], label)
    numeric = [column for column in table.columns if column not in ("", label)]
    marks = table.decimal_marks(row.values[column] for row in rows for column in numeric)
    return [_Entry(row, path, marks) for row in rows]
