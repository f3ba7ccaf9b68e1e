"""What recording costs a script, and what a large input costs the second time."""

import os
import time

import sgprov
from benchmarks.timing import print_table


def recording(scratch, steps, megabytes):
    os.environ["XDG_CACHE_HOME"] = str(scratch / "cache")
    (large := scratch / "large.bin").write_bytes(os.urandom(10**6) * megabytes)
    began = time.perf_counter()
    with sgprov.record(scratch / "recorded.sgprov", workflow="empty") as run:
        for _ in range(steps):
            with run.step("nothing"):
                pass
    each = (time.perf_counter() - began) / steps
    with sgprov.open(scratch / "recorded.sgprov") as summary:
        assert len(summary.steps()) == steps
    hashing = []
    with sgprov.record(scratch / "hashed.sgprov", workflow="large") as run:
        for _ in range(2):
            began = time.perf_counter()
            with run.step("read", inputs=[large]):
                hashing.append(time.perf_counter() - began)
    rows = [
        [f"An empty step in a run of {steps:,}, with its share of storing the run", each * 1000],
        [f"A step's start with an input of {megabytes} MB", hashing[0] * 1000],
        ["The same again", hashing[1] * 1000],
    ]
    print_table("Recording", ("Work", "Milliseconds"), rows)
