"""A server on loopback, in processes that the test itself ends."""

import http.client
import json
import os
import signal
import subprocess
import time
from contextlib import closing, contextmanager, suppress
from urllib.parse import urlsplit

import sgprov
from tests.helpers import COMMAND


class Server:
    def __init__(self, db, port=0, before=None, **environment):
        self.process = subprocess.Popen(
            [*COMMAND, "serve", str(db), "--port", str(port)],
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | environment,
            preexec_fn=before,
        )
        lines = iter(self.process.stderr.readline, "")
        self.url = next(line for line in lines if "http://" in line).split()[-1]
        self.port = urlsplit(self.url).port

    def request(self, method, path, body=None, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, body, headers)
            answer = connection.getresponse()
            return answer.status, answer.read().decode()

    def post(self, body, path="/api/v1/lineage", **headers):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        return self.request("POST", path, body, **{"Content_Type": "application/json"} | headers)

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        self.errors = self.process.communicate(timeout=60)[1]
        return self.process.returncode


@contextmanager
def serving(*arguments, **options):
    server = Server(*arguments, **options)
    try:
        yield server
    finally:
        if server.process.returncode is None:
            server.stop()


def stored_events(db):
    with sgprov.open(db) as summary:
        texts = [document.text for document in summary.reconstruct().documents]
    return canonical(json.loads(line) for text in texts for line in text.splitlines())


def canonical(events):
    return sorted(json.dumps(event, sort_keys=True) for event in events)


def eventually(ask, expected):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        with suppress(sgprov.SgprovError):
            if ask() == expected:
                return
        time.sleep(0.05)
    assert ask() == expected
