"""Long logs of OpenLineage events: reading them, reading them again, and lineage through time."""

import json
import random
import uuid
from datetime import UTC, datetime, timedelta
from itertools import count

from benchmarks.timing import SGPROV, print_start_ups, print_table, process, process_and_memory

PRODUCER = {"_producer": "https://example.org/bench", "_schemaURL": "https://example.org/facet"}
_FIRST_DAY = datetime(2016, 1, 1, tzinfo=UTC)
STAGES = ("raw", "clean", "joined", "report")


def _table(name, chance):
    fields = [{"name": f"column_{n}", "type": "BIGINT"} for n in range(12)]
    statistics = {"outputStatistics": PRODUCER | {"rowCount": chance.randrange(10**6)}}
    schema = {"schema": PRODUCER | {"fields": fields}}
    return {"namespace": "pg://lake", "name": name, "facets": schema, "outputFacets": statistics}


def hourly(seed=0):
    """Yield for ever the eight events of each hour: a parent, and three tasks in a chain."""
    chance = random.Random(seed)

    def event(type, run, job, second, **more):
        time = _FIRST_DAY + timedelta(hours=hour, seconds=second)
        head = {"eventType": type, "eventTime": time.isoformat(), "producer": PRODUCER["_producer"]}
        return head | {"run": run, "job": {"namespace": "lab", "name": job}} | more

    for hour in count():  # noqa: B007
        parent, *tasks = (str(uuid.UUID(int=chance.getrandbits(128))) for _ in STAGES)
        above = PRODUCER | {"run": {"runId": parent}, "job": {"namespace": "lab", "name": "etl"}}
        yield event("START", {"runId": parent}, "etl", 0)
        for step, (task, source, target) in enumerate(zip(tasks, STAGES, STAGES[1:], strict=False)):
            run = {"runId": task, "facets": {"parent": above}}
            data = {
                "inputs": [{"namespace": "pg://lake", "name": source}],
                "outputs": [_table(target, chance)],
            }
            yield event("START", run, f"etl.{target}", 10 * step + 1, **data)
            yield event("COMPLETE", run, f"etl.{target}", 10 * step + 9, **data)
        yield event("COMPLETE", {"runId": parent}, "etl", 40)


def append(path, events, size):
    """Add at least so many bytes of events to a log."""
    with path.open("a") as log:
        while size > 0:
            size -= log.write(json.dumps(next(events)) + "\n")


def logs(scratch, sizes):
    def row(size):
        log, path, events = scratch / "events.jsonl", scratch / f"log-{size}.sgprov", hourly()
        append(log, events, size)
        command = (SGPROV, "summarize", log, "-o", path)
        first, memory = process_and_memory(*command)
        again = process(*command)
        append(log, events, size // 100)
        longer = process(*command)
        log.unlink()
        return f"{size / 1e6:,.0f} MB", first, memory / 1e6, again / first, longer / first

    headings = ("Log", "Seconds", "Peak memory, MB", "Again / first", "1% longer / first")
    print_table("Event logs", headings, map(row, sizes))


def _jobs(count, appends):
    """Yield the events of ten hourly jobs that pass tables along, or of one that appends."""
    for number in range(count):
        hour, job = (number, 0) if appends else divmod(number, 10)
        tables = [{"namespace": "pg://lake", "name": f"table{n}"} for n in (job, job + 1)]
        for type, second in (("START", 0), ("COMPLETE", 30)):
            time = _FIRST_DAY + timedelta(hours=hour, minutes=job, seconds=second)
            yield {
                "eventType": type,
                "eventTime": time.isoformat(),
                "run": {"runId": str(uuid.UUID(int=number))},
                "job": {"namespace": "lab", "name": f"job{job}"},
                "inputs": tables[: 1 + appends],
                "outputs": tables[1:],
            }


def history(scratch, runs, appends=False):
    path = scratch / f"history-{runs}{'-appends' * appends}.sgprov"
    if not path.exists():
        log = scratch / "history.jsonl"
        with log.open("w") as stream:
            stream.writelines(json.dumps(event) + "\n" for event in _jobs(runs, appends))
        process(SGPROV, "summarize", log, "-o", path)
        log.unlink()
    return path


def through_time(scratch, start_up, hours):
    year = (SGPROV, "lineage", history(scratch, 10 * hours), "table10", "--across-runs")
    middle = (_FIRST_DAY + timedelta(hours=hours // 2)).isoformat()
    commands = {
        "Start-up": start_up,
        f"`--runs N`, in {10 * hours:,} runs": (*year, "--runs", 5 * hours - 1),
        f"`--as-of`, in {10 * hours:,} runs": (*year, "--as-of", middle),
    }
    for runs in (hours // 10, hours):
        chain = (SGPROV, "lineage", history(scratch, runs, appends=True), "table1")
        title = f"A table that {runs:,} runs appended to"
        commands[title] = (*chain, "--across-runs", "--runs", "last")
    print_start_ups("`lineage --across-runs`", commands, 5)
