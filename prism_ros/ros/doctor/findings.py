"""What `prism doctor` finds, and how it is printed."""

import textwrap
from collections.abc import Iterable, Sequence
from enum import Enum
from itertools import groupby
from typing import NamedTuple

LINE_WIDTH = 100
MAX_LISTED = 6


class Level(Enum):
    OK = "ok"
    WARN = "warn"
    FAIL = "FAIL"


class Verdict(NamedTuple):
    level: Level
    text: str
    fix: str = ""


class Finding(NamedTuple):
    subject: str
    check: str
    verdict: Verdict


def listing(names: Iterable[str]) -> str:
    ordered = sorted(set(names))
    more = len(ordered) - MAX_LISTED
    return ", ".join(ordered[:MAX_LISTED]) + (f" and {more} more" if more > 0 else "")


def count(findings: Iterable[Finding], level: Level) -> int:
    return sum(finding.verdict.level is level for finding in findings)


def report(findings: Sequence[Finding]) -> str:
    lines = []
    for subject, group in groupby(findings, lambda finding: finding.subject):
        lines.append(subject)
        for _, check, (level, text, fix) in group:
            lead = f"  {level.value:<5}{check:<9}"
            lines.append(_wrapped(lead, text))
            if fix:
                lines.append(_wrapped(" " * len(lead), f"Fix: {fix}"))
    tally = ", ".join(
        f"{count(findings, level)} {word}"
        for level, word in ((Level.OK, "ok"), (Level.WARN, "to look at"), (Level.FAIL, "failed"))
    )
    return "\n".join([*lines, "", f"{tally}. Nothing was moved."])


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(
        text,
        LINE_WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )
