"""Task lists as CSV: which columns they have, and what those mean."""

import logging
import re
from dataclasses import dataclass

from prism_ros.formats.csv_table import CsvTable, Layout, Row, heading_words
from prism_ros.formats.files import FilePath
from prism_ros.formats.locations import Locator
from prism_ros.formats.task_fields import checked_release, task_between
from prism_ros.formats.text_parsing import (
    likely,
    parse_number,
    parse_whole,
    plain_name,
    quoted,
    unknown,
)
from prism_ros.world.errors import InputError
from prism_ros.world.limits import MAX_TASKS
from prism_ros.world.tasks import Task, TaskStop

_ENDS = ("start", "goal")
_PLACE, _CELLS, _METRES, _BARE = ("",), ("_column", "_row"), ("_x_m", "_y_m"), ("_x", "_y")
_FORMS = (_PLACE, _CELLS, _METRES, _BARE)
_COLUMNS = (
    *(end + part for end in _ENDS for form in _FORMS for part in form),
    "release",
    "name",
    "id",
)
_SYNONYMS = {
    **dict.fromkeys(("from", "pickup", "source"), "start"),
    **dict.fromkeys(("to", "dropoff", "destination", "target"), "goal"),
    **dict.fromkeys(("metres", "meters"), "m"),
    "col": "column",
}
_ALIASES = {
    **{column.replace("_", ""): column for column in _COLUMNS},
    **dict.fromkeys(("releases", "releasetime", "releasetimes", "releasestep"), "release"),
    **dict.fromkeys(("task", "taskname"), "name"),
    "taskid": "id",
}
_HEADER_HELP = (
    "the header needs start and goal (places), start_column, start_row, goal_column and goal_row "
    "(cells), or start_x_m, start_y_m, goal_x_m and goal_y_m (metres)"
)

_log = logging.getLogger(__name__)


def parse_task_table(text: str, file: FilePath, locator: Locator) -> list[Task]:
    table = CsvTable(text, file, Layout(_column_of, _ENDS, _HEADER_HELP))
    if table.filled_lines() > MAX_TASKS:
        raise InputError(f"has more than the limit of {MAX_TASKS:,} tasks", file)
    columns, header_line = table.columns, table.header_line
    _check_unknown_headings(table, file)
    forms = {end: _form_of(end, columns, file, header_line) for end in _ENDS}
    rows = table.rows()
    numeric = [column for column in columns if column.startswith(("start_", "goal_", "release"))]
    marks = table.decimal_marks(row.values[column] for row in rows for column in numeric)
    if _BARE in forms.values() and rows:
        _check_bare_axes(rows, locator, file, header_line)

    table.refuse_totals(rows, _name_of, "task")
    reader = _RowReader(file, locator, forms, marks)
    return [reader.task(index, row) for index, row in enumerate(rows)]


@dataclass(frozen=True)
class _RowReader:
    file: FilePath
    locator: Locator
    forms: dict[str, tuple[str, ...]]
    decimal_marks: set[str]

    def task(self, index: int, row: Row) -> Task:
        part = "start"
        try:
            start = self._cell(row, part)
            goal = self._cell(row, part := "goal")
            written = row.values.get(part := "release") or "0"
            release = checked_release(parse_number(written, self.decimal_marks))
            part = "name"
            return task_between(
                index, [start, goal], release=release, name=plain_name(_name_of(row))
            )
        except InputError as error:
            raise InputError(f"{part}: {error.cause}", self.file, row.line) from None

    def _cell(self, row: Row, end: str) -> TaskStop:
        form, locator, marks = self.forms[end], self.locator, self.decimal_marks
        values = [row.values[end + part] for part in form]
        if form == _PLACE:
            return locator.named(values[0])
        if form == _METRES or (form == _BARE and locator.floor.image):
            return locator.metres(*(parse_number(value, marks) for value in values))
        return locator.cell(*(parse_whole(value, marks) for value in values))


def _name_of(row: Row) -> str:
    return row.values.get("name", row.values.get("id", ""))


def _column_of(heading: str) -> str:
    """Return the column that a heading such as `Start X (m)` names, or ""."""
    return _ALIASES.get("".join(_SYNONYMS.get(word, word) for word in heading_words(heading)), "")


def _check_unknown_headings(table: CsvTable, file: FilePath) -> None:
    absent = [column for column in _COLUMNS if column not in table.columns]
    for heading in table.unknown_headings():
        if likely(heading, absent, cutoff=0.8) or heading.lower().startswith("release"):
            raise InputError(unknown("column", heading, absent), file, table.header_line)
        _log.warning("%s:%d: the column %s is ignored", file, table.header_line, quoted(heading))


def _form_of(end: str, columns: list[str], file: FilePath, line: int) -> tuple[str, ...]:
    forms = [form for form in _FORMS if any(end + part in columns for part in form)]
    if len(forms) != 1:
        cause = f"the {end} is given in two ways" if forms else f"no column gives the {end}"
        raise InputError(f"{cause}: {_HEADER_HELP}", file, line)
    for part in forms[0]:
        if end + part not in columns:
            raise InputError(f"the column {end + part} is missing", file, line)
    return forms[0]


def _check_bare_axes(rows: list[Row], locator: Locator, file: FilePath, line: int) -> None:
    """x and y are metres on a Nav2 map and cells on the others, unless the values cast doubt."""
    axes = [end + part for end in _ENDS for part in _BARE if end + part in rows[0].values]
    if locator.floor.image:
        doubt = line if all(row.values[axis].isdigit() for row in rows for axis in axes) else 0
    else:
        fraction = re.compile(r"[.,]0*[1-9]")
        doubt = next((r.line for r in rows for a in axes if fraction.search(r.values[a])), 0)
    if doubt:
        raise InputError(
            f"{axes[0]} could be in cells or in metres: name the columns start_column and "
            "start_row, or start_x_m and start_y_m, and the goal's likewise",
            file,
            doubt,
        )
