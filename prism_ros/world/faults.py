"""The faults that a simulated run injects."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Faults:
    loss: float = 0.0
    """The probability that a radio message is lost, for each receiver."""
    delay_s: float = 0.0
