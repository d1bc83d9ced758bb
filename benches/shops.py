"""Job shop benchmark files, their best known makespans, and a check of plans that shares no code with dispatchd."""

import csv
import json
import statistics
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from itertools import pairwise
from pathlib import Path
from typing import Any

Operation = dict[str, int]
"""The duration on each machine that can do it."""
Job = list[Operation]
Plan = dict[str, Any]
"""As `dispatchd plan --json` prints it."""

SUITES = {
    "brandimarte": ("fjsp", ["brandimarte/Mk0?.fjs", "brandimarte/Mk10.fjs"]),
    "hurink": ("fjsp", ["hurink/*"]),
    "barnes": ("fjsp", ["barnes/*"]),
    "lawrence": ("jsp", ["la??"]),
    "taillard": ("jsp", ["ta??"]),
}
"""Each suite's folder, and patterns for its rows in that folder's best-known.csv."""


class BadPlanError(Exception):
    """A plan breaks a rule of its instance, or misstates its makespan."""


@dataclass(frozen=True)
class Instance:
    path: Path
    jobs: list[Job]
    lower_bound: int
    best_known: int

    def gap(self, makespan: float) -> float:
        """In percent over the best known makespan."""
        return 100 * (makespan / self.best_known - 1)


def read_jobs(path: Path) -> list[Job]:
    """A `.fjs` file is a flexible shop with machines from 1; any other is an OR-Library shop with machines from 0."""
    lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
    header, *rows = (words for words in lines if words)
    read_job = flexible_job if path.suffix == ".fjs" else classic_job
    jobs = [read_job(map(int, row)) for row in rows]
    if len(jobs) != int(header[0]):
        raise ValueError(f"{path}: the header announces {header[0]} jobs, but {len(jobs)} follow")
    return jobs


def flexible_job(numbers: Iterator[int]) -> Job:
    return [{f"M{next(numbers)}": next(numbers) for _ in range(next(numbers))} for _ in range(next(numbers))]


def classic_job(numbers: Iterator[int]) -> Job:
    return [{f"M{machine + 1}": next(numbers)} for machine in numbers]


def read_suite(data: Path, suite: str) -> list[Instance]:
    folder, patterns = SUITES[suite]
    with (data / folder / "best-known.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if any(fnmatch(row["file"], pattern) for pattern in patterns)]
    if not rows:
        raise ValueError(f"{data / folder / 'best-known.csv'} lists no instance of {suite}")
    paths = [data / folder / row["file"] for row in rows]
    return [
        Instance(path, read_jobs(path), int(row["lower"]), int(row["upper"]))
        for path, row in zip(paths, rows, strict=True)
    ]


def run_plan(binary: Path, instance: Instance, flags: Sequence[str]) -> Plan:
    command = [str(binary), "plan", str(instance.path), "--json", *flags]
    plan: Plan = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return plan


def checked_makespan(instance: Instance, plan: Plan) -> float:
    """Raises BadPlanError unless every operation runs once, for its time, in order, and alone on its machine."""

    def require(holds: bool, fault: str) -> None:
        if not holds:
            raise BadPlanError(f"{instance.path.name}: {fault}")

    rows = {(row["order"], row["operation"]): row for row in plan["operations"]}
    require(len(plan["operations"]) == sum(map(len, instance.jobs)), "the number of operations is wrong")
    runs: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for job_number, job in enumerate(instance.jobs, 1):
        ready = 0.0
        for position, durations in enumerate(job, 1):
            key = (f"J{job_number}", f"O{position}")
            require(key in rows, f"{key} is missing")
            machine, start, end = (rows[key][field] for field in ("machine", "start", "end"))
            require(durations.get(machine) == end - start, f"{key} cannot run on {machine} from {start} to {end}")
            require(start >= ready, f"{key} starts before {ready}")
            runs[machine].append((start, end))
            ready = end
    for machine, spans in runs.items():
        require(all(first[1] <= second[0] for first, second in pairwise(sorted(spans))), f"work overlaps on {machine}")
    makespan = max(end for spans in runs.values() for _, end in spans)
    require(plan["objective"] == makespan, f"it claims {plan['objective']}, but ends at {makespan}")
    require(makespan >= instance.lower_bound, f"{makespan} is below the lower bound")
    require(not plan["certified"] or makespan <= instance.best_known, f"{makespan} is certified, but not optimal")
    return makespan


def summary(gaps: Sequence[float]) -> str:
    return f"mean {statistics.mean(gaps):5.1f}%  median {statistics.median(gaps):5.1f}%  worst {max(gaps):5.1f}%"
