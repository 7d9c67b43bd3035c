"""Measures tabu, the dual bound and branch-and-bound. Run it again to resume.

python -m benchmarks.fast_path --data DIR [PART]...
"""

import argparse
from pathlib import Path

from benchmarks.fast_path import known_values, rivals, scale
from benchmarks.fast_path.setting import Setting

PARTS = {
    "known": known_values.best_known,
    "beasley": known_values.beasley,
    "gaps": known_values.gaps,
    "large": scale.largest_market,
    "growth": scale.growth,
    "proofs": rivals.proofs,
    "rivals": rivals.rivals,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, default="results/fast-path")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)}")
    for part in options.parts or PARTS:
        print(f"\n== {part}", flush=True)
        PARTS[part](Setting(options.data.resolve(), options.out / part, options.jobs))


if __name__ == "__main__":
    main()
