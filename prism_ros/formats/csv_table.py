"""The one reader of CSV, in the forms that people and spreadsheets save."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from prism_ros.formats.files import FilePath
from prism_ros.formats.text_parsing import decimal_mark, quoted
from prism_ros.world.errors import InputError

_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 30
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|summe|gesamt|average", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """What one kind of table looks like."""

    column_of: Callable[[str], str]
    """Gives the column that a heading names, or "" if it names none."""
    telling: tuple[str, ...]
    """The header, unlike a title above it, has a column that begins with one of these."""
    header_help: str
    """Says what the header needs, to a user whose file has none."""


@dataclass(frozen=True)
class Row:
    line: int
    values: dict[str, str]
    """By column. A value that the row leaves out is ""."""


class CsvTable:
    """Finds a table's header and delimiter. Its rows are parsed only when asked for."""

    def __init__(self, text: str, file: FilePath, layout: Layout) -> None:
        self._file = file
        self._lines = io.StringIO(text).readlines()
        self.header_line, self._delimiter = _find_header(self._lines, file, layout)
        self.title = self._lines[: self.header_line - 1]
        self._headings = next(self._records())[1]
        self.columns = [layout.column_of(heading) for heading in self._headings]
        for index, column in enumerate(self.columns):
            if column and column in self.columns[:index]:
                raise InputError(f"two columns give {column}", file, self.header_line)
        while self.columns and not self._headings[len(self.columns) - 1]:
            self.columns.pop()

    def unknown_headings(self) -> list[str]:
        pairs = zip(self._headings, self.columns, strict=False)
        return [heading for heading, column in pairs if heading and not column]

    def filled_lines(self) -> int:
        """Count the lines below the header, to refuse a huge table before parsing it."""
        return sum(1 for line in self._lines[self.header_line :] if line.strip(_DELIMITERS + "\n"))

    def rows(self) -> list[Row]:
        """Return the rows, less blank ones, comments and repeats of the header."""
        return [
            self._row(fields, line)
            for line, fields in self._records()
            if any(fields) and fields != self._headings and not _is_comment(fields)
        ]

    def decimal_marks(self, numbers: Iterable[str]) -> set[str]:
        """Return the marks that `parse_number` may trust, from the table's own `numbers`."""
        marks = {decimal_mark(number) for number in numbers} - {""}
        if not marks:
            return {"," if self._delimiter == ";" else "."}
        return marks if len(marks) == 1 else set()

    def refuse_totals(self, rows: list[Row], name_of: Callable[[Row], str], noun: str) -> None:
        """A spreadsheet's last row may hold sums, which would pass for one more `noun`."""
        if len(rows) > 1 and _TOTAL.fullmatch(name := name_of(rows[-1])):
            cause = f"{quoted(name)} looks like a row of totals: delete it, or rename the {noun}"
            raise InputError(cause, self._file, rows[-1].line)

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        delimiter, first = self._delimiter, self.header_line
        # Spaces after a closing quote are harmless, but strict reading would refuse them.
        padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
        trimmed = (
            line.strip() + "\n" if delimiter == " " else padding.sub('"', line)
            for line in self._lines[first - 1 :]
        )
        reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
        line = first
        try:
            for fields in reader:
                yield line, [field.strip() for field in fields]
                line = first + reader.line_num
        except csv.Error as error:
            cause = f"not valid CSV ({error}): check the quotes"
            raise InputError(cause, self._file, line) from None

    def _row(self, fields: list[str], line: int) -> Row:
        width = len(self.columns)
        if any(fields[width:]):
            hint = "; quote a value that holds a comma" if self._delimiter == "," else ""
            cause = f"this row has {len(fields)} values, and the header {width}{hint}"
            raise InputError(cause, self._file, line)
        return Row(line, dict(zip(self.columns, fields + [""] * width, strict=False)))


def heading_words(heading: str) -> list[str]:
    """Split a heading such as `Start X (m)` into lower-case words."""
    return re.findall(r"[^\W_]+", heading.lower())


def _find_header(lines: list[str], file: FilePath, layout: Layout) -> tuple[int, str]:
    """Return the line and delimiter that show the most known columns."""
    best = 0, False, 0, ""
    for number, line in enumerate(lines[:_MOST_TITLE_LINES], 1):
        for delimiter in _DELIMITERS:
            fields = [field for field in line[:2000].split(delimiter) if field.strip()]
            known = {layout.column_of(field) for field in fields} - {""}
            # Prose has spaces too: there every word has to be a column.
            if delimiter == " " and len(known) < len(fields):
                continue
            if any(column.startswith(layout.telling) for column in known):
                found = len(known), len(known) == len(fields), number, delimiter
                best = found if found[:2] > best[:2] else best
    if not best[0]:
        first = next((n for n, line in enumerate(lines, 1) if line.strip()), None)
        cause = f"no header found: {layout.header_help}" if first else "is empty"
        raise InputError(cause, file, first)
    return best[2:]


def _is_comment(fields: list[str]) -> bool:
    """A row may be named `#7`, so a comment needs a space after its mark or a single field."""
    return fields[0].startswith("#") and (fields[0][:2] in ("#", "# ") or not any(fields[1:]))
