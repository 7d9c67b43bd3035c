"""How each solver looks. Shape and dash repeat what colour says, for readers who cannot use it."""

from typing import NamedTuple

import pandas as pd

# Six of Okabe and Ito's. Each later one is the furthest from all before it, also under simulated
# protanopia and deuteranopia, among the colours that show on both white and near black.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#903c60", "#6c5400"),
    *("#8478f0", "#9cb490", "#846c84", "#5448b4", "#607854", "#fc84cc", "#9c489c", "#3c6078"),
    *("#3090cc", "#3c900c", "#9c9c48", "#6cc060", "#b484fc", "#546cd8", "#906024", "#00c0c0"),
)
_SHAPES = (
    "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",  # disc
    "m-3.2-3.2h6.4v6.4h-6.4z",  # square
    "m0-4.4l4.2 7.6h-8.4z",  # triangle
    "m0-4.6l4.4 4.6l-4.4 4.6l-4.4-4.6z",  # diamond
    "m0 4.4l4.2-7.6h-8.4z",  # triangle, point down
    "m-1.4-4.4h2.8v3h3v2.8h-3v3h-2.8v-3h-3v-2.8h3z",  # cross
    "m-4-4h8l-8 8h8z",  # hourglass
)
_DASHES = ("none", "7 3", "10 3 2 3", "3 3")


class Mark(NamedTuple):
    name: str
    number: int

    @property
    def colour(self) -> str:
        return "currentColor" if self == INDEX else COLOURS[self.number % len(COLOURS)]

    @property
    def shape(self) -> str:
        """Path data, relative to the centre."""
        return "" if self == INDEX else _SHAPES[self.number % len(_SHAPES)]

    @property
    def dash(self) -> str:
        return "none" if self == INDEX else _DASHES[self.number // len(_SHAPES) % len(_DASHES)]


INDEX = Mark("the index", -1)


def marks_of(runs: pd.DataFrame) -> dict[str, Mark]:
    """In the order in which solvers first ran, so that a newcomer changes nobody's colour."""
    names = runs.sort_values(["finished_at", "entrant"])["entrant"].unique()
    return {name: Mark(name, number) for number, name in enumerate(names)}
