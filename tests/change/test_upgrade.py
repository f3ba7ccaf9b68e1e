"""An upgraded summary answers as a fresh one does, and an old one keeps working."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from unittest import mock

import pytest
from hypothesis import given

import sgprov
from sgprov.store.rows import checksum
from tests import strategies
from tests.helpers import (
    EXAMPLE_RUNS,
    FORMAT_1,
    answers,
    document,
    run,
    run_json,
    summarized,
)

KILLED_AT = """
import os, sys, sgprov
from sgprov.store.writer import Writer
insert, calls = Writer.insert, []
def dying(writer, packed):
    insert(writer, packed)
    calls.append(packed)
    if len(calls) == int(sys.argv[2]):
        os._exit(9)
Writer.insert = dying
sgprov.open(sys.argv[1], "a").upgrade()
"""


@pytest.fixture(params=["formats", "codecs"])
def old(request, tmp_path):
    return shutil.copy(FORMAT_1 / f"{request.param}.sgprov", tmp_path)


@pytest.fixture
def codecs(tmp_path):
    return shutil.copy(FORMAT_1 / "codecs.sgprov", tmp_path)


def content(path):
    with open(path, "rb") as stream:
        return stream.read()


def set_rules(path, revision):
    with closing(sqlite3.connect(path)) as connection, connection:
        row = (revision, checksum("rules", revision))
        connection.execute("UPDATE setting SET value = ?, checksum = ? WHERE name = 'rules'", row)


@pytest.mark.parametrize("key", [None, "label"])
@pytest.mark.parametrize("name", ["formats", "codecs"])
def test_upgraded_and_fresh_agree(format_1_sources, tmp_path, name, key):
    with (
        sgprov.open(shutil.copy(FORMAT_1 / f"{name}.sgprov", tmp_path), "a") as upgraded,
        sgprov.open(tmp_path / "fresh.sgprov", "a") as fresh,
    ):
        before = [(row.run, row.name) for row in upgraded.runs()]
        assert upgraded.upgrade(key, jobs=2).upgraded
        assert [(row.run, row.name) for row in upgraded.runs()][: len(before)] == before
        fresh.add(format_1_sources / name, key=key or upgraded.info().key)
        if name == "codecs":  # this run was removed from the frozen summary
            fresh.remove(7)
        else:
            assert upgraded.verify(format_1_sources / name).ok
        assert answers(upgraded) == answers(fresh)
        assert upgraded.info().format_version == 3


@given(strategies.runs, strategies.any_keys, strategies.any_keys, strategies.block_rows)
def test_changing_the_key_gives_what_summarizing_under_it_does(documents, first, second, rows):
    with summarized(documents, first, rows) as changed, summarized(documents, second) as fresh:
        changed.upgrade(second)
        assert answers(changed) == answers(fresh)


def test_reading_an_old_file_changes_nothing_and_says_so_once(old):
    before = content(old)
    done = run("info", old)
    assert "format version 1" in done.stdout
    assert len(done.stderr.splitlines()) == 1
    assert "sgprov upgrade" in done.stderr
    assert run("verify", old).returncode == 0
    assert content(old) == before


def test_an_old_file_verifies_against_its_sources(format_1_sources):
    with sgprov.open(FORMAT_1 / "formats.sgprov") as summary:
        assert summary.verify(format_1_sources / "formats").faults == ()


def test_the_command_says_what_it_did(codecs):
    assert "Upgraded 399 runs" in run("upgrade", codecs).stdout
    before = content(codecs)
    assert "Nothing to do" in run("upgrade", codecs).stdout
    assert content(codecs) == before
    assert run("info", codecs).stderr == ""
    assert run_json("upgrade", codecs, "--key", "id")["key"] == ["id"]
    assert run("upgrade", codecs + "x").returncode == 2


@pytest.mark.parametrize(
    "change", [("remove", "{}", "--runs", "1"), ("summarize", EXAMPLE_RUNS, "-o", "{}")]
)
def test_a_change_upgrades_first_and_says_so(old, change):
    done = run(*(old if word == "{}" else word for word in change))
    assert (done.returncode, "upgraded first" in done.stderr) == (0, True)
    with sgprov.open(old) as summary:
        assert (summary.info().format_version, summary.verify().ok) == (3, True)


def test_removed_numbers_stay_used(codecs):
    with sgprov.open(codecs, "a") as summary:
        summary.remove("390-399")
        summary.upgrade("id")
        assert str(summary.add(document("a used b")).added) == "400"


def test_merge_takes_either_format(db, empty, tmp_path):
    old = shutil.copy(FORMAT_1 / "formats.sgprov", tmp_path)
    before = content(old)
    empty.merge(old, db)
    assert content(old) == before
    with sgprov.open(old, "a") as summary:
        assert "upgraded first" in summary.merge(db).notices[0]
        assert answers(summary) == answers(empty)


def test_a_run_that_today_s_reader_refuses_stays(codecs):
    refusal = sgprov.InputError("no longer read")
    with (
        sgprov.open(codecs, "a") as summary,
        mock.patch("sgprov.change.derive.read_back", side_effect=refusal),
    ):
        assert str(summary.upgrade().runs) == "0-6,8-399"
        assert summary.verify().ok


@pytest.mark.parametrize("blocks", [1, 3])
def test_a_kill_leaves_the_old_file(codecs, blocks):
    assert subprocess.run([sys.executable, "-c", KILLED_AT, codecs, str(blocks)]).returncode == 9
    assert content(codecs + "-journal")
    with sgprov.open(codecs) as summary:
        assert (summary.info().format_version, summary.verify().ok) == (1, True)


def test_a_damaged_old_file_is_left_alone_and_can_be_mended(codecs):
    with closing(sqlite3.connect(codecs)) as connection, connection:
        connection.execute("UPDATE part SET data = x'00' WHERE block = (SELECT max(id) FROM block)")
    before = content(codecs)
    with sgprov.open(codecs, "a") as summary:
        with pytest.raises(sgprov.DamagedError):
            summary.upgrade()
        damaged = summary.verify().faults[0].runs
    assert content(codecs) == before
    with sgprov.open(codecs, "a") as summary:
        summary.remove(damaged)
        assert (summary.info().format_version, summary.verify().ok) == (3, True)


def test_earlier_rules_are_upgraded_and_later_ones_only_read(db):
    set_rules(db, "1")
    with sgprov.open(db, "a") as summary:
        assert summary.upgrade().upgraded
    set_rules(db, "999")
    with sgprov.open(db, "a") as summary:
        assert summary.info().run_count == 30
        for change in (summary.upgrade, lambda: summary.add(document("a used b"))):
            with pytest.raises(sgprov.SummaryError, match="later sgprov"):
                change()


def test_progress_counts_every_run(codecs):
    heard = []
    with sgprov.open(codecs, "a") as summary:
        summary.upgrade(jobs=2, progress=lambda done, total: heard.append((done, total)))
    assert heard[-1] == (399, 399)
