#!/usr/bin/env python3
"""How true the expected ends are in simulated shops, and how long a promise takes in a daemon with much open work."""

import argparse
import json
import random
import socket
import statistics
import subprocess
import tempfile
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SHOPS = ["workshop", "machine-shop", "factory", "gearbox"]
PRODUCTS = 24
OPERATIONS_AN_ORDER = 5
OPEN_OPERATIONS = 10_000
PROMISES = 10


def accuracy(binaries: Path, shop: str, seeds: range, flags: list[str]) -> None:
    def play(seed: int) -> dict[str, float]:
        plant, scenario = ROOT / f"config/{shop}.toml", ROOT / f"config/{shop}-scenario.toml"
        command = [str(binaries / "dispatchd-sim"), "run", str(plant), "--scenario", str(scenario), "--forecasts"]
        done = subprocess.run([*command, "--json", "--seed", str(seed), *flags], stdout=subprocess.PIPE, check=True)
        measures: dict[str, float] = json.loads(done.stdout)
        return measures

    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(play, seeds))
    for when, suffix in [("at release", "_at_release"), ("while open", "")]:
        shares = [100 * run[f"ends_in_range{suffix}"] for run in runs]
        ratio = statistics.mean(run[f"median_error{suffix}"] / run[f"median_plain_error{suffix}"] for run in runs)
        covered = f"{statistics.mean(shares):.0f}% in range ({min(shares):.0f} to {max(shares):.0f})"
        print(f"{shop:13} {when}: {covered}, {ratio:.2f} of the plain error", flush=True)


def plant_file(machines: int, rng: random.Random) -> str:
    """Work centres of two machines, with lots, setups and shifts."""
    lines = ['name = "bench"', 'objective = "tardiness"', 'zone = "UTC"', 'calendar = "days"']
    lines.append('calendars = [{ id = "days", shifts = [{ from = "02:00", until = "22:00" }] }]')
    lines += [f'[[machines]]\nid = "m{number}"\nwork_centre = "c{number // 2}"' for number in range(machines)]
    for product in range(PRODUCTS):
        lines.append(f'[[products]]\nid = "p{product}"')
        for step, centre in enumerate(rng.sample(range(machines // 2), OPERATIONS_AN_ORDER)):
            seconds = rng.randint(30, 180)
            on = f'c{centre} = "{seconds}s..{seconds * 3 // 2}s"'
            lines.append(f'[[products.operations]]\nid = "o{step}"\non = {{ {on} }}\nsetup = "{rng.randint(5, 40)}m"')
    return "\n".join(lines)


def release(name: str, rng: random.Random) -> dict[str, object]:
    terms = {"quantity": rng.randint(10, 100), "lot": "order", "due": f"{rng.randint(2, 90)}d"}
    return {"type": "release", "order": name, "product": f"p{rng.randrange(PRODUCTS)}", **terms}


def post(url: str, payload: object) -> Any:
    request = urllib.request.Request(url, json.dumps(payload).encode(), {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as answer:
        return json.load(answer)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def await_start(api: str) -> None:
    for _ in range(100):
        try:
            post(f"{api}/machines/m0/events", {"type": "ready"})
        except OSError:
            time.sleep(0.1)
        else:
            return
    raise TimeoutError("the daemon has not started")


def promises(binaries: Path, machines: int) -> None:
    rng, port = random.Random(1), free_port()
    api = f"http://127.0.0.1:{port}/api"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plant.toml").write_text(plant_file(machines, rng))
        flags = ["--listen", str(free_port()), "--http", str(port), "--log-level", "warn"]
        with subprocess.Popen([str(binaries / "dispatchd"), "run", "plant.toml", *flags], cwd=folder) as daemon:
            try:
                await_start(api)
                for machine in range(machines):
                    post(f"{api}/machines/m{machine}/events", {"type": "ready"})
                orders = [release(f"A{number}", rng) for number in range(OPEN_OPERATIONS // OPERATIONS_AN_ORDER)]
                if any(receipt["result"] != "applied" for receipt in post(f"{api}/control", orders)):
                    raise ValueError("an order was not taken")
                times = []
                for _ in range(PROMISES):
                    began = time.perf_counter()
                    post(f"{api}/promise", release("enquiry", rng))
                    times.append(time.perf_counter() - began)
            finally:
                daemon.terminate()
    print(f"{machines:3} machines: a promise in {statistics.median(times):.2f} s, at most {max(times):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["accuracy", "promise"])
    parser.add_argument("--binaries", type=Path, default=ROOT / "target/release")
    parser.add_argument("--shops", nargs="+", default=SHOPS, help="plants in config/ that have a scenario")
    parser.add_argument("--seeds", type=int, nargs=2, default=[11, 16], metavar=("FIRST", "LAST"))
    parser.add_argument("--planner", help="steps of search after each change; none without it")
    args = parser.parse_args()
    if args.what == "promise":
        for machines in (12, 50, 200):
            promises(args.binaries.resolve(), machines)
        return
    flags = ["--planner", args.planner] if args.planner else []
    for shop in args.shops:
        accuracy(args.binaries, shop, range(args.seeds[0], args.seeds[1] + 1), flags)


if __name__ == "__main__":
    main()
