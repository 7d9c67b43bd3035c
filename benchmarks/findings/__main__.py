"""Tests the papers' findings, and prints the tables of docs/findings.md. Run it again to resume.

python -m benchmarks.findings --data DIR [PART]...
"""

import argparse
from pathlib import Path

from benchmark_core import InputError
from benchmarks.findings import clusters, enhanced, overfitting, tuning, ucits
from benchmarks.findings.study import Study
from benchmarks.findings.tables import markdown

PARTS = {
    "enhanced": [enhanced.tev_against_mad, enhanced.heuristics_against_miqp],
    "ucits": [ucits.distance_from_optimum, ucits.hybrid_against_its_parts],
    "tuning": [tuning.initialisations, tuning.parameters],
    "clusters": [clusters.held, clusters.rolled, clusters.relaxations],
    "overfitting": [overfitting.gain_out_of_sample],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, default="results/findings")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)}")
    try:
        for part in options.parts or PARTS:
            study = Study(options.data.resolve(), options.out / part, options.jobs)
            for experiment in PARTS[part]:
                for title, table in experiment(study):
                    print(f"\n## {title}\n\n{markdown(table)}", flush=True)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130)


if __name__ == "__main__":
    main()
