"""The header of a task list in CSV: which columns it has, and in which form each location is.

Format 1 has a start and a goal, and ignores all that it does not know. So a table with both keeps
that meaning, whatever else its columns are called, unless a line above it says `format: 2`.
"""

import contextlib
import logging
import re
from dataclasses import dataclass

from prism_ros.formats.csv_table import CsvTable, Layout, heading_words
from prism_ros.formats.files import FilePath
from prism_ros.formats.text_parsing import likely, quoted, unknown
from prism_ros.world.errors import InputError

Form = tuple[str, ...]
"""The endings of the columns that give one location."""

PLACE, CELLS, METRES, BARE = ("",), ("_column", "_row"), ("_x_m", "_y_m"), ("_x", "_y")
ASK_FOR_FORMAT_2 = "put a line that says 'format: 2' above the header"

_FORMS = (PLACE, CELLS, METRES, BARE)
_ENDS = ("start", "goal", "stop")
_STOP_DETAILS = ("yaw", "wait_s", "confirm", "timeout_s")
_FORMAT_2_LINE = re.compile(r"\W*format *:\W*2\W*", re.IGNORECASE)


def _location_columns(end: str) -> list[str]:
    return [end + part for form in _FORMS for part in form]


_COLUMNS_1 = (*_location_columns("start"), *_location_columns("goal"), "release", "name", "id")
_COLUMNS_2 = (
    *(*_COLUMNS_1, *_location_columns("stop"), "stops", "robot", "priority"),
    *(owner + detail for owner in ("", "start_") for detail in _STOP_DETAILS),
)
_SYNONYMS_1 = {
    **dict.fromkeys(("from", "pickup", "source"), "start"),
    **dict.fromkeys(("to", "dropoff", "destination", "target"), "goal"),
    **dict.fromkeys(("metres", "meters"), "m"),
    "col": "column",
}
_SYNONYMS_2 = {
    **_SYNONYMS_1,
    **dict.fromkeys(("sec", "seconds"), "s"),
    **dict.fromkeys(("rad", "radians"), ""),
    "heading": "yaw",
}
_ALIASES_1 = {
    **{column.replace("_", ""): column for column in _COLUMNS_1},
    **dict.fromkeys(("releases", "releasetime", "releasetimes", "releasestep"), "release"),
    **dict.fromkeys(("task", "taskname"), "name"),
    "taskid": "id",
}
_DETAIL_ALIASES = {
    "yaw": "yaw",
    **dict.fromkeys(("wait", "waits", "waittime", "waittimes"), "wait_s"),
    **dict.fromkeys(("confirm", "confirmation"), "confirm"),
    **dict.fromkeys(("timeout", "timeouts", "timelimit", "timelimits"), "timeout_s"),
}
_ALIASES_2 = {
    **_ALIASES_1,
    **{column.replace("_", ""): column for column in _COLUMNS_2},
    **{end + word: key for end in ("", "goal", "stop") for word, key in _DETAIL_ALIASES.items()},
    **{"start" + word: "start_" + key for word, key in _DETAIL_ALIASES.items()},
    **dict.fromkeys(("namedrobot", "robotname"), "robot"),
}
_WORDS_WITH_UNITS = {"release", "yaw", "heading", "wait", "timeout", "limit"}
"""A heading such as `Wait (min)` is in a unit that is not read, and must not be passed over."""
_HEADER_HELP = (
    "the header needs goal (places), goal_column and goal_row (cells), or goal_x_m and goal_y_m "
    "(metres), and likewise any start; or else stops, or stop for one stop a row"
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TaskColumns:
    table: CsvTable
    forms: dict[str, Form]
    """For those of start, goal and stop that the table has."""
    passes_over_format_2: bool = False
    """It is of format 1, and has columns that format 2 would read."""


def read_header(text: str, file: FilePath) -> TaskColumns:
    if table := _format_1_table(text, file):
        for heading in table.unknown_headings():
            absent = [column for column in _COLUMNS_1 if column not in table.columns]
            if _column_2(heading):
                _warn_ignored(table, file, heading, f"; to have it read, {ASK_FOR_FORMAT_2}")
            elif likely(heading, absent, cutoff=0.8) or heading.lower().startswith("release"):
                raise InputError(unknown("column", heading, absent), file, table.header_line)
            else:
                _warn_ignored(table, file, heading)
        return TaskColumns(
            table, _forms(table, file), any(map(_column_2, table.unknown_headings()))
        )
    table = CsvTable(text, file, Layout(_column_2, _ENDS, _HEADER_HELP))
    absent = [column for column in _COLUMNS_2 if column not in table.columns]
    for heading in table.unknown_headings():
        if likely(heading, absent, cutoff=0.8) or _WORDS_WITH_UNITS & {*heading_words(heading)}:
            raise InputError(unknown("column", heading, absent), file, table.header_line)
        _warn_ignored(table, file, heading)
    return TaskColumns(table, _forms(table, file))


def _format_1_table(text: str, file: FilePath) -> CsvTable | None:
    with contextlib.suppress(InputError):
        table = CsvTable(text, file, Layout(_column_1, _ENDS, _HEADER_HELP))
        has_both = all({*_location_columns(end)} & {*table.columns} for end in ("start", "goal"))
        if has_both and not any(_FORMAT_2_LINE.fullmatch(line[:200]) for line in table.title):
            return table
    return None


def _column_1(heading: str) -> str:
    """Return the column that a heading such as `Start X (m)` names, or ""."""
    return _ALIASES_1.get("".join(_SYNONYMS_1.get(w, w) for w in heading_words(heading)), "")


def _column_2(heading: str) -> str:
    return _ALIASES_2.get("".join(_SYNONYMS_2.get(w, w) for w in heading_words(heading)), "")


def _warn_ignored(table: CsvTable, file: FilePath, heading: str, hint: str = "") -> None:
    _log.warning(
        "%s:%d: the column %s is ignored%s", file, table.header_line, quoted(heading), hint
    )


def _forms(table: CsvTable, file: FilePath) -> dict[str, Form]:
    columns, line = table.columns, table.header_line
    forms: dict[str, Form] = {}
    for end in _ENDS:
        for form in _FORMS:
            if not any(end + part in columns for part in form):
                continue
            if end in forms:
                raise InputError(f"the {end} is given in two ways: {_HEADER_HELP}", file, line)
            forms[end] = form
        for part in forms.get(end, ()):
            if end + part not in columns:
                raise InputError(f"the column {end + part} is missing", file, line)
    if "stop" not in forms:
        if "goal" not in forms and ("stops" not in columns or "start" in forms):
            raise InputError(f"no column gives the goal: {_HEADER_HELP}", file, line)
    elif len(forms) > 1 or "stops" in columns:
        raise InputError("a table with one stop a row has no start, goal or stops", file, line)
    elif not {"name", "id"} & {*columns}:
        raise InputError("with one stop a row, a column 'task' must say whose it is", file, line)
    return forms
