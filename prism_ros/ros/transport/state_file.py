"""Keeps one record on disk, for a node to read back after a restart."""

import json
import os
import time
import typing
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any, Generic, TypeVar

from prism_ros.formats.files import read_text, write_whole
from prism_ros.world.errors import InputError
from prism_ros.world.frames import Pose

FORMAT = 1
_LARGEST = 1e10

Record = TypeVar("Record")


class StateFile(Generic[Record]):
    """A missing or damaged file reads as None, and its owner then assumes the worst."""

    def __init__(self, path: Path, kind: type[Record], warn: Callable[[str], object]) -> None:
        self._path, self._kind, self._warn = path, kind, warn

    def load(self, if_damaged: Record | None = None) -> Record | None:
        if not self._path.exists():
            return None
        try:
            saved = json.loads(read_text(self._path))
            if saved["format"] != FORMAT:
                raise ValueError(f"it has format {saved['format']!r}, not {FORMAT}")
            record: Record = _typed(saved, self._kind)
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            cause = f"it lacks the key {error}" if isinstance(error, KeyError) else error
            self._warn(f"{self._path} cannot be read ({cause}), so what it held is forgotten")
            return if_damaged
        return record

    def touch(self) -> None:
        """Note that the file's owner is still running."""
        with suppress(OSError):
            os.utime(self._path)

    def age_s(self) -> float:
        """Return the time since the last `save` or `touch`, or 0 if that is unknown."""
        try:
            return max(time.time() - self._path.stat().st_mtime, 0.0)
        except OSError:
            return 0.0

    def save(self, record: Any) -> None:
        """Raises InputError if an outdated file would be left in place."""
        text = json.dumps({"format": FORMAT, **asdict(record)}, default=lambda enum: enum.value)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(self._path, text)
        except (InputError, OSError) as error:
            self._warn(f"a restart would forget this node's state: {error}")
            try:
                self._path.unlink(missing_ok=True)
            except NotADirectoryError:
                pass
            except OSError as cause:
                raise InputError(f"is outdated, and {cause.strerror}", self._path) from error


def _typed(value: Any, hint: Any) -> Any:
    if is_dataclass(hint) and callable(hint):
        added = {field.name for field in fields(hint) if field.metadata.get("added")}
        hints = typing.get_type_hints(hint).items()
        return hint(**{k: _typed(value[k], h) for k, h in hints if k in value or k not in added})
    if hint is Pose:
        return Pose(*_typed(value, tuple[float, float, float]))
    if items := typing.get_args(hint):
        kinds = items[:1] * len(value) if items[-1] is ... else items
        return tuple(_typed(item, h) for item, h in zip(value, kinds, strict=True))
    if not issubclass(hint, Enum) and type(value) not in (hint, int if hint is float else hint):
        raise TypeError(f"{value!r:.40} is no {hint.__name__}")
    if hint is float and not abs(value) < _LARGEST:
        raise ValueError(f"{value!r:.40} is out of range")
    return hint(value)
