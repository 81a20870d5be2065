"""Tasks as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

_COLUMNS = (
    *("id", "name", "start_column", "start_row", "goal_column", "goal_row", "release"),
    *("state", "robot", "started", "finished", "reason"),
    *("stops", "stops_done", "named_robot", "priority"),
)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
# Where a spreadsheet splits on semicolons, each one in a name begins a cell as well.
_FORMULA_START = re.compile(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def tasks_csv(tasks: Iterable[Mapping[str, Any]]) -> str:
    """Return a row for each task. What a task lacks is left empty."""
    text = io.StringIO()
    # The mark tells Excel that the file is UTF-8.
    text.write("\ufeff")
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for task in tasks:
        values = dict(task)
        for end in ("start", "goal"):
            values[f"{end}_column"], values[f"{end}_row"] = task[end] or (None, None)
        values["stops"] = " > ".join(map(_stop_text, task.get("stops", ())))
        values["stops_done"] = task["stops_done"] if values["stops"] else None
        writer.writerow(_inert(values.get(column)) for column in _COLUMNS)
    return text.getvalue()


def _stop_text(stop: Mapping[str, Any]) -> str:
    words = [stop["text"]]
    words += [f"wait_s={stop['wait_s']:g}"] if "wait_s" in stop else []
    words += ["confirm"] if "confirm" in stop else []
    words += [f"timeout_s={stop['timeout_s']:g}"] if "timeout_s" in stop else []
    return " ".join(words)


def _inert(value: object) -> object:
    if not isinstance(value, str):
        return value
    return _FORMULA_START.sub(r"\1'", _CONTROLS.sub(" ", value))
