"""An archive makes the lines of a log from its runs' events, and still gives every byte back."""

import gzip
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sgprov
from benchmarks import histories
from sgprov.store.file import Store
from sgprov.store.shelves import Archive

NIGHTS = list(histories.airflow_nights(2, 4))
SPELLINGS = (
    lambda event: json.dumps(event) + "\n",
    lambda event: json.dumps(event, sort_keys=True, separators=(",", ":")) + "\r\n",
    lambda event: json.dumps(event).replace(": ", ":  ", 1) + "\n\n",  # which no layout gives
)


@pytest.fixture(autouse=True, scope="module")
def small_logs():
    with mock.patch("sgprov.change.archiving.logs._LEAST_BYTES", 0):
        yield


def restored(summary, **selection):
    with tempfile.TemporaryDirectory() as folder:
        summary.reconstruct(output=folder, **selection)
        return b"".join(path.read_bytes() for path in Path(folder).rglob("*.jsonl"))


def shelved(path):
    with closing(Store(str(path))) as store, store.reading() as state:
        return b"".join(map((archive := Archive(state)).content, archive.homes))


def text_of(nights):
    return "".join(SPELLINGS[0](event) for night in nights for event in night).encode()


def test_no_event_stays_on_a_shelf(tmp_path):
    log, path = tmp_path / "events.jsonl", tmp_path / "a.sgprov"
    whole = text_of(NIGHTS)
    with sgprov.open(path, "a") as summary:
        for size in (len(whole) // 3, len(whole) // 2, len(whole)):  # in mid-run and mid-line
            log.write_bytes(whole[:size])
            summary.add(log, archive=True)
            assert restored(summary) == whole[:size]
            assert shelved(path).count(b"insert into") <= 1
        assert b"insert into" not in shelved(path)
        assert restored(summary, runs=1) == text_of(NIGHTS[1:2])
    with sgprov.open(tmp_path / "b.sgprov", "a") as merged:
        merged.merge(path, runs="2-3")
        assert restored(merged) == text_of(NIGHTS[2:])
    assert b"insert into" not in shelved(tmp_path / "b.sgprov")


@settings(max_examples=12)
@given(st.data())
def test_a_log_comes_back_whatever_becomes_of_its_runs(data):
    events = [(night, event) for night, own in enumerate(NIGHTS) for event in own]
    events = data.draw(st.permutations(events))
    lines = [(n, data.draw(st.sampled_from(SPELLINGS))(event).encode()) for n, event in events]
    stops = sorted(data.draw(st.sets(st.integers(1, len(lines) - 1), max_size=2)))
    with tempfile.TemporaryDirectory() as folder:
        log, path = Path(folder, "logs", "events.jsonl"), Path(folder, "a.sgprov")
        log.parent.mkdir()
        with sgprov.open(path, "a") as summary:
            for stop in [*stops, len(lines)]:
                log.write_bytes(b"".join(line for _, line in lines[:stop]))
                summary.add(log.parent, archive=True, replace=data.draw(st.booleans()))
                assert restored(summary) == log.read_bytes()
            gone = data.draw(st.sampled_from(range(len(NIGHTS))))
            summary.remove(NIGHTS[gone][0]["run"]["runId"])
            rest = b"".join(
                line.partition(b"\n")[2] if night == gone else line for night, line in lines
            )
            assert restored(summary) == rest
            summary.upgrade(key="activity=prov:type")
            assert restored(summary) == rest
        with sgprov.open(Path(folder, "b.sgprov"), "a") as merged:
            merged.merge(path)
            assert restored(merged) == rest


def test_damage_to_a_run_is_named_as_damage_to_its_log(tmp_path):
    log, path = tmp_path / "events.jsonl", tmp_path / "a.sgprov"
    log.write_bytes(text_of(NIGHTS))
    with sgprov.open(path, "a") as summary:
        summary.add(log, archive=True)
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("DELETE FROM part WHERE name = 'columns'")
    with sgprov.open(path) as summary:
        causes = [str(fault) for fault in summary.verify().faults]
    assert any("events.jsonl cannot be restored" in cause for cause in causes)


EVENTS = [json.dumps(event) for night in NIGHTS for event in night]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("array.json", ("[\n" + ",\n".join(EVENTS) + "\n]\n").encode()),
        ("stored.jsonl.gz", gzip.compress(text_of(NIGHTS), 0)),
        (
            "mixed.json",
            text_of(NIGHTS[:3]) + "".join(json.dumps(e, indent=1) for e in NIGHTS[3]).encode(),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_removed_run_leaves_a_file_that_only_looks_like_lines(empty, tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    empty.add(tmp_path / name, archive=True)
    empty.remove(3)
    empty.reconstruct(output=tmp_path / "out")
    with sgprov.open(tmp_path / "again.sgprov", "a") as again:
        assert again.add(tmp_path / "out").rejected == ()
        assert [row.name for row in again.runs()] == [row.name for row in empty.runs()]


def test_one_run_has_only_its_own_lines(empty, tmp_path):
    log = tmp_path / "events.jsonl"
    for data in (text_of(NIGHTS[:2])[:-1], text_of(NIGHTS)[:-200]):
        log.write_bytes(data)
        empty.add(log, archive=True)
    assert [restored(empty, runs=run) for run in (0, 1)] == [text_of([own]) for own in NIGHTS[:2]]


def test_a_compressed_log_that_is_cut_short_blocks_nothing(tmp_path):
    event = {
        "eventType": "COMPLETE",
        "eventTime": "2026-01-01T00:00:00Z",
        "job": {"namespace": "n", "name": "j"},
    }
    first, second = (json.dumps(event | {"run": {"runId": name}}) + "\n" for name in "ab")
    (folder := tmp_path / "logs").mkdir()
    (folder / "whole.jsonl").write_text(first)
    (folder / "cut.jsonl.gz").write_bytes(data := gzip.compress(second.encode())[:-6])
    with sgprov.open(tmp_path / "s", "a") as summary:
        summary.add(folder, archive=True)
        summary.reconstruct(output=tmp_path / "out")
        assert next((tmp_path / "out").rglob("*.gz")).read_bytes() == data
        assert summary.remove(runs=0)
