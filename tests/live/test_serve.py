import base64
import gzip
import json
import random
import resource
import signal
import socket
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPException
from itertools import islice
from unittest import mock

import pytest
from openlineage.client.transport.http import HttpConfig, HttpTransport

import sgprov
from benchmarks.events import hourly
from sgprov.live import helper
from sgprov.live.recorder import Recorder
from tests import engines
from tests.helpers import answers, in_process, run
from tests.live.serving import Server, canonical, eventually, serving, stored_events
from tests.samples import EVENTS, event

TOKEN = {"Authorization": "Bearer open-sesame"}
GOOD = EVENTS[0]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("live") / "s.sgprov", SGPROV_TOKEN="open-sesame") as own:
        yield own


def test_the_real_client_is_heard_once_and_a_clean_stop_leaves_one_file(tmp_path):
    with serving(db := tmp_path / "s.sgprov", SGPROV_TOKEN="key") as server:
        options = {"compression": "gzip", "auth": {"type": "api_key", "apiKey": "key"}}
        client = HttpTransport(HttpConfig.from_dict({"url": server.url, **options}))
        for each in (sent := list(islice(hourly(), 8))) * 2:
            client.emit(each)
        eventually(lambda: stored_events(db), canonical(sent))
        assert (
            server.post(sent + EVENTS, "/api/v1/lineage/batch", Authorization="Bearer key")[0]
            == 200
        )
        assert server.stop(signal.SIGINT) == 0
    assert stored_events(db) == canonical(sent + EVENTS)
    assert (list(tmp_path.iterdir()), server.errors) == ([db], "")


@pytest.mark.parametrize(
    ("body", "headers", "status", "cause"),
    [
        (GOOD, {"Authorization": "Bearer open"}, 401, "token"),
        (GOOD, {"Authorization": "Basic " + base64.b64encode(b":open-sesame").decode()}, 401, ""),
        (GOOD, {"Host": "example.org"}, 403, "Host"),
        (GOOD, {"Host": "localhost.example.org"}, 403, "Host"),
        (GOOD, {"Origin": "http://localhost:1"}, 403, "other sites"),
        (GOOD, {"Origin": "null"}, 403, "other sites"),
        (GOOD, {"Content_Type": "text/plain"}, 415, "application/json"),
        (GOOD, {"Content_Encoding": "br"}, 415, "gzip"),
        (GOOD, {"Content_Encoding": "gzip"}, 400, "gzip"),
        (b"{", {}, 400, "invalid JSON"),
        (b"\xff", {}, 400, "UTF-8"),
        (b"[" * 9999, {}, 400, "nested"),
        ([GOOD], {}, 400, "batch"),
        ({}, {}, 400, "eventTime"),
        (GOOD | {"eventTime": "noon"}, {}, 400, "eventTime"),
        (GOOD | {"eventType": "DONE"}, {}, 400, "eventType"),
        (GOOD | {"run": {"runId": 7}}, {}, 400, "run.runId"),
        (GOOD | {"job": {"namespace": "n"}}, {}, 400, "job.name"),
        (GOOD | {"inputs": ["raw"]}, {}, 400, "inputs"),
        (gzip.compress(b" " * 17_000_000, mtime=0), {"Content_Encoding": "gzip"}, 413, "16 MB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_their_cause(guarded, body, headers, status, cause):
    found, text = guarded.post(body, **TOKEN | headers)
    assert (found, cause in json.loads(text)["error"]) == (status, True)


def test_a_long_body_is_refused_before_it_is_sent(guarded):
    with socket.create_connection(("127.0.0.1", guarded.port), timeout=30) as connection:
        connection.sendall(b"POST /api/v1/lineage HTTP/1.1\r\nContent-Length: 16000001\r\n\r\n")
        assert b" 413 " in connection.recv(100)


def test_the_report_is_current_and_needs_the_token(guarded):
    assert [guarded.request("GET", path)[0] for path in ("/healthz", "/", "/x")] == [200, 401, 401]
    assert "No run" in guarded.request("GET", "/", **TOKEN)[1]
    assert guarded.post(event("y", "<i>nightly", "START", 0), **TOKEN)[0] == 200
    password = {"Authorization": "Basic " + base64.b64encode(b"me:open-sesame").decode()}
    eventually(lambda: "nightly" in guarded.request("GET", "/", **password)[1], True)
    page = guarded.request("GET", "/", **TOKEN)[1]
    assert ("<i>nightly" in page, "1 run;" in page) == (False, True)


def test_what_keeps_a_server_from_starting(tmp_path, monkeypatch):
    monkeypatch.delenv("SGPROV_TOKEN", raising=False)
    done = run("serve", db := tmp_path / "s.sgprov", "--host", "127.0.0.2", timeout=60)
    assert (done.returncode, "SGPROV_TOKEN" in done.stderr, db.exists()) == (2, True, False)
    with serving(db) as server:
        assert "another `sgprov serve`" in run("serve", db, "--port", 0, timeout=60).stderr
        assert "in use" in run("serve", tmp_path / "b", "--port", server.port, timeout=60).stderr
        assert "note" not in in_process("runs", db).stderr


def test_a_long_query_delays_no_client_and_a_kill_loses_nothing(tmp_path):
    sent = list(islice(hourly(), 400))
    with serving(db := tmp_path / "s.sgprov") as server, closing(sqlite3.connect(db)) as reader:
        reader.executescript("BEGIN; SELECT * FROM summary")
        assert {server.post(each)[0] for each in sent} == {200}
        server.process.kill()
        server.process.wait()
    server.stop()
    assert "`sgprov serve" in in_process("info", db).stderr
    with serving(db):
        assert stored_events(db) == canonical(sent)


def test_a_full_disk_gives_503_and_loses_nothing(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    kept = []
    with serving(db := tmp_path / "s.sgprov", before=limit) as server:
        for each in islice(hourly(), 5000):
            status, text = server.post(each)
            if status != 200:
                break
            kept.append(each)
    assert (status, "disk full" in text) == (503, True)
    with serving(db):
        assert stored_events(db) == canonical(kept)


def test_an_event_that_cannot_be_added_is_set_aside(tmp_path):
    db, lines = str(tmp_path / "s"), [json.dumps(each).encode() for each in EVENTS]
    record = Recorder.record

    def faulty(self, own):
        return record(self, own) if lines[1] not in own else [][0]

    with mock.patch.object(Recorder, "record", faulty):
        (notice,) = helper._record(Recorder(db), db, lines)
    assert stored_events(db) == canonical([EVENTS[0], *EVENTS[2:]])
    with open(notice.split()[-1], "rb") as aside:
        assert aside.read() == lines[1] + b"\n"


def meaning(db):
    with sgprov.open(db) as summary:
        found = answers(summary) | {"documents": None}
        called = {row.run: row.name for row in summary.runs()}
        for node in summary.nodes(kind="entity"):
            walked = summary.lineage(node.name, across_runs=True).nodes
            found[node.name] = {each.name: {called[run] for run in each.runs} for each in walked}
    return found


@pytest.mark.parametrize("name", ["witness-airflow", "witness-dbt"])
def test_shuffled_events_with_a_kill_between_answer_as_their_files_do(corpus, tmp_path, name):
    files = sorted((corpus / name / "in").rglob("*.jsonl"))
    sent = [json.loads(line) for file in files for line in file.read_text().splitlines()]
    random.Random(0).shuffle(sent)
    servers, restarted = [Server(db := tmp_path / "live.sgprov")], threading.Event()

    def send(index):
        if index == len(sent) // 2:
            servers[0].stop(signal.SIGKILL)
            servers.append(Server(db))
            restarted.set()
        try:
            return servers[-1].post(sent[index])[0]
        except (OSError, HTTPException):  # the kill may come in the middle of an answer
            restarted.wait(60)
            return servers[-1].post(sent[index])[0]

    with ThreadPoolExecutor(4) as pool:
        statuses = set(pool.map(send, range(len(sent))))
    assert (statuses, servers[-1].stop()) == ({200}, 0)
    with sgprov.open(tmp_path / "files.sgprov", "a") as summary:
        summary.add(files)
    assert stored_events(db) == canonical(sent)
    assert meaning(db) == meaning(tmp_path / "files.sgprov")


@engines.needs("dbt-ol")
def test_real_dbt_reports_to_it(tmp_path):
    engines.write(tmp_path, engines.DBT)
    with serving(db := tmp_path / "s.sgprov") as server:
        engines.call(tmp_path, "dbt-ol", "build", OPENLINEAGE_URL=server.url)
    with sgprov.open(db) as summary:
        above = {node.name for node in summary.lineage("shop.main.total").nodes}
        assert ("shop.main.prices" in above, summary.show("last").outcome) == (True, "ok")
        assert summary.lineage("shop.main.total").gaps == ()


def test_a_bad_event_does_not_cost_its_batch(tmp_path):
    about_a_job = {k: v for k, v in event("x", "alone", "COMPLETE", 0).items() if k != "run"}
    with serving(db := tmp_path / "s.sgprov") as server:
        status, text = server.post([GOOD, 1, about_a_job], "/api/v1/lineage/batch")
        answer = json.loads(text)
        assert (status, answer["status"]) == (200, "partial_success")
        assert [each["index"] for each in answer["failed_events"]] == [1]
        assert server.post([1, 2], "/api/v1/lineage/batch")[0] == 400
        eventually(lambda: stored_events(db), canonical([GOOD, about_a_job]))
