"""Programs keep working, and stored data keeps opening."""

import dataclasses
import inspect
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
import typer

import sgprov
import sgprov.conformance
import sgprov.engine
import sgprov.openlineage
from sgprov.cli import application
from sgprov.compress.streams import unpack
from sgprov.reconstruct.formats import WRITERS
from tests.helpers import DATA, FORMAT_1, ROOT, differences, document, runs_by_name
from tests.trees import listing

FORMAT_2, FORMAT_3 = DATA / "format-2", DATA / "format-3"


def surface():
    modules = (sgprov, sgprov.engine, sgprov.conformance)
    for module, name in ((each, name) for each in modules for name in each.__all__):
        yield f"{module.__name__}.{name}"
        own = getattr(module, name)
        if inspect.isfunction(own):
            yield from parameters(name, own)
        if dataclasses.is_dataclass(own):
            yield from (f"{name}.{f.name}" for f in dataclasses.fields(own) if f.name[0] != "_")
        for key, member in inspect.getmembers(own) if inspect.isclass(own) else ():
            function = getattr(member, "fget", member)
            is_ours = inspect.isroutine(function) and "sgprov" in str(
                getattr(function, "__module__", "")
            )
            if key[0] != "_" and is_ours:
                yield f"{name}.{key}"
                yield from parameters(f"{name}.{key}", function)
    yield from (f"sgprov.openlineage.{name}" for name in sgprov.openlineage.__all__)
    for name, command in typer.main.get_command(application()).commands.items():
        yield f"sgprov {name}"
        yield from (
            f"sgprov {name} {flag}" for p in command.params for flag in p.opts if flag[0] == "-"
        )


def parameters(name, function):
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(listed):
        position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({position}{parameter.name}{default})"


def test_the_public_surface_is_the_pinned_one():
    assert set(surface()) == set((ROOT / "tests" / "public_surface.txt").read_text().splitlines())


@pytest.mark.parametrize(
    ("name", "runs", "documents"), [("formats", "0-15", 16), ("codecs", "0-6,8-399", 399)]
)
def test_format_1_opens_rebuilds_and_takes_more(format_1_sources, tmp_path, name, runs, documents):
    with sgprov.open(shutil.copy(FORMAT_1 / f"{name}.sgprov", tmp_path), "a") as summary:
        assert str(summary.info().runs) == runs
        assert summary.verify().ok
        summary.reconstruct(output=tmp_path / "out")
        assert differences(format_1_sources / name, tmp_path / "out") == ({}, documents)
        assert summary.add(document("a used b")).added
        assert summary.verify().ok


def test_format_1_gives_its_answers():
    with sgprov.open(FORMAT_1 / "codecs.sgprov") as summary:
        assert runs_by_name(summary.lineage("result")) == {
            "result": "0-6,8-399",
            "step": "0-6,8-399",
            "extra": "0-399:3",
        }
        assert str(summary.runs(where="step@integer >= 1990").runs) == "398-399"
    with sgprov.open(FORMAT_1 / "formats.sgprov") as summary:
        assert "min_length" in runs_by_name(summary.lineage("report.txt"))


def test_the_frozen_summaries_use_every_format_and_codec():
    with sgprov.open(FORMAT_1 / "formats.sgprov") as summary:
        others = {"ro-crate", "wfformat", "openlineage", "openlineage-array", "openlineage-lines"}
        formats = {each.format for each in summary.reconstruct().documents}
        assert formats == set(WRITERS) - {"rdfxml"} | others
    with closing(
        sqlite3.connect(f"{(FORMAT_1 / 'codecs.sgprov').as_uri()}?mode=ro", uri=True)
    ) as connection:
        parts = connection.execute("SELECT name, data FROM part").fetchall()
    headers = repr([unpack(data)[0] for _, data in parts])
    columns = ("same", "text", "dictionary", "integer", "digits", "time", "token", "pattern")
    for codec in (*columns, "range", "planes", "delta", "zigzag", "uuid", "filed", "hex", "HEX"):
        assert f"'{codec}', " in headers
    sets = [unpack(data)[1] for name, data in parts if name == "sets"]
    assert (len(sets) > 2, {stream[0] for streams in sets for stream in streams}) == (True, {0, 1})


@pytest.fixture
def format_2_sources(tmp_path):
    subprocess.run(["tar", "-xf", FORMAT_2 / "sources.tar.xz", "-C", tmp_path], check=True)
    return tmp_path / "sources"


@pytest.mark.parametrize("name", ["plain", "archive"])
def test_format_2_opens_answers_and_takes_more(format_2_sources, tmp_path, name):
    with sgprov.open(shutil.copy(FORMAT_2 / f"{name}.sgprov", tmp_path), "a") as summary:
        for _ in ("as it was written", "derived again"):
            assert summary.verify(format_2_sources).ok
            assert [row.name for row in summary.runs(where="run@outcome = failed")] == [
                "lab/2026-01-01T100000.000"
            ]
            assert {n.name: n.instances for n in summary.lineage("gather").nodes}["task"] == 1100
            assert "ex:lone7" in runs_by_name(summary.lineage("ex:lone8"))
            assert summary.add(document("a used b")).added
            summary.upgrade("ex:nothing")


def test_the_frozen_archive_comes_back_byte_for_byte(format_2_sources, tmp_path):
    with sgprov.open(FORMAT_2 / "archive.sgprov") as summary:
        summary.reconstruct(output=tmp_path / "out")
    assert listing(tmp_path / "out") == listing(format_2_sources)


def test_format_2_is_frozen_with_every_part_and_table():
    uri = f"{(FORMAT_2 / 'archive.sgprov').as_uri()}?mode=ro"
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        parts = {name for (name,) in connection.execute("SELECT name FROM part")}
        counts = [
            connection.execute(f"SELECT count(*) FROM {t}").fetchone()[0]
            for t in ("roster", "shelf")
        ]
    assert (parts >= {"about", "texts", "up", "down"}, min(counts) > 0) == (True, True)


def test_format_3_answers_comes_back_and_takes_more(tmp_path):
    """It has three histories, a laid-out log, and documents with both kinds of layout."""
    subprocess.run(["tar", "-xf", FORMAT_3 / "restored.tar.xz", "-C", tmp_path], check=True)
    wanted = listing(tmp_path / "back", times=False)
    with sgprov.open(shutil.copy(FORMAT_3 / "archive.sgprov", tmp_path), "a") as summary:
        for state in ("as it was written", "derived again"):
            assert summary.verify().ok
            summary.reconstruct(output=tmp_path / state)
            assert listing(tmp_path / state, times=False) == wanted
            assert [row.run for row in summary.log("cohort.tsv")] == [8, 7, 6, 5]
            assert len(summary.info().projects) == 4
            summary.upgrade("ex:nothing")
        assert summary.add(document("a used b")).added
