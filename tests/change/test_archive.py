"""An archive gives every file back, byte for byte."""

import gzip
import hashlib
import io
import json
import os
import random
import shutil
import sqlite3
import tarfile
import tempfile
import zipfile
from contextlib import closing, suppress
from pathlib import Path

import bagit
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sgprov
from sgprov.ingest.detect import read_document
from sgprov.ingest.limits import Limits
from sgprov.reconstruct import cut_layouts
from sgprov.store.shelves import LAID_OUT, Archive
from tests import projects, samples
from tests.engines import write
from tests.helpers import EXAMPLE_RUNS, dask_client, document, in_process
from tests.strategies import tangles
from tests.trees import listing

SECRET = "c0ffee-in-one-run-only"


def archived(path, *sources, **options):
    summary = sgprov.open(path, "a")
    summary.add(*sources, archive=True, **options)
    return summary


def restored(summary, runs=None, times=True):
    with tempfile.TemporaryDirectory() as folder:
        assert not summary.reconstruct(runs, folder).damaged_files
        return listing(folder, times)


def contents(summary):
    """All that the shelves hold, whether or not a listing refers to it."""
    with summary._store.reading() as state:
        return b"".join(b"".join(shelf.contents().values()) for shelf in Archive(state).shelves)


@pytest.fixture
def mixed(tmp_path):
    """Every format, and all that lies beside documents."""
    folder = samples.write_all(tmp_path / "in")
    shutil.copytree(EXAMPLE_RUNS / "run0000", folder / "object")
    write(folder, {"object/data/x.txt": "x\r\n", "broken.provn": "document\nentity(", ".env": ""})
    (folder / "object/empty").mkdir()
    (folder / "tool.sh").write_bytes(b"\0\xff")
    (folder / "tool.sh").chmod(0o755)
    (folder / "away").symlink_to("/nowhere/at/all")
    (folder / "up").symlink_to("..")
    (folder / os.fsdecode(b"caf\xe9")).write_text("a name that is not UTF-8")
    return folder


@pytest.mark.parametrize("jobs", [1, 2])
def test_everything_comes_back(mixed, tmp_path, jobs):
    with archived(tmp_path / "s", mixed, jobs=jobs) as summary:
        assert restored(summary) == listing(mixed)
        assert summary.verify(mixed).ok
        assert (summary.info().archive, str(summary.info().runs_without_bytes)) == (True, "")
        size = summary.info().bytes
        assert size == (tmp_path / "s").stat().st_size
        assert not summary.add(mixed).added
        assert summary.info().bytes <= size + 8192
        summary.upgrade("label")
        assert restored(summary) == listing(mixed)
        with sgprov.open(tmp_path / "merged", "a") as merged:
            merged.add(document("a used b"), name="earlier", key="label")
            merged.merge(summary)
            assert listing(mixed).items() < restored(merged).items()


def test_a_cluster_keeps_files_too(mixed, tmp_path):
    with (
        dask_client() as client,
        archived(tmp_path / "s", mixed, scheduler=client) as summary,
    ):
        assert restored(summary) == listing(mixed)


def shuffled(value, chance):
    if isinstance(value, dict):
        return {k: shuffled(value[k], chance) for k in chance.sample(list(value), len(value))}
    return [shuffled(item, chance) for item in value] if isinstance(value, list) else value


@st.composite
def saved(draw):
    """A document in any layout, or any bytes."""
    if draw(st.integers(0, 3)) == 0:
        return draw(st.binary(max_size=200))
    value = shuffled(draw(tangles()), random.Random(draw(st.integers(0, 99))))
    value.setdefault("entity", {})["ex:text"] = {"ex:v": draw(st.text(max_size=9)), "ex:n": 1.5}
    text = json.dumps(
        value,
        indent=draw(st.sampled_from([None, 0, 1, 4, "\t"])),
        separators=draw(st.sampled_from([None, (",", ":"), (" , ", " : ")])),
        ensure_ascii=draw(st.booleans()),
    )
    for old, new in draw(st.sets(st.sampled_from(CHANGES), max_size=2).map(sorted)):
        text = text.replace(old, new, draw(st.sampled_from([1, -1])))
    text = draw(st.sampled_from(["", " \n"])) + text + draw(st.sampled_from(["", "\n"]))
    data = text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-8-sig", "utf-16"])))
    return gzip.compress(data) if draw(st.integers(0, 9)) == 0 else data


CHANGES = [("\n", "\r\n"), ("/", "\\/"), ("1.5", "15.0E-1"), ("ex:e", "ex:\\u0065"), ("{", "{  ")]
PATHS = st.lists(st.sampled_from(["a", "B", "é", " ", "a~2"]), min_size=1, max_size=3).map("/".join)


@given(st.dictionaries(st.tuples(PATHS, st.sampled_from([".json", ".ttl", ".x"])), saved()))
def test_any_layout_and_any_bytes(files):
    with tempfile.TemporaryDirectory() as scratch:
        folder = write(Path(scratch, "in"), {"readme": ""})
        for (path, ending), data in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / (path + ending)).write_bytes(data)
        with archived(Path(scratch, "s"), folder) as summary:
            assert restored(summary) == listing(folder)
            assert summary.verify(folder).ok


def test_documents_are_kept_as_layouts(tmp_path):
    with archived(tmp_path / "s", EXAMPLE_RUNS) as summary, summary._store.reading() as state:
        assert sum(entry.kind == LAID_OUT for entry in Archive(state).entries()) == 30


@pytest.mark.parametrize("kind", ["tar", "zip"])
def test_the_members_of_a_tar_or_zip_come_back(tmp_path, kind):
    folder = samples.write_all(tmp_path / "in")
    (folder / "nothing").mkdir()
    packed = shutil.make_archive(tmp_path / "runs", kind, folder)
    with archived(tmp_path / "s", packed) as summary:
        assert restored(summary, times=False) == listing(folder, times=False)
        assert summary.verify(packed).ok


def test_nothing_is_written_outside_the_folder(tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    with tarfile.open(tmp_path / "odd.tar", "w") as archive:
        link = tarfile.TarInfo("door")
        link.type, link.linkname = tarfile.SYMTYPE, str(outside)
        archive.addfile(link)
        for name in ("door/through", "../../outside/up", f"{outside}/absolute"):
            entry = tarfile.TarInfo(name)
            entry.size = 1
            archive.addfile(entry, io.BytesIO(b"x"))
    with zipfile.ZipFile(tmp_path / "odd.zip", "w") as archive:
        archive.writestr("../outside/zipped", "x")
    with archived(tmp_path / "s", tmp_path / "odd.tar", tmp_path / "odd.zip") as summary:
        for _ in range(2):
            written = summary.reconstruct(output=tmp_path / "out", overwrite=True).paths
    assert (len(written), listing(outside)) == (5, {})


def test_a_large_file_is_named_and_left_out(mixed, tmp_path):
    (mixed / "large.bin").write_bytes(data := bytes(200_001))
    db = tmp_path / "s"
    done = in_process("summarize", mixed, "-o", db, "--archive", "--max-file-size", "0.2")
    assert "large.bin has 200,001 bytes" in done.stderr
    done = in_process("verify", db, mixed)
    assert (done.returncode, "large.bin is not kept" in " ".join(done.stdout.split())) == (1, True)
    done = in_process("reconstruct", db, "-o", tmp_path / "out")
    assert hashlib.sha256(data).hexdigest() in done.stderr


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda f: (f / "new").write_text(""), "is not in the archive"),
        (lambda f: (f / "hollow").mkdir(), "is not in the archive"),
        (lambda f: (f / "trace.json").write_text(samples.FILES["trace.json"] + " "), "differs"),
        (lambda f: (f / "tool.sh").chmod(0o644), "executable"),
        (lambda f: write(f, {".git/HEAD": ""}), "Git's own"),
    ],
)
def test_verify_names_what_would_not_come_back(mixed, tmp_path, change, fault):
    with archived(tmp_path / "s", mixed) as summary:
        change(mixed)
        (found,) = summary.verify(mixed).faults
    assert fault in found.fault


def test_only_an_archive_says_that_everything_comes_back(db, tmp_path):
    folder = shutil.copytree(EXAMPLE_RUNS, tmp_path / "runs")
    write(folder, {"run0000/bagit.txt": ""})
    done = in_process("verify", db, folder)
    assert (done.returncode, "1 of the 31 files" in done.stderr) == (0, True)
    assert "byte for byte." not in done.stdout
    with sgprov.open(db, "a") as summary:
        summary.add(*sorted(folder.iterdir())[:2], archive=True)
        assert str(summary.info().runs_without_bytes) == "2-29"
        summary.add(folder)
        assert (len(summary.runs()), str(summary.info().runs_without_bytes)) == (30, "")
    assert "byte for byte." in " ".join(in_process("verify", db, folder).stdout.split())


def test_the_summary_is_not_kept_in_itself(mixed):
    before = listing(mixed)
    with archived(mixed / "kept.db", mixed) as summary:
        summary.add(mixed)
        assert restored(summary) == before


def test_of_a_working_directory_only_the_record_is_kept(tmp_path):
    lock = "schema: '2.0'\nstages:\n  a:\n    cmd: ls\n"
    record = {"dvc.lock": lock, "old/trace.json": json.dumps(document("a used b"))}
    around = {"data/big.csv": "1", "profiles.yml": "password: 1", ".dvc/config.local": "key"}
    with archived(tmp_path / "s", write(tmp_path / "in", record | around)) as summary:
        files = {path for path, what in restored(summary).items() if what[0] == "file"}
        assert (files, summary.verify(tmp_path / "in").ok) == (set(record), False)


def test_runs_with_different_files_at_one_path(tmp_path):
    with sgprov.open(tmp_path / "s", "a") as summary:
        for name, text in (("one", "a used b"), ("two", "a used c")):
            folder = write(tmp_path / "in", {"doc.json": json.dumps(document(text))})
            summary.add(folder / "doc.json", name=name, archive=True)
        assert sorted(restored(summary)) == ["doc.json", "one", "one/doc.json"]
        assert restored(summary, "two") == listing(folder)


def test_remove_and_replace_leave_nothing_behind(tmp_path):
    hidden = samples.event("gone", "job", "COMPLETE", 3, outputs=[SECRET])
    lines = [json.dumps(event, indent=None) + " \n" for event in (*samples.EVENTS, hidden)]
    lines.insert(2, lines.pop())
    folder = write(tmp_path / "in", {"events.jsonl": "".join(lines), "bag/note": SECRET})
    shutil.copytree(EXAMPLE_RUNS / "run0000", folder / "bag", dirs_exist_ok=True)
    with archived(tmp_path / "s", folder) as summary:
        (mine,) = summary.runs(where=SECRET).runs
        assert restored(summary, mine)["events.jsonl"][1] == lines.pop(2).encode()
        summary.remove(mine)
        assert restored(summary)["events.jsonl"][1] == "".join(lines).encode()
        assert SECRET.encode() in contents(summary)
        (folder / "events.jsonl").unlink()
        shutil.rmtree(folder / "bag")
        shutil.copytree(EXAMPLE_RUNS / "run0001", folder / "bag")
        summary.add(folder, replace=True)
        assert SECRET.encode() not in contents(summary)
        assert summary.verify(folder).ok


def test_a_log_that_grew_comes_back_once(tmp_path):
    with sgprov.open(tmp_path / "s", "a") as summary:
        for count in (2, 4):
            text = "".join(json.dumps(event) + "\n" for event in samples.EVENTS[:count])
            summary.add(folder := write(tmp_path / "in", {"e.jsonl": text}), archive=True)
        assert restored(summary) == listing(folder)


def test_damage_is_always_detected(mixed, tmp_path):
    archived(db := tmp_path / "s", mixed).close()
    data, right, chance, noticed = db.read_bytes(), listing(mixed), random.Random(0), 0
    with closing(sqlite3.connect(db)) as connection:
        cells = [
            cell for row in connection.execute("SELECT listing, data FROM shelf") for cell in row
        ]
    for cell in cells * 20:
        start = chance.randrange(max(len(cell) - 12, 1))
        offset = data.find(cell[start : start + 12])
        db.write_bytes(data[:offset] + bytes([data[offset] ^ 4]) + data[offset + 1 :])
        is_sound = False
        with suppress(sgprov.SummaryError), sgprov.open(db) as summary:
            if is_sound := summary.verify().ok:
                assert restored(summary) == right
        noticed += not is_sound
    assert noticed >= 30
    db.write_bytes(data)
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("DELETE FROM shelf WHERE id = (SELECT max(id) FROM shelf)")
    assert in_process("verify", db).returncode == 1
    assert in_process("reconstruct", db, "-o", tmp_path / "out").returncode == 1


@pytest.mark.parametrize(
    "name",
    [
        *("cwlprov", "esmvaltool", "nextflow", "openlineage", "other-engines", "prov-suites"),
        *("ro-crate", "taverna", "wfformat", "wings", "witness-airflow", "witness-cwltool"),
        *("witness-dbt", "witness-dbt-artifacts", "witness-nipype", "witness-streamflow"),
    ],
)
def test_real_runs_come_back(corpus, tmp_path, name):
    with archived(tmp_path / "s", corpus / name) as summary:
        summary.reconstruct(output=tmp_path / "out")
    assert listing(tmp_path / "out") == listing(corpus / name)
    bags = [str(file.parent) for file in (tmp_path / "out").rglob("bagit.txt")]
    if name == "witness-cwltool":
        assert {bagit.Bag(bag).validate() for bag in bags} == {True}


@pytest.mark.parametrize("replace", [False, True])
def test_each_source_comes_back_in_a_folder_of_its_own(tmp_path, replace):
    spring = write(tmp_path / "spring", {"a.json": projects.prov("x"), "samples.csv": "id\n"})
    autumn = write(tmp_path / "autumn", {"b.json": projects.prov("y"), "samples.csv": "id\n1\n"})
    with archived(tmp_path / "s", spring) as summary:
        summary.add(autumn, replace=replace)
        summary.reconstruct(output=tmp_path / "out")
        assert summary.verify(spring, autumn).faults == ()
    for source in (spring, autumn):
        assert listing(tmp_path / "out" / source.name) == listing(source)


def test_verify_approves_only_what_would_come_back_at_its_own_path(tmp_path):
    folder = write(tmp_path / "in", {"a.json": projects.prov("x"), "n.txt": "old", "m.txt": "m"})
    with archived(tmp_path / "s", folder) as summary:
        summary.add(write(folder, {"n.txt": "new"}))
        write(folder, {"n.txt": "old", "copy.txt": "m"})
        assert sorted(
            fault.fault.partition("in/")[2] for fault in summary.verify(folder).faults
        ) == [
            "copy.txt is not in the archive",
            "n.txt would come back as n.txt~2, not at its own path; summarize it again",
        ]


def test_verify_warns_of_an_archive_inside_its_source(tmp_path):
    folder = write(tmp_path / "in", {"a.json": projects.prov("x")})
    with archived(folder / "s.sgprov", folder) as summary:
        assert any("itself lies in" in notice for notice in summary.verify(folder).notices)


def test_a_zip_based_document_is_a_file_and_a_zip_is_named_as_not_kept(tmp_path):
    folder = write(tmp_path / "in", {"a.json": projects.prov("x")})
    for name in ("in/sheet.xlsx", "runs.zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as packed:
            packed.writestr("b.json" if name == "runs.zip" else "xl/book.xml", projects.prov("y"))
    with archived(tmp_path / "s", folder / "a.json", folder / "sheet.xlsx") as summary:
        assert restored(summary) == listing(folder)
        said = (
            summary.add(tmp_path / "runs.zip").notices,
            summary.verify(tmp_path / "runs.zip").notices,
        )
    assert all(any("runs.zip itself is not kept" in each for each in own) for own in said)


@pytest.mark.parametrize("change", [("", ""), *CHANGES[:2], ("cwltool", 'cwl\\"tool é')])
def test_a_document_that_is_only_cut_comes_back(tmp_path, change):
    text = min(EXAMPLE_RUNS.rglob("*.json")).read_text().replace(*change)
    assert cut_layouts.cut(text.encode(), read_document(text, ".json", Limits()))
    (folder := tmp_path / "in").mkdir()
    (folder / "run.json").write_bytes(text.encode())
    with archived(tmp_path / "s", folder) as summary:
        assert restored(summary) == listing(folder)
