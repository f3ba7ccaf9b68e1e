"""Two ways to corrupt an SQLite file: a journal that is not its own, and a dropped lock."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest

import sgprov
from tests.helpers import EXAMPLE_RUNS, document

pytestmark = pytest.mark.skipif(os.name != "posix", reason="is about POSIX locks")

DIES_WHILE_WRITING = """
import os, sqlite3, sys
connection = sqlite3.connect(sys.argv[1], isolation_level=None)
connection.execute("PRAGMA cache_size = 1")
connection.execute("BEGIN")
for table in ("part", "supernode", "superedge", "attribute", "block"):
    connection.execute(f"DELETE FROM {table}")
os._exit(0)
"""
TRIES_TO_LOCK = """
import sqlite3, sys
sqlite3.connect(sys.argv[1], timeout=0).execute("BEGIN EXCLUSIVE")
"""


def test_the_journal_of_a_deleted_summary_is_not_rolled_into_a_new_one(db):
    subprocess.run([sys.executable, "-c", DIES_WHILE_WRITING, db], check=True)
    assert os.path.getsize(f"{db}-journal") > 0
    db.unlink()
    with sgprov.open(db, "a") as summary:
        assert str(summary.add(document("a used b")).added) == "0"
        assert (summary.info().run_count, summary.verify().ok) == (1, True)
    assert not os.path.exists(f"{db}-journal")


@pytest.mark.parametrize(
    "use",
    [
        lambda summary, path: summary.verify(path.parent),
        lambda summary, path: summary.verify(path),
        lambda summary, path: summary.check(path),
        lambda summary, path: summary.view(path.with_suffix(".html")),
        lambda summary, path: summary.reconstruct(0, path.parent),
        lambda summary, path: sgprov.open(path.parent.parent / "other", "a").add(path.parent),
    ],
)
def test_no_use_of_a_path_drops_the_lock(db, tmp_path, use):
    folder = shutil.copytree(EXAMPLE_RUNS, tmp_path / "runs")
    path = shutil.copy(db, folder / "summary.json")
    os.link(path, path.with_suffix(".html"))
    with sgprov.open(path) as summary, summary._store.reading():
        with suppress(sgprov.SgprovError):
            use(summary, path)
        rival = subprocess.run([sys.executable, "-c", TRIES_TO_LOCK, path], capture_output=True)
    assert b"locked" in rival.stderr
