"""What the steps of an estimate have to tell the user."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Findings:
    """Collected as the estimate is made, and then turned into the verdict."""

    faults: list[str] = field(default_factory=list)
    """Any one of these makes the result unreliable."""
    assumptions: list[str] = field(default_factory=list)
    """Without a fault, any one of these makes it model-based."""
    assurances: list[str] = field(default_factory=list)
    """The reasons given if it is reliable."""
    remedies: list[str] = field(default_factory=list)
    """What to do about the faults."""
    advice: list[str] = field(default_factory=list)
    """How to do better, once there is no fault."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    """Fields of `Diagnostics`."""

    def fault(self, reason: str, remedy: str) -> None:
        self.faults.append(reason)
        self.remedies.append(remedy)
