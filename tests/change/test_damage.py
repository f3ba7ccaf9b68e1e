import random
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest

import sgprov
from benchmarks import small_runs
from sgprov import DamagedError, SgprovError, SummaryError
from sgprov.compress.streams import Streams, unpack
from sgprov.store.rows import checksum
from tests import projects
from tests.engines import write
from tests.helpers import blocks_of, document, facts, run


def execute(path, statement, *values):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, values).fetchall()


@pytest.fixture
def blocks(tmp_path):
    """A summary of 30 runs in several blocks."""
    with sgprov.open(tmp_path / "blocks.sgprov", "a") as summary, blocks_of(200):
        summary.add(small_runs.runs(30))
    return tmp_path / "blocks.sgprov"


def answers(path):
    questions = [
        lambda s: list(s.runs("A6@count")),
        lambda s: s.lineage("A6", "both"),
        lambda s: list(s.attributes("A4")),
        lambda s: s.reconstruct().documents,
        lambda s: s.reconstruct(29).documents,
    ]
    found = []
    for ask in questions:
        try:
            with sgprov.open(path) as summary:
                found.append(ask(summary))
        except SummaryError:
            found.append(None)
    return found


def test_flipped_bytes_never_give_another_answer(blocks):
    data, right, chance = blocks.read_bytes(), answers(blocks), random.Random(0)
    used = [offset for offset, byte in enumerate(data) if byte]
    refused = 0
    for offset in [*range(0, 110, 2), *chance.sample(used, 250)]:
        blocks.write_bytes(
            data[:offset] + bytes([data[offset] ^ 1 << chance.randrange(8)]) + data[offset + 1 :]
        )
        found = answers(blocks)
        assert all(own in (None, expected) for own, expected in zip(found, right, strict=True)), (
            offset
        )
        refused += None in found
        try:
            with sgprov.open(blocks) as summary:
                assert summary.verify().ok <= (None not in found), offset
        except SummaryError:
            assert None in found
    assert refused > 100


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE part SET data = x'00' WHERE block = 2 AND name = 'columns'",
        "DELETE FROM part WHERE block = 2 AND name = 'runs'",
        "UPDATE block SET width = width + 77, row_count = 0 WHERE id = 2",
        "DELETE FROM block WHERE id = 2",
    ],
)
def test_verify_names_the_damaged_runs_and_the_others_survive(blocks, tmp_path, damage):
    ((first, count),) = execute(blocks, "SELECT first_run, run_count FROM block WHERE id = 2")
    lost = set(range(first, first + count))
    execute(blocks, damage)
    assert run("verify", blocks).returncode == 1
    with sgprov.open(blocks, "a") as summary:
        assert [fault.runs for fault in summary.verify().faults] == [lost]
        with pytest.raises(DamagedError):
            summary.reconstruct(first)
        written = summary.reconstruct(output=tmp_path / "out")
        assert (written.damaged, len(written.paths)) == (lost, 30 - count)
        summary.remove(lost)
        assert summary.verify().ok
        assert summary.info().run_count == 30 - count


def test_runs_outlive_damage_to_the_summarys_own_row(blocks, tmp_path):
    execute(blocks, "UPDATE summary SET next_run = 7")
    with sgprov.open(blocks, "a") as summary:
        assert "table summary" in summary.verify().faults[0].fault
        assert len(summary.reconstruct(output=tmp_path / "out").paths) == 30
        for ask in (summary.info, lambda: summary.remove(0)):
            with pytest.raises(DamagedError):
                ask()
    blocks.write_bytes(blocks.read_bytes()[:5000])
    assert (run("verify", blocks).returncode, run("info", blocks).returncode) == (1, 2)


def test_identical_runs_are_not_taken_for_a_bomb(empty):
    empty.add([document("a used b", entity={"b": {"ex:text": "x" * 2000}})] * 5000)
    assert empty.attributes("b")[0].run_count == 5000
    assert empty.verify().ok


def test_forged_headers_give_an_error_or_an_answer(blocks):
    """Whoever forges a file can seal it too, so decoders must trust no number in it."""
    chance = random.Random(1)
    parts = execute(blocks, "SELECT name, data FROM part WHERE block = 1")
    refused = 0
    for _ in range(200):
        name, data = chance.choice([part for part in parts if part[0] != "sets"])
        header, streams = unpack(data)
        pending, places = [header], []
        for holder in pending:
            for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
                places.append((holder, key))
                pending += [holder[key]] if isinstance(holder[key], dict | list) else []
        holder, key = chance.choice(places)
        holder[key] = chance.choice([10**12, -1, 0, 10**30, "x", None, [], 1.5])
        writer = Streams()
        for stream in streams:
            writer.add(stream)
        for own, content in [*parts, (name, writer.pack(header))]:
            update = "UPDATE part SET data = ?, checksum = ? WHERE block = 1 AND name = ?"
            execute(blocks, update, content, checksum(1, own, content), own)
        refused += None in answers(blocks)
    assert refused > 50


def test_a_view_in_place_of_a_table_is_refused(blocks):
    execute(blocks, "DROP TABLE summary")
    execute(
        blocks,
        "CREATE VIEW summary AS WITH c(x) AS (SELECT 1 UNION ALL SELECT x FROM c) SELECT x FROM c",
    )
    with pytest.raises(DamagedError, match="tables"):
        sgprov.open(blocks)


def test_a_newer_format_is_refused(db):
    execute(db, "PRAGMA user_version = 4")
    with pytest.raises(SummaryError, match=r"format version 4.*upgrade"):
        sgprov.open(db, "a")


def test_files_that_are_no_summary_are_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("my notes " * 100)
    (tmp_path / "x").write_text("x")
    execute(tmp_path / "other.db", "CREATE TABLE t (x)")
    for path in list(tmp_path.iterdir()):
        before = path.read_bytes()
        with pytest.raises(SummaryError, match="not a sgprov summary"):
            sgprov.open(path, "a")
        assert path.read_bytes() == before
    for path, mode, message in [
        ("none", "r", "does not exist"),
        ("", "a", "directory"),
        ("no/x", "a", "folder"),
    ]:
        with pytest.raises(SummaryError, match=message):
            sgprov.open(tmp_path / path, mode)
    assert len(list(tmp_path.iterdir())) == 3


def test_reading_changes_nothing(db):
    before = db.read_bytes(), db.stat().st_mtime_ns
    with sgprov.open(db) as summary:
        assert summary.verify().ok
        with pytest.raises(SgprovError, match="reading only"):
            summary.add(document(entity={"a": {}}))
    assert (db.read_bytes(), db.stat().st_mtime_ns) == before
    with pytest.raises(SummaryError, match="closed"):
        summary.info()


@pytest.fixture
def archive(tmp_path):
    """An archive with several blocks and shelves, and what it gives back while it is sound."""
    chance = random.Random(2)
    for number in range(12):
        write(tmp_path / "in", {f"r{number}.json": projects.prov(f"batch-{number}")})
        (tmp_path / "in" / f"d{number}.bin").write_bytes(chance.randbytes(3000))
    write(tmp_path / "in/model", projects.dvc())
    with (
        sgprov.open(tmp_path / "a.sgprov", "a") as summary,
        blocks_of(20),
        mock.patch("sgprov.change.archiving.shelving.SHELF_BYTES", 7000),
    ):
        summary.add(tmp_path / "in", archive=True)
    return tmp_path / "a.sgprov", files_of(tmp_path / "a.sgprov")[0]


def files_of(path):
    """Return the files that come back, and whether sgprov says that any do not."""
    with tempfile.TemporaryDirectory() as folder, sgprov.open(path) as summary:
        result = summary.reconstruct(output=folder)
        files = (each for each in Path(folder).rglob("*") if each.is_file())
        found = {str(each.relative_to(folder)): each.read_bytes() for each in files}
        return found, bool(result.damaged or result.damaged_files or not summary.verify().ok)


def test_one_flipped_bit_costs_nothing(archive):
    (path, whole), chance = archive, random.Random(3)
    data = path.read_bytes()
    used = [offset for offset, byte in enumerate(data) if byte]
    for offset in [*range(0, 120, 3), *chance.sample(used, 120)]:
        bit = 1 << chance.randrange(8)
        path.write_bytes(data[:offset] + bytes([data[offset] ^ bit]) + data[offset + 1 :])
        assert files_of(path)[0] == whole, (offset, bit)


def test_an_archive_that_is_cut_short_gives_what_is_whole_and_says_so(archive):
    path, whole = archive
    data, counts = path.read_bytes(), []
    for size in range(len(data) // 2, len(data), len(data) // 16):
        path.write_bytes(data[:size])
        found, is_said = files_of(path)
        assert is_said
        # A document whose layout is lost is rebuilt from its run.
        rebuilt = [
            (n.replace("~2", ""), own) for n, own in found.items() if own not in whole.values()
        ]
        assert all(facts(own.decode()) == facts(whole[name].decode()) for name, own in rebuilt)
        counts.append(len(found))
    assert counts == sorted(counts)
    assert counts[-1] > len(whole) / 2


def test_a_merge_makes_a_sound_copy(archive, tmp_path):
    path, whole = archive
    ((shelf,),) = execute(path, "SELECT data FROM shelf ORDER BY id LIMIT 1")
    execute(path, "UPDATE shelf SET data = ? WHERE data = ?", shelf[:9] + b"?" + shelf[10:], shelf)
    assert files_of(path) == (whole, True)
    assert run("merge", path, "-o", tmp_path / "new").returncode == 0
    assert files_of(tmp_path / "new") == (whole, False)
