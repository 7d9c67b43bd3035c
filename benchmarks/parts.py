"""The command line of a benchmark that has parts."""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path

from benchmark_core import InputError

# Takes the part's name, the data folder, the part's own results folder, and the number of jobs.
Measure = Callable[[str, Path, Path, int | None], None]


def run_parts(parts: Collection[str], measure: Measure, description: str | None, out: str) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, default=out)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {min(unknown)}")
    try:
        for part in options.parts or parts:
            measure(part, options.data.resolve(), options.out / part, options.jobs)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130)
