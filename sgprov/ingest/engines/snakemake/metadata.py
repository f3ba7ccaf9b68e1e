"""The record that Snakemake keeps for each output, in a file or in a row of its database."""

from __future__ import annotations

import base64
import json
import sqlite3
import tempfile
from collections.abc import Sequence
from contextlib import closing, suppress
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct

from sgprov.errors import InputError
from sgprov.ingest.engines.protocol import (
    Files,
    Tree,
)
from sgprov.ingest.engines.toolkit import Seconds, conformed, loaded, parsed

FOLDER, DATABASE = ".snakemake/metadata", ".snakemake/metadata.db"
BEGUN = ".snakemake/incomplete"  # it marks the outputs of jobs at work, or that were killed
NAMED_PARAMETERS = ".snakemake/log/sgprov.json"  # what the logger plug-in has heard
_NEWEST_VERSION = 6
_LOCKS = "SELECT DISTINCT namespace FROM snakemake_locks"
_LISTS = ("input", "log", "params", "input_checksums")


class Metadata(Struct):
    """Its times are in seconds. Each parameter is as Python would print it."""

    rule: str | None = None
    input: list[str] | None = None
    input_checksums: dict[str, str | None] | None = None
    log: list[str] | None = None
    params: list[Any] | None = None
    shellcmd: str | None = None
    code: str | None = None
    conda_env: str | None = None
    container_img_url: str | None = None
    software_stack_hash: str | None = None
    record_format_version: int | None = None
    job_hash: Any = None
    incomplete: bool | None = None
    starttime: Seconds | None = None
    endtime: Seconds | None = None

    @property
    def time(self) -> float:
        """When it was written. Its start says less: a `run:` job keeps that of the job before."""
        return max(self.starttime or 0, self.end)

    @property
    def start(self) -> float:
        return min(self.starttime or self.end, self.end or inf)

    @property
    def end(self) -> float:
        return self.endtime or 0


class _Versioned(Struct):
    record_format_version: int | None = None


class Heard(Struct):
    """What the logger plug-in noted of the job that wrote an output."""

    rule: str
    log: str
    params: dict[str, Any]
    spelled: list[str] = []


_DECODER = msgspec.json.Decoder(Metadata)


def read(text: str, path: str) -> Metadata:
    with suppress(msgspec.MsgspecError, UnicodeError, RecursionError):  # the quick way
        if ((own := _DECODER.decode(text)).record_format_version or 0) <= _NEWEST_VERSION:
            return own
    value = parsed(text, path)
    if (version := conformed(value, path, _Versioned).record_format_version or 0) > _NEWEST_VERSION:
        cause = f"has record format {version}; only those up to {_NEWEST_VERSION} are read"
        raise InputError(f"{cause}, as Snakemake 8 and 9 write them", path)
    return conformed(value, path, Metadata)


def records_in(files: Files) -> dict[str, Metadata]:
    """Return the record of each output."""
    own = ((path, output_of(path)) for path in sorted(files) if path.startswith(FOLDER + "/"))
    return {output: read(files[path], path) for path, output in own if output is not None}


def heard_in(files: Files) -> dict[str, Heard]:
    return loaded(files.get(NAMED_PARAMETERS, "{}"), NAMED_PARAMETERS, dict[str, Heard])


def readable(texts: Files) -> dict[str, Metadata]:
    """Return the record of each output. What is wrong with one is said when its run is derived."""
    found = {}
    for path, text in texts.items():
        with suppress(InputError):
            found[output_of(path) or ""] = read(text, path)
    return found


def path_of(output: str) -> str:
    name = base64.urlsafe_b64encode(output.encode(errors="surrogateescape")).decode()
    *folders, last = (name[start : start + 254] for start in range(0, len(name), 254))
    return "/".join([FOLDER, *(f"@{folder}" for folder in folders), last])


def output_of(path: str, folder: str = FOLDER) -> str | None:
    name = path.removeprefix(folder).replace("/", "").replace("@", "")
    try:
        return base64.b64decode(name, b"-_", validate=True).decode(errors="surrogateescape")
    except ValueError:  # a file that is still being written
        return None


class Database(NamedTuple):
    """The other backend: its rows as the files that hold the same fields, and if it is locked."""

    files: dict[str, str]
    is_locked: bool


def from_database(tree: Tree, path: str, homes: Sequence[str]) -> Database:
    """Several working directories may share one. `homes` are those that this project has had."""
    try:
        with closing(sqlite3.connect(":memory:")) as connection:
            if tree.size(path + "-wal"):  # opening it in place would change the user's folder
                with tempfile.TemporaryDirectory(prefix="sgprov-") as scratch:
                    for ending in ("", "-wal"):
                        Path(scratch, f"db{ending}").write_bytes(tree.data(path + ending))
                    with closing(sqlite3.connect(Path(scratch, "db"))) as copy:
                        copy.backup(connection)
            else:
                data = tree.data(path)
                connection.deserialize(data[:18] + b"\1\1" + data[20:])
            connection.row_factory = sqlite3.Row
            query = "SELECT name FROM sqlite_master WHERE type = 'table'"
            tables = {row[0] for row in connection.execute(query)}
            if "snakemake_metadata" not in tables:
                raise ValueError("it has no table snakemake_metadata")
            rows = list(map(dict, connection.execute("SELECT * FROM snakemake_metadata")))
            locks = connection.execute(_LOCKS).fetchall() if "snakemake_locks" in tables else []
        own = {f"{home}/.snakemake" for home in homes}
        if path != DATABASE or any(row.get("namespace") in own for row in rows):
            rows = [row for row in rows if row.get("namespace") in own]
        is_locked = any(not homes or row[0] == f"{homes[-1]}/.snakemake" for row in locks)
        rows.sort(key=lambda row: max(float(row.get(k) or 0) for k in ("starttime", "endtime")))
        return Database(dict(map(_as_file, rows)), is_locked)
    except (sqlite3.Error, ValueError) as error:
        raise InputError(f"cannot be read as Snakemake's database: {error}", path) from error


def _as_file(row: dict[str, Any]) -> tuple[str, str]:
    if any(isinstance(value, bytes) for value in row.values()):
        raise ValueError("a row holds bytes")
    row.pop("namespace", None)
    path = path_of(conformed(row.pop("target", None), DATABASE, str))
    lists = {name: parsed(str(row.get(name) or "null"), DATABASE) for name in _LISTS}
    return path, json.dumps(row | lists | {"incomplete": bool(row.get("incomplete"))})
