"""`sgprov serve` under load: eight clients on loopback, each as fast as it is answered."""

import http.client
import json
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import sgprov
from benchmarks.events import history, hourly
from benchmarks.timing import SGPROV, print_table

CLIENTS = 8


def _send(port, seed, until):
    """Return how many events were acknowledged, and the longest wait for that."""
    count = longest = 0
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
        for event in hourly(seed):
            if (began := time.monotonic()) > until:
                break
            body, headers = json.dumps(event).encode(), {"Content-Type": "application/json"}
            connection.request("POST", "/api/v1/lineage", body, headers)
            answer = connection.getresponse()
            assert (answer.status, bool(answer.read())) == (200, True)
            count, longest = count + 1, max(longest, time.monotonic() - began)
    return count, longest


def _longest_delay(port, path, until):
    """Send a run now and then, and time how long it takes to show in another process."""
    longest = 0
    with sgprov.open(path) as summary:
        while time.monotonic() < until:
            name = f"probe-{time.time_ns()}"
            event = next(hourly()) | {"run": {"runId": name}}
            with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
                headers = {"Content-Type": "application/json"}
                connection.request("POST", "/api/v1/lineage", json.dumps(event).encode(), headers)
                assert connection.getresponse().status == 200
            began, is_there = time.monotonic(), False
            while not is_there and time.monotonic() < began + 60:
                time.sleep(0.25)
                with suppress(sgprov.QueryError):
                    is_there = bool(summary.reconstruct(name))
            longest = max(longest, time.monotonic() - began)
    return longest


def _peak_memory(process):
    """Add up the server and its helper. This needs Linux."""
    children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    texts = (Path(f"/proc/{each}/status").read_text() for each in (process, *children))
    return sum(int(text.partition("VmHWM:")[2].split()[0]) * 1024 for text in texts)


def receiving(scratch, sizes, seconds):
    def row(runs):
        path = shutil.copy(history(scratch, runs), scratch / "served.sgprov")
        command = [SGPROV, "serve", path, "--port", "0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                port = int(server.stderr.readline().rpartition(":")[2])
                until = time.monotonic() + seconds
                with ThreadPoolExecutor(CLIENTS) as pool:
                    sent = [pool.submit(_send, port, 1 + seed, until) for seed in range(CLIENTS)]
                    delay = _longest_delay(port, path, until)
                counts, waits = zip(*(each.result() for each in sent), strict=True)
                memory = _peak_memory(server.pid)
            finally:
                server.terminate()
        return f"{runs:,}", sum(counts) / seconds, max(waits), delay, memory / 1e6

    headings = (
        "Runs at the start",
        "Events a second",
        "Longest answer, s",
        "Longest until seen, s",
    )
    title = f"`serve`, {CLIENTS} clients for {seconds} s"
    print_table(title, (*headings, "Peak memory, MB"), map(row, sizes))
