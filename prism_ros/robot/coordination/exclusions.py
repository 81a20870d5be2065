"""The robots that are being kept out, each with the cause, for as long as they are still heard."""

from prism_ros.messages.validation import MAX_PEERS


class Exclusions:
    """Forgets a robot `lasts_s` after it was last noted."""

    def __init__(self, lasts_s: float) -> None:
        self._lasts_s = lasts_s
        self._noted: dict[str, tuple[str, float]] = {}

    def __len__(self) -> int:
        return len(self._noted)

    def note(self, name: str, cause: str, now: float) -> None:
        if name in self._noted or len(self._noted) < MAX_PEERS:
            self._noted[name] = cause, now

    def causes(self, now: float) -> dict[str, str]:
        oldest = now - self._lasts_s
        self._noted = {name: entry for name, entry in self._noted.items() if entry[1] >= oldest}
        return {name: cause for name, (cause, _) in self._noted.items()}
