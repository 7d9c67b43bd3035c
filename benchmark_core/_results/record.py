from dataclasses import dataclass, field
from typing import Any

TracePoint = tuple[float, float | None, float | None]

SCORES = (
    *("reference", "reference_proven", "pre", "certified_gap", "primal_integral"),
    *("record_value", "record_bound", "new_record", "new_record_bound"),
)
"""The columns that depend on the other runs of a folder, and on the best known values."""


@dataclass
class Record:
    """One finished run: its row of `runs`, its rows of the other tables, and what it printed."""

    row: dict[str, Any]
    weights: list[tuple[str, float]] = field(default_factory=list)
    assignments: list[tuple[str, str]] = field(default_factory=list)
    trace: list[TracePoint] = field(default_factory=list)
    output: str = ""

    def facts(self) -> dict[str, Any]:
        """What is the same in every copy of this run, whichever folder has scored it."""
        changing = {*SCORES, "status", "message"}
        return {k: v for k, v in self.row.items() if v is not None and k not in changing}
