"""Print a week of OpenLineage events: a nightly load, and a report that reads what it loaded."""

import json
import uuid

LOADS = {"02": "COMPLETE", "03": "FAIL", "04": "COMPLETE", "05": "COMPLETE", "06": "COMPLETE"}


def table(name, **columns):
    """Each of `columns` comes from a table and one of its columns."""
    fields = {
        column: {"inputFields": [{"namespace": "pg://shop", "name": source, "field": field}]}
        for column, (source, field) in columns.items()
    }
    facets = {"columnLineage": {"fields": fields}} if fields else {}
    return {"namespace": "pg://shop", "name": name, "facets": facets}


def run(job, day, hour, ending, source, target):
    for state, minute in (("START", "00"), (ending, "10")):
        event = {
            "eventType": state,
            "eventTime": f"2026-03-{day}T{hour}:{minute}:00Z",
            "run": {"runId": str(uuid.uuid5(uuid.NAMESPACE_URL, f"{job}/{day}"))},
            "job": {"namespace": "etl", "name": job},
            "inputs": [source],
            "outputs": [target],
        }
        print(json.dumps(event))


for day, ending in LOADS.items():
    run("load", day, "02", ending, table("sales"), table("orders", total=("sales", "price")))
    run("report", day, "08", "COMPLETE", table("orders"), table("revenue", sum=("orders", "total")))
