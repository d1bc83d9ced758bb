#!/usr/bin/env python3
"""Turns a model of the SMT2020 wafer fab into a plant file, an orders file and a scenario.

The data is that of Kopp, Hassoun, Kalir and Mönch, "SMT2020: A Semiconductor Manufacturing Testbed", in the
tab-separated files that come with PySCFabSim. Where the plant file has no key for something, the conversion keeps the
mean load on each work centre. All times in here are minutes.
"""

import argparse
import csv
import json
import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

Row = dict[str, str]
MINUTES = {"sec": 1 / 60, "min": 1.0, "hr": 60.0, "day": 1440.0}


def table(path: Path) -> list[Row]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", restval=""))


def minutes(row: Row, value: str, unit: str) -> float:
    return float(row[value]) * MINUTES[row[unit]] if row[value] else 0.0


def between(start: str, end: str) -> float:
    first, last = (datetime.strptime(text, "%m/%d/%y %H:%M:%S") for text in (start, end))
    return (last - first).total_seconds() / 60


def duration(time: float) -> str:
    return f"{time * 60:.3f}".rstrip("0").rstrip(".") + "s"


def interval(mean: float, width: float) -> str:
    return f"{duration(mean - width / 2)}..{duration(mean + width / 2)}" if width else duration(mean)


def machines(tool: Row) -> list[str]:
    return [f"{tool['STNFAM']}-{number + 1}" for number in range(int(float(tool["STNQTY"])))]


@dataclass(frozen=True)
class Step:
    row: Row
    part: str
    visits: float
    """How often a lot comes here on average, with sampling and rework."""
    busy: float
    """The mean time for which one visit takes the machine."""
    width: float
    """Of the uniform range around that."""
    tail: float
    """From when the machine can take the next lot until this one is at its next step."""

    @property
    def centre(self) -> str:
        return self.row["STNFAM"]


class Fab:
    def __init__(self, data: Path) -> None:
        self.tools = {row["STNFAM"]: row for row in table(data / "tool.txt.1l")}
        self.under_way = table(data / "WIP.txt")
        self.streams = table(data / "order.txt")
        self.setups = table(data / "setup.txt")
        self.minimum_runs = {row["SETUP"] for row in table(data / "setupgrp.txt")}
        self.attached = table(data / "attach.txt")
        self.failures = {row["DOWNCALNAME"]: row for row in table(data / "downcal.txt")}
        self.services = {row["PMCALNAME"]: row for row in table(data / "pmcal.txt")}
        self.trips = {(r["FROMLOC"], r["TOLOC"]): minutes(r, "DTIME", "DUNITS") for r in table(data / "fromto.txt")}
        sizes = {int(row["PIECES"]) for row in self.under_way + self.streams}
        if len(sizes) != 1:
            raise ValueError("the lots differ in size, so a lot's loading time cannot be shared out over its pieces")
        self.pieces = sizes.pop()
        self.routes = {
            row["PART"]: list(self.route(row["PART"], table(data / row["ROUTEFILE"])))
            for row in table(data / "part.txt")
        }
        self.steps = [step for route in self.routes.values() for step in route]
        self.at: dict[str, list[Step]] = defaultdict(list)
        for step in self.steps:
            self.at[step.centre].append(step)
        self.setup_uses = Counter(step.row["SETUP"] for step in self.steps)
        self.released: dict[str, float] = defaultdict(float)
        for row in self.streams:
            self.released[row["PART"]] += int(row["LOTSPERRPT"]) / minutes(row, "REPEAT", "RUNITS")

    def route(self, part: str, rows: list[Row]) -> Iterator[Step]:
        loops = [(int(r["RWKSTEP"]), int(r["STEP"]), float(r["REWORK"]) / 100) for r in rows if r["REWORK"]]
        places = [self.tools[row["STNFAM"]]["STNFAMLOC"] for row in rows]
        for number, (row, here, there) in enumerate(zip(rows, places, [*places[1:], ""], strict=True), 1):
            if int(row["STEP"]) != number:
                raise ValueError(f"the steps of {part} are not numbered from 1 without gaps")
            tool = self.tools[row["STNFAM"]]
            handling = minutes(tool, "LTIME", "LTUNITS") + minutes(tool, "ULTIME", "ULTUNITS")
            times = self.pieces if row["PTPER"] == "per_piece" else 1
            mean, width = minutes(row, "PTIME", "PTUNITS"), minutes(row, "PTIME2", "PTUNITS")
            if pitch := minutes(row, "PartInterval", "PartIntUnits"):
                busy, width, whole = pitch * times, 0.0, mean + pitch * (times - 1)
            elif pitch := minutes(row, "BatchInterval", "BatchIntUnits"):
                busy, width, whole = pitch, 0.0, mean
            else:
                busy, width, whole = mean * times, width * times, mean * times
            # A cascading tool is loaded while it works.
            busy += 0 if float(tool["STNCAP"] or 1) > 1 else handling
            again = sum(share for first, last, share in loops if first <= number <= last)
            visits = float(row["StepPercent"] or 100) / 100 * (1 + again)
            tail = max(0.0, whole + handling - busy) + self.trips.get((here, there), 0.0)
            yield Step(row, part, visits, busy, width, tail)

    def flow(self, step: Step) -> float:
        """Lots a minute, at the rate of the releases."""
        return self.released[step.part] * step.visits

    def batch(self, centre: str) -> int:
        """A machine has one capacity, while the data has one for each step. This one changes the load least."""
        work = [(self.flow(s) * s.busy, int(s.row["BATCHMX"])) for s in self.at[centre] if s.row["BATCHMX"]]
        if not work:
            return 0
        total, wanted = sum(load for load, _ in work), sum(load / size for load, size in work)
        sizes = range(self.pieces, max(size for _, size in work) + 1, self.pieces)
        return min(sizes, key=lambda size: abs(total / size - wanted))

    def has_own_setup(self, step: Step) -> bool:
        return bool(step.row["STIME"]) and self.setup_uses[step.row["SETUP"]] == 1

    def family_setups(self, centre: str) -> list[str]:
        steps = [step for step in self.at[centre] if step.row["SETUP"] and not self.has_own_setup(step)]
        families = {step.row["SETUP"] for step in steps}
        times = {(r["CURSETUP"], r["NEWSETUP"]): r for r in self.setups if r["NEWSETUP"] in families}
        times |= {("", step.row["SETUP"]): step.row for step in steps if step.row["STIME"]}
        entries = []
        for (old, new), row in times.items():
            origin = f'from = "{old}", ' if old else ""
            entries.append(f'{{ {origin}to = "{new}", time = "{duration(minutes(row, "STIME", "STUNITS"))}" }}')
        return entries

    def plans(self, centre: str, kind: str) -> list[Row]:
        names = {"stnfam": centre, "stngrp": self.tools[centre]["STNGRP"]}
        return [row for row in self.attached if row["CALTYPE"] == kind and row["RESNAME"] == names[row["RESTYPE"]]]

    def maintenance(self, centre: str) -> Iterator[tuple[float, float, float, float]]:
        """For each plan: by when all machines have had their first, its period, and its duration's mean and width."""
        pieces = sum(map(self.flow, self.at[centre])) * self.pieces / len(machines(self.tools[centre]))
        for plan in self.plans(centre, "pm"):
            row = self.services[plan["CALNAME"]]
            lasts = minutes(row, "MTTR", "MTTRUNITS"), minutes(row, "MTTR2", "MTTRUNITS")
            if row["PMCALTYPE"] == "mtbpm_by_cal":
                yield minutes(plan, "FOA", "FOAUNITS"), minutes(row, "MTBPM", "MTBPMUNITS"), *lasts
            elif pieces:
                yield float(plan["FOA"]) / pieces, float(row["MTBPM"]) / pieces, *lasts

    def breakdowns(self, centre: str) -> Iterator[tuple[float, float]]:
        """The mean times to a failure and to its repair."""
        for plan in self.plans(centre, "down"):
            row = self.failures[plan["CALNAME"]]
            yield minutes(row, "MTTF", "MTTFUNITS"), minutes(row, "MTTR", "MTTRUNITS")

    def shares(self, centre: str) -> tuple[float, float]:
        """Of its time: at work in full batches and without setups, and down."""
        lots = max(1, self.batch(centre) // self.pieces)
        work = sum(self.flow(step) * step.busy for step in self.at[centre]) / lots / len(machines(self.tools[centre]))
        down = sum(lasts / period for _, period, lasts, _ in self.maintenance(centre))
        return work, down + sum(repair / (up + repair) for up, repair in self.breakdowns(centre))


def limits_next(step: Step) -> bool:
    return bool(step.row["CQT"]) and int(step.row["STEP_CQT"]) == int(step.row["STEP"]) + 1


def has_trip(step: Step, transport: bool) -> bool:
    """A wait before an operation with `within` would take the place of the predecessor that is to be held back."""
    return transport and step.tail > 0 and not limits_next(step)


def operations(fab: Fab, route: list[Step], transport: bool) -> Iterator[str]:
    for before, step in zip([None, *route], route, strict=False):
        row, by_piece = step.row, step.row["PTPER"] == "per_piece"
        scale = step.visits / (fab.pieces if by_piece else 1)
        time = interval(step.busy * scale, step.width * scale)
        keys = [f'id = "{row["STEP"]}"', f'on = {{ {step.centre} = "{time}" }}']
        if not by_piece:
            keys.append('per = "lot"')
        if row["BATCHMX"]:
            keys.append(f'family = "{row["DESC"]}"')
        elif fab.has_own_setup(step):
            keys.append(f'setup = "{duration(minutes(row, "STIME", "STUNITS"))}"')
        elif row["SETUP"]:
            keys.append(f'family = "{row["SETUP"]}"')
        if before and limits_next(before):
            keys.append(f'within = "{duration(minutes(before.row, "CQT", "CQTUNITS"))}"')
        yield ", ".join(keys)
        if has_trip(step, transport):
            yield f'id = "{row["STEP"]}-trip", wait = "{duration(step.tail * step.visits)}"'


def plant(fab: Fab, transport: bool) -> str:
    lines = ['name = "smt2020"', 'objective = "tardiness"', 'interrupted_work = "resume"']
    for centre, tool in fab.tools.items():
        keys = [f'work_centre = "{centre}"']
        if batch := fab.batch(centre):
            keys.append(f"batch = {batch}")
        if setups := fab.family_setups(centre):
            keys.append(f"setups = [{', '.join(setups)}]")
        for machine in machines(tool):
            lines += ["", "[[machines]]", f'id = "{machine}"', *keys]
    for part, route in fab.routes.items():
        lines += ["", "[[products]]", f'id = "{part}"', 'lot = "order"', "operations = ["]
        lines += [*(f"  {{ {keys} }}," for keys in operations(fab, route, transport)), "]"]
    return "\n".join(lines) + "\n"


def orders(fab: Fab, span: float, transport: bool) -> Iterator[dict[str, object]]:
    start = min((row["START"] for row in fab.streams), key=lambda date: between(fab.streams[0]["START"], date))

    def release(row: Row, name: str, later: float) -> dict[str, object]:
        due = duration(max(0.0, between(start, row["DUE"]) + later))
        what = {"type": "release", "order": name, "product": row["PART"], "quantity": fab.pieces}
        return {**what, "priority": int(row["PRIOR"]), "due": due}

    for row in fab.under_way:
        order = release(row, row["LOT"], 0)
        if through := int(row["CURSTEP"]) - 1:
            trip = has_trip(fab.routes[row["PART"]][through - 1], transport)
            order["done"] = {f"{through}-trip" if trip else str(through): fab.pieces}
        yield order
    for row in fab.streams:
        first, every = between(start, row["START"]), minutes(row, "REPEAT", "RUNITS")
        lots = int(row["LOTSPERRPT"])
        for number in range(int(row["RPT#"]) * lots):
            later = number // lots * every
            if first + later >= span:
                break
            yield {**release(row, f"{row['LOT']}_{number + 1}", later), "release_at": duration(first + later)}


def stops(fab: Fab, span: float, seed: int) -> Iterator[tuple[str, float, float, bool]]:
    """Each a machine, a start, a duration, and whether it is maintenance.

    They are drawn here, since a scenario's `[failures]` has one repair time for all machines.
    """
    for centre, tool in fab.tools.items():
        names, plans, failures = machines(tool), list(fab.maintenance(centre)), list(fab.breakdowns(centre))
        for number, machine in enumerate(names, 1):
            luck = random.Random(f"{seed} {machine}")
            drawn = []
            for first, period, lasts, width in plans:
                at = first * number / len(names)
                while at < span:
                    drawn.append((at, luck.uniform(lasts - width / 2, lasts + width / 2), True))
                    at += period
            for up, repair in failures:
                at = luck.expovariate(1 / up)
                while at < span:
                    lasts = max(MINUTES["sec"], luck.expovariate(1 / repair))
                    drawn.append((at, lasts, False))
                    at += lasts + luck.expovariate(1 / up)
            # Stops that meet follow one another, so that none of their time is lost.
            free = 0.0
            for at, lasts, planned in sorted(drawn):
                yield machine, max(at, free), lasts, planned
                free = max(at, free) + lasts + MINUTES["sec"]


def report(fab: Fab, transport: bool) -> None:
    def count(key: str) -> int:
        return sum(bool(step.row[key]) for step in fab.steps)

    kept = sum(map(limits_next, fab.steps))
    resized = sum(int(s.row["BATCHMX"]) != fab.batch(s.centre) for s in fab.steps if s.row["BATCHMX"])
    by_pieces = sum(row["PMCALTYPE"] != "mtbpm_by_cal" for row in fab.services.values())
    print(f"Kept: {count('SETUP')} steps with setups, {count('BATCHMX')} in batches, {kept} longest waits.")
    print("Approximated:")
    print(f"  {sum(float(s.row['StepPercent'] or 100) < 100 for s in fab.steps)} sampled steps: all lots, in less time")
    print(f"  {count('REWORK')} rework loops: their steps are longer by the share reworked")
    print(f"  {count('PartInterval') + count('BatchInterval')} cascading steps: the interval between wafers or lots")
    print(f"  {resized} batch steps: the capacity of their centre in place of their own")
    print(f"  {by_pieces} of {len(fab.services)} maintenance plans: by time at the rate of releases, not by wafers")
    print("Left out:")
    print(f"  {count('BATCHMN')} batch minimums")
    print(f"  {sum(s.row['SETUP'] in fab.minimum_runs for s in fab.steps)} steps' minimum runs after a setup")
    print(f"  {count('CQT') - kept} longest waits over several steps")
    print(f"  {count('FORSTEP')} dedications of a lot to a lithography tool")
    for part, route in fab.routes.items():
        lost = sum(step.tail * step.visits for step in route if not has_trip(step, transport)) / MINUTES["day"]
        work = sum(step.busy * step.visits for step in route) / MINUTES["day"]
        print(f"  {lost:.1f} days of transport and cascade ends for {part}, beside {work:.1f} days on machines")
    weekly = sum(fab.released.values()) * 7 * MINUTES["day"]
    print(f"The busiest centres at {weekly:.0f} lots a week, in full batches and without setups:")
    print(f"  {'centre':18} machines   work   down  together")
    shares = {centre: fab.shares(centre) for centre in fab.tools}
    for centre, (work, down) in sorted(shares.items(), key=lambda item: -sum(item[1]))[:10]:
        print(f"  {centre:18} {len(machines(fab.tools[centre])):8} {work:6.1%} {down:6.1%} {work + down:9.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with tool.txt.1l")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the three files")
    parser.add_argument("--days", type=float, default=7, help="of releases, breakdowns and maintenance")
    parser.add_argument("--seed", type=int, default=1, help="for breakdowns and maintenance")
    parser.add_argument("--transport", action="store_true", help="add transport and cascade ends as waits")
    args = parser.parse_args()
    if not 0 < args.days <= 3650:
        parser.error("--days must be above 0 and at most 3650")
    try:
        fab = Fab(args.data)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    span = args.days * MINUTES["day"]
    releases = [json.dumps(order) for order in orders(fab, span, args.transport)]
    outages = sorted(stops(fab, span, args.seed), key=lambda stop: stop[1])
    files = {
        "plant.toml": plant(fab, args.transport),
        "orders.json": "[\n" + ",\n".join(releases) + "\n]\n",
        "scenario.toml": "\n".join(
            f'[[breakdowns]]\nmachine = "{machine}"\nat = "{duration(at)}"\nrepair = "{duration(lasts)}"\n'
            + ("stated = true\n" if planned else "")
            for machine, at, lasts, planned in outages
        ),
    }
    args.out.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (args.out / name).write_text(text, encoding="utf-8")
    services = sum(planned for *_, planned in outages)
    print(f"{sum(len(machines(tool)) for tool in fab.tools.values())} machines in {len(fab.tools)} work centres.")
    print(f"{len(fab.under_way)} lots under way and {len(releases) - len(fab.under_way)} to be released.")
    print(f"{len(outages) - services} breakdowns and {services} stops for maintenance.")
    report(fab, args.transport)


if __name__ == "__main__":
    main()
