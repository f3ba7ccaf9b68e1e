"""Long logs of OpenLineage events: reading them, reading them again, and lineage through time."""

import json
import random
import uuid
from datetime import UTC, datetime, timedelta
from itertools import count, islice

from benchmarks.timing import SGPROV, in_turns, print_table, process, process_and_memory

PRODUCER = {"_producer": "https://example.org/bench", "_schemaURL": "https://example.org/facet"}
STAGES = ("raw", "clean", "joined", "report")


def _table(name, chance):
    fields = [{"name": f"column_{n}", "type": "BIGINT"} for n in range(12)]
    statistics = {"outputStatistics": PRODUCER | {"rowCount": chance.randrange(10**6)}}
    schema = {"schema": PRODUCER | {"fields": fields}}
    return {"namespace": "pg://lake", "name": name, "facets": schema, "outputFacets": statistics}


def hourly(seed=0, appends=False):
    """Yield for ever the eight events of each hour: a parent, and three tasks in a chain.

    With `appends`, the last task also reads its own table, so each run depends on all before it.
    """
    chance = random.Random(seed)

    def event(type, run, job, second, **more):
        time = datetime(2016, 1, 1, tzinfo=UTC) + timedelta(hours=hour, seconds=second)
        head = {"eventType": type, "eventTime": time.isoformat(), "producer": PRODUCER["_producer"]}
        return head | {"run": run, "job": {"namespace": "lab", "name": job}} | more

    for hour in count():  # noqa: B007
        parent, *tasks = (str(uuid.UUID(int=chance.getrandbits(128))) for _ in STAGES)
        above = PRODUCER | {"run": {"runId": parent}, "job": {"namespace": "lab", "name": "etl"}}
        yield event("START", {"runId": parent}, "etl", 0)
        for step, (task, source, target) in enumerate(zip(tasks, STAGES, STAGES[1:], strict=False)):
            run = {"runId": task, "facets": {"parent": above}}
            read = [source, *[target] * (appends and target == STAGES[-1])]
            data = {
                "inputs": [{"namespace": "pg://lake", "name": name} for name in read],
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


def history(scratch, hours, appends=False):
    path = scratch / f"history-{hours}-{appends}.sgprov"
    if not path.exists():
        log = scratch / "history.jsonl"
        with log.open("w") as stream:
            stream.writelines(json.dumps(e) + "\n" for e in islice(hourly(0, appends), 8 * hours))
        process(SGPROV, "summarize", log, "-o", path)
        log.unlink()
    return path


def through_time(scratch, start_up, hours):
    plain, chain = history(scratch, hours), history(scratch, hours // 10, appends=True)
    day = (datetime(2016, 1, 1) + timedelta(hours=hours // 2)).date().isoformat()
    across = ("report", "--across-runs")
    commands = {
        "Start-up": start_up,
        f"`--runs last`, {hours:,} runs": (SGPROV, "lineage", plain, *across, "--runs", "last"),
        f"`--as-of`, {hours:,} runs": (SGPROV, "lineage", plain, *across, "--as-of", day),
        f"A table that {hours // 10:,} runs appended to": (
            *(SGPROV, "lineage", chain, *across, "--runs", "last"),
        ),
    }
    times = in_turns(list(commands.values()), 3)
    rows = [(name, own, own / times[0]) for name, own in zip(commands, times, strict=True)]
    print_table("`lineage --across-runs`", ("Question", "Seconds", "Start-ups"), rows)
