"""Turns a live object into a state machine with numbered states, so that a search can branch."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, Protocol, TypeVar


@dataclass(frozen=True, eq=False)
class Event:
    """An input. Make each once: it compares by identity, as hashing a message is slow."""

    words: str
    value: Any = None

    def __str__(self) -> str:
        return self.words


class Process(Protocol):
    def take(self, event: Event) -> Event | None:
        """Act on an event, and return the message that is sent, if any."""


Live = TypeVar("Live", bound=Process)


class Automaton(Generic[Live]):
    """Runs each event once on each distinct state of a process, and remembers the outcome."""

    def __init__(self, constant: Iterable[str], ignored: Iterable[str] = ()) -> None:
        """Copies share the attributes named in `constant`. Neither list tells states apart."""
        self._constant = frozenset(constant)
        self._ignored = self._constant.union(ignored)
        self._numbers: dict[Hashable, int] = {}
        self.states: list[Live] = []
        self.after = cache(self._after)

    def number(self, process: Live) -> int:
        number = self._numbers.setdefault(self._key(process), len(self.states))
        if number == len(self.states):
            self.states.append(process)
        return number

    def _after(self, state: int, event: Event) -> tuple[int, Event | None]:
        process = self.copy_of(state)
        sent = process.take(event)
        return self.number(process), sent

    def closure(self, state: int, events: Sequence[Event]) -> dict[int, tuple[Event, ...]]:
        """Return the states that these events reach, in any order and number, and a way to each."""
        ways: dict[int, tuple[Event, ...]] = {state: ()}
        queue = [state]
        for before in queue:
            for event in events:
                after = self.after(before, event)[0]
                if after not in ways:
                    ways[after] = (*ways[before], event)
                    queue.append(after)
        return ways

    def closure_of_all(self, states: Iterable[int], events: Sequence[Event]) -> set[int]:
        reached, new = set(states), set(states)
        while new:
            new = {self.after(state, event)[0] for state in new for event in events} - reached
            reached |= new
        return reached

    def copy_of(self, state: int) -> Live:
        process: Live = self._copy(self.states[state], {})
        return process

    def _copy(self, value: Any, copies: dict[int, Any]) -> Any:
        """Copy deeply, but share messages and settings, on which `deepcopy` spends its time."""
        kind = type(value)
        if kind is dict:
            return {k: v if type(v) in _PLAIN else self._copy(v, copies) for k, v in value.items()}
        if kind is list:
            return [v if type(v) in _PLAIN else self._copy(v, copies) for v in value]
        if not _is_mutable(kind):
            return value.copy() if isinstance(value, (set, deque, dict)) else value
        if id(value) not in copies:
            copies[id(value)] = copy = object.__new__(kind)
            copy.__dict__ = attributes = vars(value).copy()
            for name, item in vars(value).items():
                if type(item) not in _PLAIN and name not in self._constant:
                    attributes[name] = self._copy(item, copies)
        return copies[id(value)]

    def _key(self, value: Any) -> Hashable:
        """Read every attribute, so that one added to the real code later is not overlooked."""
        kind = type(value)
        if kind in _PLAIN:
            return value  # type: ignore[no-any-return]
        if kind is dict:
            return tuple([(name, self._key(value[name])) for name in sorted(value)])
        if kind is list or kind is deque:
            return tuple([self._key(item) for item in value])
        if kind is set:
            return frozenset(value)
        if _is_mutable(kind):
            items = vars(value).items()
            kept = [item for name, item in items if name not in self._ignored]
            return tuple([item if type(item) in _PLAIN else self._key(item) for item in kept])
        return value if isinstance(value, Hashable) else repr(value)


_PLAIN = frozenset((float, int, str, bool, tuple, type(None)))


def _is_own_and_mutable(kind: type) -> bool:
    is_frozen = getattr(getattr(kind, "__dataclass_params__", None), "frozen", False)
    is_value = is_frozen or issubclass(kind, tuple)
    return kind.__module__.startswith("prism_ros.") and not is_value


_is_mutable: Callable[[type], bool] = cache(_is_own_and_mutable)
