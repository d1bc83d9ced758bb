"""The peer: CP-SAT through PyJobShop, both from PyPI."""

import importlib

from shops import Instance, Plan


def solve(instance: Instance, seconds: float, workers: int) -> Plan | None:
    """In the form of `dispatchd plan --json`, so that the same check applies. None if it found no plan in time."""
    # Imported late, so that the other benchmarks and the type check run without it.
    model = importlib.import_module("pyjobshop").Model()
    names = sorted({name for job in instance.jobs for operation in job for name in operation})
    machines = {name: model.add_machine() for name in names}
    labels = []
    for job_number, operations in enumerate(instance.jobs, 1):
        job, before = model.add_job(), None
        for position, durations in enumerate(operations, 1):
            task = model.add_task(job)
            labels.append({"order": f"J{job_number}", "operation": f"O{position}"})
            for name, duration in durations.items():
                model.add_mode(task, machines[name], duration)
            if before is not None:
                model.add_end_before_start(before, task)
            before = task
    result = model.solve(time_limit=seconds, num_workers=workers, display=False)
    if not result.best.tasks:
        return None
    rows = [
        label | {"machine": names[task.resources[0]], "start": task.start, "end": task.end}
        for label, task in zip(labels, result.best.tasks, strict=True)
    ]
    return {"objective": max(task.end for task in result.best.tasks), "certified": False, "operations": rows}
