"""OpenLineage's HTTP API and the report, as a WSGI application."""

from __future__ import annotations

import base64
import gzip
import hmac
import io
import json
import re
import threading
from collections.abc import Iterable
from contextlib import closing, suppress
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, NamedTuple

from sgprov.errors import InputError, SgprovError
from sgprov.ingest.limits import MEGABYTE, Limits
from sgprov.ingest.syntax.compression import DECOMPRESSION_ERRORS
from sgprov.ingest.syntax.json_text import parse
from sgprov.live.feeder import Feeder
from sgprov.live.helper import Helper
from sgprov.live.validation import accepted

if TYPE_CHECKING:
    from wsgiref.types import StartResponse, WSGIEnvironment

MOST_BYTES = 16 * MEGABYTE  # of a body, before and after decompression
VIEWERS = 4  # requests that may wait for a report; the other threads stay free for events

_SINGLE, _BATCH, _HEALTH, _REPORT = "/api/v1/lineage", "/api/v1/lineage/batch", "/healthz", ""
_METHODS = {_SINGLE: "POST", _BATCH: "POST", _HEALTH: "GET, HEAD", _REPORT: "GET, HEAD"}
_LOOPBACK = re.compile(r"(?:localhost|127(?:\.\d+){3}|\[::1\])(?::\d+)?", re.IGNORECASE)
_HEADERS = [
    ("Cache-Control", "no-store"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
]


class _Answer(NamedTuple):
    status: int
    body: str
    type: str = "application/json"


class _Refusal(Exception):
    def __init__(self, status: int, cause: str, *headers: tuple[str, str]) -> None:
        self.answer, self.headers = _Answer(status, json.dumps({"error": cause})), headers


class Receiver:
    """With `is_local`, a request must name this machine, which a page on another site cannot."""

    def __init__(self, path: str, feeder: Feeder, token: str, is_local: bool) -> None:
        self._path, self._feeder, self._is_local = path, feeder, is_local
        self._token = token.encode(errors="surrogateescape")
        self._viewers = threading.BoundedSemaphore(VIEWERS)
        self._drawing = threading.Lock()

    def __call__(self, request: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        try:
            answer, headers = self._answer(request), []
        except _Refusal as refusal:
            answer, headers = refusal.answer, list(refusal.headers)
        body = answer.body.encode(errors="backslashreplace")
        headers += [("Content-Type", answer.type), ("Content-Length", str(len(body))), *_HEADERS]
        start(f"{answer.status} {HTTPStatus(answer.status).phrase}", headers)
        return [] if request["REQUEST_METHOD"] == "HEAD" else [body]

    def _answer(self, request: WSGIEnvironment) -> _Answer:
        route = request["PATH_INFO"].rstrip("/")
        self._check_site(request)
        if route != _HEALTH:
            self._check_token(request, route)
        if route not in _METHODS:
            raise _Refusal(404, f"events go to {_SINGLE} and {_BATCH}; the report is at /")
        if request["REQUEST_METHOD"] not in _METHODS[route].split(", "):
            raise _Refusal(405, f"use {_METHODS[route]}", ("Allow", _METHODS[route]))
        try:
            if route == _HEALTH:
                is_well = not self._feeder.fault
                return _Answer(200 if is_well else 503, json.dumps({"ok": is_well}))
            return self._report() if route == _REPORT else self._receive(request, route == _BATCH)
        except InputError as error:
            raise _Refusal(400, str(error)) from error
        except SgprovError as error:
            raise _Refusal(503, str(error), ("Retry-After", "1")) from error

    def _check_site(self, request: WSGIEnvironment) -> None:
        host = request.get("HTTP_HOST", "localhost")
        if self._is_local and not _LOOPBACK.fullmatch(host):
            raise _Refusal(403, "the Host header must be localhost or 127.0.0.1")
        if request.get("HTTP_ORIGIN") not in (None, f"http://{host}", f"https://{host}"):
            raise _Refusal(403, "requests from the pages of other sites are refused")

    def _check_token(self, request: WSGIEnvironment, route: str) -> None:
        """A browser sends the token as a password, and that opens the report alone."""
        scheme, _, text = request.get("HTTP_AUTHORIZATION", "").partition(" ")
        given = text.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
        if scheme.lower() == "basic" and route == _REPORT:
            with suppress(ValueError):
                given = base64.b64decode(text).partition(b":")[2]
        if self._token and not hmac.compare_digest(given, self._token):
            challenge = f'{"Basic" if route == _REPORT else "Bearer"} realm="sgprov"'
            raise _Refusal(401, "the token is missing or wrong", ("WWW-Authenticate", challenge))

    def _receive(self, request: WSGIEnvironment, is_batch: bool) -> _Answer:
        value = _json_of(request)
        if is_batch != (type(value) is list):
            raise InputError(f"one event goes to {_SINGLE}, and an array of events to {_BATCH}")
        lines, failures = [], []
        for index, event in enumerate(value if is_batch else [value]):
            try:
                lines.append(accepted(event))
            except InputError as error:
                failures.append({"index": index, "reason": error.cause, "retriable": False})
        if failures and not lines:
            place = "nothing was kept; the event at index 0: " if is_batch else ""
            raise InputError(f"{place}{failures[0]['reason']}")
        self._feeder.put(lines)
        counts = {"received": len(lines) + len(failures), "successful": len(lines)}
        counts["failed"] = len(failures)
        if not failures:
            return _Answer(200, json.dumps({"status": "success", "summary": counts}))
        counts |= {"retriable": 0, "non_retriable": len(failures)}
        answer = {"status": "partial_success", "summary": counts, "failed_events": failures}
        return _Answer(200, json.dumps(answer))

    def _report(self) -> _Answer:
        if not self._viewers.acquire(blocking=False):
            raise _Refusal(503, "too many are waiting for the report", ("Retry-After", "5"))
        try:
            with self._drawing, closing(Helper(self._path)) as helper:
                return _Answer(200, helper.report(), "text/html; charset=utf-8")
        finally:
            self._viewers.release()


def _json_of(request: WSGIEnvironment) -> Any:
    """A page can post other types to any site unasked, but not this one."""
    if request.get("CONTENT_TYPE", "").partition(";")[0].strip().lower() != "application/json":
        raise _Refusal(415, "the Content-Type must be application/json")
    coding = request.get("HTTP_CONTENT_ENCODING", "").strip().lower()
    if coding not in ("", "identity", "gzip", "x-gzip"):
        raise _Refusal(415, "the Content-Encoding must be gzip, if there is one")
    body = request["wsgi.input"].read(MOST_BYTES + 1)
    try:
        if coding.endswith("gzip"):
            body = gzip.GzipFile(fileobj=io.BytesIO(body)).read(MOST_BYTES + 1)
        if len(body) > MOST_BYTES:
            raise _Refusal(413, f"the body is larger than the limit of {MOST_BYTES // MEGABYTE} MB")
        return parse(body.decode("utf-8-sig"), Limits())
    except DECOMPRESSION_ERRORS as error:
        raise InputError(f"the body is not whole gzip data ({error})") from error
    except UnicodeDecodeError as error:
        raise InputError(f"the body is not UTF-8, at byte {error.start}") from error
