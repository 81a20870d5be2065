"""Task lists as CSV, in the forms that people and spreadsheets save."""

import csv
import io
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass

from prism_ros.formats.files import FilePath
from prism_ros.formats.locations import Locator
from prism_ros.formats.text_parsing import (
    decimal_mark,
    likely,
    parse_number,
    parse_whole,
    plain_name,
    quoted,
    unknown,
)
from prism_ros.world.errors import InputError
from prism_ros.world.grid import Cell
from prism_ros.world.limits import MAX_TASKS
from prism_ros.world.tasks import Task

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
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|summe|gesamt|average", re.IGNORECASE)
_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 30
_HEADER_HELP = (
    "the header needs start and goal (places), start_column, start_row, goal_column and goal_row "
    "(cells), or start_x_m, start_y_m, goal_x_m and goal_y_m (metres)"
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Row:
    line: int
    values: dict[str, str]


def parse_task_table(text: str, file: FilePath, locator: Locator) -> list[Task]:
    lines = io.StringIO(text).readlines()
    header_line, delimiter = _find_header(lines, file)
    if sum(1 for line in lines[header_line:] if line.strip(_DELIMITERS + "\n")) > MAX_TASKS:
        raise InputError(f"has more than the limit of {MAX_TASKS:,} tasks", file)
    records = _records(lines, header_line, delimiter, file)
    headings = next(records)[1]
    columns = _columns(headings, file, header_line)
    forms = {end: _form_of(end, columns, file, header_line) for end in _ENDS}
    rows = [
        _row(fields, columns, delimiter, file, line)
        for line, fields in records
        if any(fields) and fields != headings and not _is_comment(fields)
    ]
    numeric = [column for column in columns if column.startswith(("start_", "goal_", "release"))]
    marks = {decimal_mark(row.values[column]) for row in rows for column in numeric} - {""}
    if len(marks) != 1:
        marks = set() if marks else {"," if delimiter == ";" else "."}
    if _BARE in forms.values() and rows:
        _check_bare_axes(rows, locator, file, header_line)

    if len(rows) > 1 and _TOTAL.fullmatch(name := _name_of(rows[-1])):
        cause = f"{quoted(name)} looks like a row of totals: delete it, or rename the task"
        raise InputError(cause, file, rows[-1].line)
    reader = _RowReader(file, locator, forms, marks)
    return [reader.task(index, row) for index, row in enumerate(rows)]


@dataclass(frozen=True)
class _RowReader:
    file: FilePath
    locator: Locator
    forms: dict[str, tuple[str, ...]]
    decimal_marks: set[str]

    def task(self, index: int, row: _Row) -> Task:
        part = "start"
        try:
            start = self._cell(row, part)
            goal = self._cell(row, part := "goal")
            written = row.values.get(part := "release") or "0"
            release = checked_release(parse_number(written, self.decimal_marks))
            part = "name"
            return Task(index, start, goal, release, plain_name(_name_of(row)))
        except InputError as error:
            raise InputError(f"{part}: {error.cause}", self.file, row.line) from None

    def _cell(self, row: _Row, end: str) -> Cell:
        form, locator, marks = self.forms[end], self.locator, self.decimal_marks
        values = [row.values[end + part] for part in form]
        if form == _PLACE:
            return locator.named(values[0])
        if form == _METRES or (form == _BARE and locator.floor.image):
            return locator.metres(*(parse_number(value, marks) for value in values))
        return locator.cell(*(parse_whole(value, marks) for value in values))


def _name_of(row: _Row) -> str:
    return row.values.get("name", row.values.get("id", ""))


def checked_release(release: float) -> float:
    if release < 0:
        raise InputError(f"must be 0 or later, not {release:g}")
    return release


def _column_of(heading: str) -> str:
    """Return the column that a heading such as `Start X (m)` names, or ""."""
    words = re.findall(r"[^\W_]+", heading.lower())
    return _ALIASES.get("".join(_SYNONYMS.get(word, word) for word in words), "")


def _find_header(lines: list[str], file: FilePath) -> tuple[int, str]:
    """Return the line and delimiter that show the most known columns."""
    best = 0, False, 0, ""
    for number, line in enumerate(lines[:_MOST_TITLE_LINES], 1):
        for delimiter in _DELIMITERS:
            fields = [field for field in line[:2000].split(delimiter) if field.strip()]
            known = {_column_of(field) for field in fields} - {""}
            # Prose has spaces too: there every word has to be a column.
            if delimiter == " " and len(known) < len(fields):
                continue
            if any(column.startswith(_ENDS) for column in known):
                found = len(known), len(known) == len(fields), number, delimiter
                best = found if found[:2] > best[:2] else best
    if not best[0]:
        first = next((n for n, line in enumerate(lines, 1) if line.strip()), None)
        raise InputError(f"no header found: {_HEADER_HELP}" if first else "is empty", file, first)
    return best[2:]


def _records(
    lines: list[str], first: int, delimiter: str, file: FilePath
) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote are harmless, but strict reading would refuse them.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    trimmed = (
        line.strip() + "\n" if delimiter == " " else padding.sub('"', line)
        for line in lines[first - 1 :]
    )
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first
    try:
        for fields in reader:
            yield line, [field.strip() for field in fields]
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"not valid CSV ({error}): check the quotes", file, line) from None


def _is_comment(fields: list[str]) -> bool:
    """A task may be named `#7`, so a comment needs a space after its mark or a single field."""
    return fields[0].startswith("#") and (fields[0][:2] in ("#", "# ") or not any(fields[1:]))


def _columns(headings: list[str], file: FilePath, line: int) -> list[str]:
    """Return each heading's column: "" for one that is ignored."""
    columns = [_column_of(heading) for heading in headings]
    absent = [column for column in _COLUMNS if column not in columns]
    for index, (heading, column) in enumerate(zip(headings, columns, strict=True)):
        if column and column in columns[:index]:
            raise InputError(f"two columns give {column}", file, line)
        if heading and not column:
            if likely(heading, absent, cutoff=0.8) or heading.lower().startswith("release"):
                raise InputError(unknown("column", heading, absent), file, line)
            _log.warning("%s:%d: the column %s is ignored", file, line, quoted(heading))
    while columns and not headings[len(columns) - 1]:
        columns.pop()
    return columns


def _form_of(end: str, columns: list[str], file: FilePath, line: int) -> tuple[str, ...]:
    forms = [form for form in _FORMS if any(end + part in columns for part in form)]
    if len(forms) != 1:
        cause = f"the {end} is given in two ways" if forms else f"no column gives the {end}"
        raise InputError(f"{cause}: {_HEADER_HELP}", file, line)
    for part in forms[0]:
        if end + part not in columns:
            raise InputError(f"the column {end + part} is missing", file, line)
    return forms[0]


def _row(fields: list[str], columns: list[str], delimiter: str, file: FilePath, line: int) -> _Row:
    if any(fields[len(columns) :]):
        hint = "; quote a value that holds a comma" if delimiter == "," else ""
        cause = f"this row has {len(fields)} values, and the header {len(columns)}{hint}"
        raise InputError(cause, file, line)
    padded = fields + [""] * len(columns)
    return _Row(line, dict(zip(columns, padded, strict=False)))


def _check_bare_axes(rows: list[_Row], locator: Locator, file: FilePath, line: int) -> None:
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
