"""Chooses between the two soaks, and gives it a folder that is removed afterwards."""

import argparse
import random
import sys
import tempfile
from pathlib import Path

from benchmarks.sizes import SIZES, add_size_option
from benchmarks.soak.checks import CheckError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak")
    parser.add_argument("--up", action="store_true", help="kill the daemon and runs of `hupx up`")
    parser.add_argument("--faults", type=int, help="how many must strike, whatever the size")
    add_size_option(parser)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, size = random.Random(options.seed), SIZES[options.size]
    with tempfile.TemporaryDirectory() as folder:
        try:
            if options.up:
                from benchmarks.soak.under_dagster import soak_dagster

                soak_dagster(Path(folder), options.faults or size.kills, rng)
            else:
                from benchmarks.soak.commands import soak_commands

                soak_commands(Path(folder), options.faults or size.faults, rng)
        except CheckError as error:
            sys.exit(f"FAILED: {error}")


if __name__ == "__main__":
    main()
