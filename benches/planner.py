#!/usr/bin/env python3
"""The planner's gap to the best known makespans, beside CP-SAT in the same run. `pip install pyjobshop` for that."""

import argparse
import random
import resource
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from subprocess import CalledProcessError

import peer
from shops import BadPlanError, Instance, checked_makespan, read_jobs, read_suite, run_plan, summary

SECONDS = {"brandimarte": 1.0, "taillard": 1.0, "hurink": 1.0, "barnes": 1.0, "boveroux": 5.0, "generated": 0.1}
"""What the planner gets for each instance."""
GENERATED_SHAPES = [(10, 6, 6), (15, 8, 8), (20, 5, 6), (20, 10, 10), (20, 15, 12), (30, 10, 10)]
"""Jobs, machines, and the most operations of a job."""
UNKNOWN = sys.maxsize


def busiest_load(path: Path) -> Instance:
    """For shops whose optimum is known to be the load of their busiest machine."""
    jobs, loads = read_jobs(path), Counter[str]()
    for job in jobs:
        for operation in job:
            loads.update(operation)
    return Instance(path, jobs, max(loads.values()), max(loads.values()))


def generated(folder: Path, seed: int) -> list[Instance]:
    """Flexible shops with no known best. Gaps are to the best plan of this run."""
    dice, instances = random.Random(seed), []
    for number, (jobs, machines, most) in enumerate(GENERATED_SHAPES * 2):
        lines = [f"{jobs} {machines} 0"]
        for _ in range(jobs):
            words = [count := dice.randint(most // 2, most)]
            for _ in range(count):
                able = dice.sample(range(1, machines + 1), dice.randint(1, 4))
                words += [len(able), *(word for machine in able for word in (machine, dice.randint(1, 30)))]
            lines.append(" ".join(map(str, words)))
        path = folder / f"shop-{number}.fjs"
        path.write_text("\n".join(lines))
        instances.append(Instance(path, read_jobs(path), 0, UNKNOWN))
    return instances


def instances_of(suite: str, options: argparse.Namespace, scratch: Path) -> list[Instance]:
    if suite == "generated":
        return generated(scratch, options.seed)
    if suite == "boveroux":
        return [busiest_load(path) for path in sorted((options.data / "real" / "boveroux").glob("*.txt"))]
    instances = read_suite(options.data, suite)
    return instances[::10] if suite == "taillard" else instances


def measure(suite: str, instances: list[Instance], options: argparse.Namespace) -> None:
    seconds = options.time or SECONDS[suite]
    flags = ["--time", f"{seconds}s", "--threads", str(options.threads), "--seed", str(options.seed)]
    own_plans, slowest = [], 0.0
    for instance in instances:
        began = time.monotonic()
        own_plans.append(run_plan(options.binary, instance, [*flags, "--method", options.method]))
        slowest = max(slowest, time.monotonic() - began)
    ours = list(map(checked_makespan, instances, own_plans))
    columns: dict[str, list[float | None]] = {f"dispatchd {seconds} s": list(ours)}
    for limit in options.peer:
        plans = [(instance, peer.solve(instance, limit, options.threads)) for instance in instances]
        columns[f"CP-SAT {limit} s"] = [checked_makespan(instance, plan) if plan else None for instance, plan in plans]

    rows = list(zip(*columns.values(), strict=True))
    instances = [
        replace(instance, best_known=int(min(filter(None, row)))) if instance.best_known == UNKNOWN else instance
        for instance, row in zip(instances, rows, strict=True)
    ]
    # Now that every instance has a best, no plan above it may claim to be optimal.
    ours = list(map(checked_makespan, instances, own_plans))
    print(f"{suite}: {len(instances)} instances; the longest run of dispatchd took {slowest:.2f} s")
    for instance, row in zip(instances, rows, strict=True) if options.each else ():
        print(f"  {instance.path.stem:10} best {instance.best_known:7} ", *(f"{found or '-':>7}" for found in row))
    for name, makespans in columns.items():
        gaps = [instance.gap(found) for instance, found in zip(instances, makespans, strict=True) if found]
        lower = sum(found < own for found, own in zip(makespans, ours, strict=True) if found)
        notes = f"  no plan on {len(instances) - len(gaps)}" * (len(gaps) < len(instances))
        print(f"  {name:16} {summary(gaps) if gaps else ''}{notes}" + f"  ahead of dispatchd on {lower}" * (lower > 0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds fjsp/, jsp/ and real/boveroux/")
    parser.add_argument("--binary", type=Path, default=Path("target/release/dispatchd"))
    parser.add_argument("--suites", nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--peer", nargs="*", type=float, default=[10.0], metavar="SECONDS", help="none leaves it out")
    parser.add_argument("--time", type=float, metavar="SECONDS", help="for dispatchd, in place of each suite's own")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--each", action="store_true", help="also print every instance")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for suite in options.suites:
            measure(suite, instances_of(suite, options, Path(scratch)), options)
    # A child is counted with what it inherits from this process, which the peer makes large.
    if not options.peer:
        print(f"peak memory: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MiB")


if __name__ == "__main__":
    try:
        main()
    except (BadPlanError, CalledProcessError, ImportError, OSError, ValueError) as error:
        sys.exit(f"error: {error}")
