"""What each release wrote and offered. The folders in test/promises are never edited."""

import json
from pathlib import Path

import pytest

RELEASES = sorted(path for path in (Path(__file__).parents[1] / "promises").glob("[0-9]*"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def every_stored(pattern):
    files = [file for release in RELEASES for file in sorted(release.glob(pattern))]
    assert files, pattern
    return pytest.mark.parametrize("file", files, ids=lambda f: f"{f.parents[1].name}-{f.name}")


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


def missing(old, new, place=""):
    """List the values of `old` that `new` lacks or has changed. `new` may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            gap for key in old for gap in missing(old[key], new.get(key, ...), f"{place}/{key}")
        ]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [gap for i in range(len(old)) for gap in missing(old[i], new[i], f"{place}/{i}")]
    return [] if old == new else [f"{place}: {old!r} became {new!r}"]
