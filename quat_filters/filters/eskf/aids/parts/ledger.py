"""Who is right, when a sensor and the estimate disagree?"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(slots=True)
class Ledger:
    """Each side is worth the evidence that has borne it out. So a glitch loses to a long record, and a lasting change
    wins against a short one.
    """

    standing: float = 0.0
    rival: float = 0.0

    def agree(self, evidence: float, most: float) -> None:
        self.standing = max(min(self.standing + evidence, most), self.standing)
        self.doubt_rival(evidence)

    def doubt_rival(self, evidence: float) -> None:
        self.rival = max(self.rival - 2 * evidence, 0.0)

    def is_overturned(self, evidence: float, least: float) -> bool:
        """Credit the rival, and return whether it has won."""
        self.rival += evidence
        return self.rival > max(self.standing, least)

    def odds(self) -> float:
        """Return a guess at the chance that the rival is right."""
        return (self.rival / (self.rival + self.standing + 1.0)) ** 2

    def clear(self) -> None:
        self.standing, self.rival = 0.0, 0.0
