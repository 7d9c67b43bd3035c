from dataclasses import dataclass, field
from typing import Any

TracePoint = tuple[float, float | None, float | None]


@dataclass
class Record:
    """One finished run: its row of `runs`, its rows of the other tables, and what it printed."""

    row: dict[str, Any]
    weights: list[tuple[str, float]] = field(default_factory=list)
    assignments: list[tuple[str, str]] = field(default_factory=list)
    trace: list[TracePoint] = field(default_factory=list)
    output: str = ""
