"""The record that Snakemake keeps for each output, in a file or in a row of its database."""

from __future__ import annotations

import base64
import json
import posixpath
import sqlite3
from contextlib import closing
from typing import Any

from msgspec import Struct

from sgprov.errors import InputError
from sgprov.ingest.engines.protocol import (
    Files,
    Tree,
)
from sgprov.ingest.engines.toolkit import Seconds, conformed, loaded, parsed

FOLDER, DATABASE = ".snakemake/metadata", ".snakemake/metadata.db"
NAMED_PARAMETERS = ".snakemake/log/sgprov.json"  # what the logger plug-in has heard
_NEWEST_VERSION = 6
_LISTS = ("input", "log", "params", "input_checksums")


class Metadata(Struct):
    """Its times are in seconds. Each parameter is as Python would print it."""

    rule: str | None = None
    input: list[str] | None = None
    input_checksums: dict[str, str | None] | None = None
    params: list[Any] | None = None
    shellcmd: str | None = None
    code: str | None = None
    conda_env: str | None = None
    container_img_url: str | None = None
    job_hash: Any = None
    incomplete: bool | None = None
    starttime: Seconds | None = None
    endtime: Seconds | None = None

    @property
    def start(self) -> float:
        return self.starttime or 0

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


def read(text: str, path: str) -> Metadata:
    value = parsed(text, path)
    if (version := conformed(value, path, _Versioned).record_format_version or 0) > _NEWEST_VERSION:
        cause = f"has record format {version}; only those up to {_NEWEST_VERSION} are read"
        raise InputError(f"{cause}, as Snakemake 8 and 9 write them", path)
    return conformed(value, path, Metadata)


def heard_in(files: Files) -> dict[str, Heard]:
    return loaded(files.get(NAMED_PARAMETERS, "{}"), NAMED_PARAMETERS, dict[str, Heard])


def end_in(text: str) -> float:
    """What is wrong with a record is said when it is read."""
    try:
        return read(text, FOLDER).end
    except InputError:
        return 0


def path_of(output: str) -> str:
    name = base64.urlsafe_b64encode(output.encode(errors="surrogateescape")).decode()
    *folders, last = (name[start : start + 254] for start in range(0, len(name), 254))
    return "/".join([FOLDER, *(f"@{folder}" for folder in folders), last])


def output_of(path: str) -> str | None:
    name = path.removeprefix(FOLDER).replace("/", "").replace("@", "")
    try:
        return base64.b64decode(name, b"-_", validate=True).decode(errors="surrogateescape")
    except ValueError:  # a file that is still being written
        return None


def from_database(tree: Tree) -> dict[str, str]:
    """Return the rows of the other backend, as the files that hold the same fields."""
    try:
        with closing(sqlite3.connect(":memory:")) as connection:
            if tree.disk is not None and tree.size(DATABASE + "-wal"):
                with closing(sqlite3.connect(posixpath.join(tree.disk, DATABASE))) as live:
                    live.backup(connection)
            else:  # opening it in place could change the user's folder
                data = tree.data(DATABASE)
                connection.deserialize(data[:18] + b"\1\1" + data[20:])
            connection.row_factory = sqlite3.Row
            query = "SELECT type FROM sqlite_master WHERE name = 'snakemake_metadata'"
            if [row[0] for row in connection.execute(query)] != ["table"]:
                raise ValueError("it has no table snakemake_metadata")
            rows = connection.execute("SELECT * FROM snakemake_metadata ORDER BY endtime")
            return dict(_as_file(dict(row)) for row in rows)
    except (sqlite3.Error, ValueError) as error:
        raise InputError(f"cannot be read as Snakemake's database: {error}", DATABASE) from error


def _as_file(row: dict[str, Any]) -> tuple[str, str]:
    if any(isinstance(value, bytes) for value in row.values()):
        raise ValueError("a row holds bytes")
    row.pop("namespace", None)
    path = path_of(conformed(row.pop("target", None), DATABASE, str))
    lists = {name: parsed(str(row.get(name) or "null"), DATABASE) for name in _LISTS}
    return path, json.dumps(row | lists | {"incomplete": bool(row.get("incomplete"))})
