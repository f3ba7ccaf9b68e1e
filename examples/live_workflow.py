"""A small workflow that keeps its run up to date in a summary while it executes.

Usage: python examples/live_workflow.py live.sgprov
"""

import sys
from datetime import UTC, datetime

import sgprov

STEPS = {"split": str.split, "sort": sorted, "count": len}


def now():
    return datetime.now(UTC).isoformat()


def run(summary, name, data):
    document = {
        "prefix": {"ex": "http://example.org/"},
        "entity": {"ex:text": {"prov:value": data}},
        "activity": {},
        "used": {},
        "wasGeneratedBy": {},
    }
    source = "ex:text"
    for step, function in STEPS.items():
        activity, result = f"ex:{step}", f"ex:{step}_result"
        document["activity"][activity] = {"prov:startTime": now()}
        document["used"][f"_:u_{step}"] = {"prov:activity": activity, "prov:entity": source}
        data = function(data)
        document["activity"][activity]["prov:endTime"] = now()
        document["entity"][result] = {"prov:value": data}
        document["wasGeneratedBy"][f"_:g_{step}"] = {
            "prov:entity": result,
            "prov:activity": activity,
        }
        summary.add(document, name=name, replace=True)
        source = result

        # Any other process would see the same.
        steps = summary.nodes(kind="activity", runs=name)
        print(f"{name}: {len(steps)} of {len(STEPS)} steps recorded")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with sgprov.open(sys.argv[1], "a") as live:
        run(live, "first", "to be or not to be")
