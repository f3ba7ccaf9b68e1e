"""log, which, impact, stale and steps, on projects whose every write is known."""

import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings

import sgprov
from tests.engines import write
from tests.queries.files import made_up
from tests.queries.files.made_up import HOME, INPUTS, OUTPUTS

ENGINES = [made_up.as_snakemake, made_up.as_prov, made_up.as_events]


@contextmanager
def recorded(engine, runs):
    with tempfile.TemporaryDirectory() as folder, sgprov.open(Path(folder, "s"), "a") as summary:
        (home := Path(folder, "lab")).mkdir()
        engine(summary, home, runs)
        yield summary, home


def plain(path):
    return path.removeprefix(f"{HOME}/")


def check_log(summary, writes):
    for path in OUTPUTS:
        own, rows = [each for each in writes if each.path == path], summary.log(path)[::-1]
        assert [(row.run, plain(row.path)) for row in rows] == [(v.run, v.path) for v in own]
        assert rows[0].causes == ()
        for row, old, new in zip(rows[1:], own, own[1:], strict=False):
            changed = {each.path for each in new.read if each not in old.read}
            levels = [(old.level, new.level)] if old.level != new.level else []
            assert {plain(c.name) for c in row.causes if c.cause == "input"} == changed
            assert [(c.before, c.after) for c in row.causes if c.cause != "input"] == levels


def check_impact(summary, writes, latest):
    read = {each for version in writes for each in version.read}
    for path in {each.path for each in read}:
        bad = {each for each in read if each.path == path}
        truth = {
            (each.path, each.run, each is latest[each.path], each not in read)
            for each in writes
            if each.comes_from(bad)
        }
        rows = summary.impact(path)
        assert sorted((plain(r.path), r.run, r.current, r.final) for r in rows) == sorted(truth)


def stale_among(latest):
    def is_stale(version):
        return any(each is not latest[each.path] or is_stale(each) for each in version.read)

    return sorted((each.path, each.run) for each in latest.values() if is_stale(each))


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=25)
@given(made_up.projects())
def test_the_answers_are_what_happened(engine, runs):
    writes = [each for own in runs for each in own]
    latest = {
        v.path: v for each in writes for v in (*(r for r in each.read if r.run is None), each)
    }
    with (
        recorded(engine, runs) as (summary, _),
        mock.patch("sgprov.queries.files.ingredients._MANY", 2),
    ):
        check_log(summary, writes)
        check_impact(summary, writes, latest)
        assert sorted((plain(row.path), row.run) for row in summary.stale()) == stale_among(latest)
        ran = [(row.run, row.step[-6:], row.duration) for row in summary.steps() if row.duration]
        assert ran == [(each.run, each.step, 1) for each in writes]
        folded = {row.step[-6:]: row.ran for row in summary._trends(None, None, None)}
        assert folded == {v.step: sum(each.step == v.step for each in writes) for v in writes}


@pytest.mark.parametrize("engine", ENGINES[:2])
@settings(max_examples=15)
@given(made_up.projects())
def test_a_hash_tells_one_version(engine, runs):
    writes = [each for own in runs for each in own]
    read = {each for version in writes for each in version.read}
    with recorded(engine, runs) as (summary, home):
        for version in read:
            (row,) = summary.which(write(home, {version.path: version.text}) / version.path)
            assert (row.match, plain(row.path), row.run) == ("content", version.path, version.run)
            truth = sorted((each.path, each.run) for each in writes if each.comes_from({version}))
            rows = summary.impact(version.content)
            assert (sorted((plain(r.path), r.run) for r in rows), rows.gaps) == (truth, ())


@pytest.mark.parametrize("engine", ENGINES[:2])
@settings(max_examples=15)
@given(made_up.projects())
def test_a_changed_input_on_disk_makes_stale_what_came_from_it(engine, runs):
    writes = [each for own in runs for each in own]
    latest = {
        v.path: v for each in writes for v in (*(r for r in each.read if r.run is None), each)
    }
    latest[INPUTS[0]] = made_up.Written(INPUTS[0], "edited")
    with recorded(engine, runs) as (summary, home):
        write(home, {path: version.text for path, version in latest.items()})
        rows = summary.stale(disk=home)
        assert sorted((plain(row.path), row.run) for row in rows) == stale_among(latest)
