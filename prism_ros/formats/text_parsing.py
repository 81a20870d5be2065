"""Words and numbers as people type them."""

import difflib
import math
import re
import unicodedata
from collections.abc import Collection

from prism_ros.world.errors import InputError
from prism_ros.world.limits import MAX_LABEL_LENGTH

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_SURELY_THOUSANDS = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?P<mark>[ '.,])[0-9]{3}(?:(?P=mark)[0-9]{3})*"
    r"(?:(?!(?P=mark))[.,][0-9]+)?"
)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_LARGEST = 1e12
LARGEST_ANGLE_RAD = 6.3
_LONGEST_QUOTE = 40
_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


def as_key(word: str) -> str:
    """Fold the spellings of a key into one: `Cell Size` and `cell-size` give `cell_size`."""
    return "_".join(word.lower().replace("-", " ").split())


def folded(name: str) -> str:
    """Fold the ways to type a name into one: letter case, spacing and the encoding of accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def plain_name(text: str) -> str:
    """Return a name on one line, safe to print on a terminal."""
    name = " ".join(text.split())
    if len(name) > MAX_LABEL_LENGTH:
        raise InputError(f"{quoted(name)} is longer than {MAX_LABEL_LENGTH} characters")
    if _CONTROL.search(name):
        raise InputError(f"{quoted(name)} holds a control character")
    return name


def likely(word: str, known: Collection[str], cutoff: float = 0.7) -> str | None:
    names = {as_key(name): name for name in known}
    key = as_key(word[:100])
    matches = difflib.get_close_matches(key, names, n=1, cutoff=cutoff)
    matches = matches or [name for name in names if name.startswith(key + "_")]
    return names[matches[0]] if matches else None


def unknown(kind: str, word: str, known: Collection[str]) -> str:
    """Say that `word` is none of `known`, and which was probably meant."""
    if meant := likely(word, known):
        return f"unknown {kind} {quoted(word)}; did you mean {meant!r}?"
    if not known:
        return f"unknown {kind} {quoted(word)}; none is defined"
    names = list(known)
    listing = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return f"unknown {kind} {quoted(word)}; expected one of {listing}"


def decimal_mark(text: str) -> str:
    """Return the mark in a number that can only be its decimal mark, or ""."""
    if not _NUMBER.fullmatch(text) or _MAYBE_THOUSANDS.fullmatch(text):
        return ""
    return "," if "," in text else "." if "." in text else ""


def parse_number(text: str, decimal_marks: Collection[str] = ".") -> float:
    """Read a number with a decimal point or comma.

    The mark in `1,250` or `1.250` could also group thousands, so it must be in `decimal_marks`.
    """
    plain = text.strip().replace("\u2212", "-")
    if not _NUMBER.fullmatch(plain):
        if not (grouped := _SURELY_THOUSANDS.fullmatch(plain)):
            raise InputError(f"{quoted(text)} is not a number" if plain else "a number is missing")
        plain = plain.replace(grouped["mark"], "")
    elif (grouped := _MAYBE_THOUSANDS.fullmatch(plain)) and grouped[1] not in decimal_marks:
        whole, fraction = plain.replace(grouped[1], ""), plain.replace(",", ".")
        raise InputError(f"{quoted(text)} is ambiguous: write {whole} or {fraction}0")
    number = float(plain.replace(",", "."))
    if not math.isfinite(number) or abs(number) > _LARGEST:
        raise InputError(f"{quoted(text)} is too large")
    return number


def parse_whole(text: str, decimal_marks: Collection[str] = ".") -> int:
    number = parse_number(text, decimal_marks)
    if not number.is_integer():
        raise InputError(f"{quoted(text)} is not a whole number")
    return int(number)


def parse_angle(text: str, decimal_marks: Collection[str] = ".") -> float:
    if abs(radians := parse_number(text, decimal_marks)) > LARGEST_ANGLE_RAD:
        raise InputError(f"is in radians; {radians:g} degrees is {math.radians(radians):.4f}")
    return radians


def parse_flag(text: str) -> bool:
    if (word := text.lower()) not in _FLAGS:
        raise InputError(f"must be true or false, not {quoted(word)}")
    return _FLAGS[word]
