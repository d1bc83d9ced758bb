#!/usr/bin/env python3
"""How far the local criterion alone, with no search, ends from the best known makespans."""

import argparse
import sys
from pathlib import Path
from subprocess import CalledProcessError

from shops import SUITES, BadPlanError, checked_makespan, read_suite, run_plan, summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds fjsp/ and jsp/, each with its best-known.csv")
    parser.add_argument("--binary", type=Path, default=Path("target/release/dispatchd"))
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=["brandimarte", "taillard"])
    parser.add_argument("--policies", nargs="+", default=["almm"], help="almm, fifo, spt, edd, mwkr or atc")
    parser.add_argument("--each", action="store_true", help="also print every instance")
    options = parser.parse_args()
    for suite in options.suites:
        instances = read_suite(options.data, suite)
        for policy in options.policies:
            gaps = []
            for instance in instances:
                plan = run_plan(options.binary, instance, ["--policy", policy, "--iterations", "0"])
                makespan = checked_makespan(instance, plan)
                gaps.append(instance.gap(makespan))
                if options.each:
                    print(f"  {instance.path.stem:10} {makespan:6} {instance.best_known:6} {gaps[-1]:5.1f}%")
            print(f"{suite:12} {len(gaps):3} instances  {policy:5} {summary(gaps)}")


if __name__ == "__main__":
    try:
        main()
    except (BadPlanError, CalledProcessError, OSError, ValueError) as error:
        sys.exit(f"error: {error}")
