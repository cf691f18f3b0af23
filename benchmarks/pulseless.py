"""Counts how many simulated traces with no pulse in them get a heart rate or are called uneven."""

import argparse
import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from appliance.pipeline import measure_trace
from appliance.settings import Settings
from appliance.simulation.traces import pulseless_trace


def is_answered(seed: int) -> tuple[str, bool]:
    kind, rows = pulseless_trace(seed)
    result = measure_trace(rows, Settings())
    return kind, result.chosen is not None or result.rhythm.value == "uneven"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument(
        "--first-seed", type=int, default=1_000_000, help="no seed of training or tuning"
    )
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.count)
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(is_answered, seeds, chunksize=10))
    answered = Counter(kind for kind, given in outcomes if given)
    print("| no pulse (simulated) | traces | answered |\n|---|---|---|")
    for kind, count in Counter(kind for kind, _ in outcomes).items():
        print(f"| {kind} | {count} | {answered[kind]} |")
    print(f"| all | {len(outcomes)} | {answered.total()} |")
    print(
        "\nSeeds answered:",
        [seed for seed, (_, given) in zip(seeds, outcomes, strict=True) if given],
    )


if __name__ == "__main__":
    main()
