"""A history stores what changed, and answers exactly as its runs would if each stood alone."""

import base64
import dataclasses
import hashlib
import json
import os
import random
import shutil
import sqlite3
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from unittest import mock

import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

import sgprov
from benchmarks import histories
from sgprov.store.ledger import read_ledger
from sgprov.store.packing.pack import pack_late
from tests import strategies as some
from tests.change.test_kept_stays_kept import texts_below
from tests.engines import write
from tests.helpers import DATA, answers, dask_client, summarized

SAMPLES = "abcd"


@contextmanager
def small_histories():
    """Make segments, chains of patches and histories end after a few runs."""
    with ExitStack() as stack:
        for name, value in (
            ("store.history.change_editor._LARGE", 120),
            ("store.history.lanes._RECALL", 2),
            ("store.history.record_texts._RADIX_IF_STEADY", 3),
            ("store.history.record_texts._RADIX_IF_REWRITTEN", 2),
            ("change.admitting.blocks.MOST_RUNS", 6),
        ):
            stack.enter_context(mock.patch(f"sgprov.{name}", value))
        yield


def nights(folder, count, engine="snakemake", size=50):
    for night, _ in enumerate(histories.ENGINES[engine](folder, size, count)):
        yield night


def invoke(folder, day, redone, dropped, fails):
    """Bring a Snakemake project forward: each sample is trimmed, and then counted."""
    start, log = 1772272800 + day * 86400, ["Provided cores: 1"]

    def path_of(output):
        return folder / ".snakemake/metadata" / base64.urlsafe_b64encode(output.encode()).decode()

    for sample in dropped:
        path_of(f"count/{sample}.txt").unlink(missing_ok=True)
    for number, (sample, level) in enumerate(sorted(redone.items())):
        for step, (rule, source) in enumerate((("trim", "raw"), ("count", "trim"))):
            job, read, output = 2 * number + step, f"{source}/{sample}.txt", f"{rule}/{sample}.txt"
            record = {
                "rule": rule,
                "input": [read],
                "params": [str(level)] * step,
                "input_checksums": {read: hashlib.sha256(f"{read}{level}".encode()).hexdigest()},
                "starttime": start + job + 1,
                "endtime": start + job + 1.5,
            }
            log += [f"localrule {rule}:", f"    input: {read}", f"    output: {output}"]
            log += [f"    jobid: {job}", f"    wildcards: sample={sample}", ""]
            if fails and not number and step:
                log += [f"Error in rule {rule}:", f"    jobid: {job}", ""]
                continue
            write(path_of(output).parent, {path_of(output).name: json.dumps(record)})
            log.append(f"Finished job {job}.")
    name = f"2026-03-{day + 1:02}T100000.000000.snakemake.log"
    write(folder, {f".snakemake/log/{name}": "\n".join([*log, "Complete log", ""])})


def about_run(summary, name):
    """All that a summary says of one run, without its number."""
    (row,) = summary.runs(runs=name)

    def plain(rows):
        blank = {"run": 0, "runs": 0}
        kept = (
            dataclasses.replace(each, **{k: 0 for k in blank if hasattr(each, k)}) for each in rows
        )
        return sorted(map(repr, kept))

    steps = [node.name for node in summary.nodes(kind="activity", runs=name)]
    return {
        "run": (row.outcome, row.start, row.duration, row.workflow),
        "nodes": plain(summary.nodes(runs=name)),
        "edges": plain(summary.edges(runs=name)),
        "attributes": plain(summary.attributes("*", runs=name)) if steps else [],
        "lineage": [plain(summary.lineage(s, "both", runs=name, instances=True)) for s in steps],
        "gaps": [plain(summary.lineage(step, runs=name).gaps) for step in steps],
        "files": sorted(each.text for each in summary.reconstruct(name).documents),
    }


INVOCATIONS = st.tuples(
    st.just("invoke"),
    st.sampled_from(["here", "there"]),
    st.dictionaries(st.sampled_from(SAMPLES), st.integers(0, 2), max_size=3),
    st.sets(st.sampled_from(SAMPLES), max_size=1),
    st.booleans(),
)
EVENTS = st.one_of(
    INVOCATIONS,
    INVOCATIONS,
    st.tuples(st.just("remove"), st.integers(0, 9)),
    st.tuples(st.just("replace"), st.integers(0, 9)),
    st.tuples(st.just("merge")),
)


@settings(max_examples=12)
@given(st.lists(INVOCATIONS, min_size=3, max_size=4), st.lists(EVENTS, max_size=9), st.booleans())
def test_a_history_answers_as_its_runs_do_alone(opening, events, is_archive):
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack, small_histories():
        root, states = Path(scratch), {}
        here, there = (stack.enter_context(sgprov.open(root / n, "a")) for n in ("here", "there"))
        for day, (kind, *details) in enumerate([*opening, *events, ("merge",)]):
            names = [row.name for row in here.runs()] if (root / "here").exists() else []
            if kind == "invoke":
                summary = here if details[0] == "here" or not day else there
                invoke(root / "p", day, *details[1:])
                added = max(summary.add(root / "p", archive=is_archive).added)
                state = shutil.copytree(root / "p", root / f"day{day}" / "p")
                states[summary.runs(runs=added)[0].name] = state
            elif kind == "merge" and (root / "there").exists():
                here.merge(root / "there")
            elif kind == "remove" and len(names) > 1:
                here.remove(names[details[0] % len(names)])
            elif kind == "replace":
                state = states[names[details[0] % len(names)]]
                write(state, {".snakemake/log/sgprov.json": "{}" + " " * day})
                here.add(state, replace=True)
        assert not here.verify().faults
        for row in here.runs():
            with sgprov.open(states[row.name].with_name("alone"), "a") as alone:
                alone.add(states[row.name])
                assert about_run(here, row.name) == about_run(alone, row.name)


@settings(max_examples=25)
@given(some.runs, st.data())
def test_any_runs_answer_in_a_history_as_in_an_ordinary_block(documents, data):
    gone = data.draw(st.sets(st.integers(0, len(documents) - 1), max_size=len(documents) - 1))
    with summarized(documents) as plain:
        with (
            small_histories(),
            mock.patch("sgprov.change.preparing.packing.pack", pack_late),
            summarized(documents, rows=1) as history,
        ):
            for summary in (plain, history) if gone else ():
                summary.remove(sorted(gone))
            assert "contents" in part_names(file_of(history))
            found = answers(history), history.lineage("*", "both", across_runs=True, instances=True)
        assert found == (
            answers(plain),
            plain.lineage("*", "both", across_runs=True, instances=True),
        )


def file_of(summary):
    return summary._store.path


def part_names(path):
    with closing(sqlite3.connect(path)) as connection:
        return [name for (name,) in connection.execute("SELECT name FROM part")]


def stored_bytes(path):
    with closing(sqlite3.connect(path)) as connection:
        sizes = [
            f"SELECT total(length(data)) FROM {table}" for table in ("part", "listing", "shelf")
        ]
        return sum(connection.execute(query).fetchone()[0] for query in sizes)


@pytest.mark.parametrize("is_archive", [False, True])
@pytest.mark.parametrize(("engine", "size"), [("snakemake", 500), ("dbt", 60), ("airflow", 60)])
def test_a_later_invocation_costs_a_fraction_of_the_first(
    empty, tmp_path, engine, size, is_archive
):
    sizes = []
    for _ in nights(tmp_path / "p", 4, engine, size):
        empty.add(tmp_path / "p", archive=is_archive)
        sizes.append(stored_bytes(file_of(empty)))
    assert sizes[3] - sizes[2] < sizes[0] / (2 if engine == "airflow" else 8)
    (tmp_path / "p/dbt_project.yml").unlink(missing_ok=True)
    assert not empty.verify(tmp_path / "p").faults


def test_every_state_of_an_archive_comes_back_with_its_times(empty, tmp_path):
    def state_of(folder):
        files = (folder / ".snakemake" / "metadata").iterdir()
        return {each.name: (each.read_bytes(), each.stat().st_mtime_ns) for each in files}

    states = []
    for _ in nights(tmp_path / "p", 5):
        empty.add(tmp_path / "p", archive=True)
        states.append(state_of(tmp_path / "p"))
        if len(states) == 1:
            shutil.copytree(tmp_path / "p", tmp_path / "first")
    with sgprov.open(shutil.copy(file_of(empty), tmp_path / "restored"), "a") as restored:
        shutil.rmtree(tmp_path / "p")
        shutil.copytree(tmp_path / "first", tmp_path / "p", copy_function=shutil.copy)
        restored.add(tmp_path / "p")
        for run, state in enumerate([state_of(tmp_path / "p"), *states[1:]]):
            restored.reconstruct(run, output=tmp_path / f"again{run}")
            assert state_of(tmp_path / f"again{run}") == state
    empty.remove("0,2")
    with sgprov.open(tmp_path / "some", "a") as some_runs:
        some_runs.merge(file_of(empty), runs="3-4")
        for place, (summary, run, night) in enumerate(
            [(empty, 1, 1), (empty, 3, 3), (empty, 4, 4), (some_runs, 0, 3), (some_runs, 1, 4)]
        ):
            summary.reconstruct(run, output=tmp_path / f"out{place}")
            assert state_of(tmp_path / f"out{place}") == states[night]
    empty.reconstruct(output=tmp_path / "all")
    assert state_of(tmp_path / "all") == states[4]
    assert state_of(tmp_path / "all" / empty.runs(runs=1)[0].name) == states[1]


@pytest.mark.parametrize("is_archive", [False, True])
@pytest.mark.parametrize("gone", [0, 1, 3])
def test_a_removed_run_leaves_nothing_of_its_own(empty, tmp_path, gone, is_archive):
    files = {}
    for night in nights(tmp_path / "p", 4, "dbt", 10):
        results = tmp_path / "p/target/run_results.json"
        if night == gone:
            results.write_text(results.read_text().replace('"success"', '"secret status"', 1))
        files[night] = texts_below(tmp_path / "p/target")
        empty.add(tmp_path / "p", archive=is_archive)

    def holds_secret():
        with closing(sqlite3.connect(file_of(empty))) as connection:
            frames = connection.execute("SELECT data FROM part UNION SELECT data FROM shelf")
            return any(b"secret status" in zstandard.decompress(data) for (data,) in frames)

    assert holds_secret()
    empty.remove(gone)
    assert not holds_secret()
    for night in files.keys() - {gone}:
        rebuilt = empty.reconstruct(night).documents
        assert {Path(each.path).name: each.text for each in rebuilt} == files[night]


def test_a_file_that_keeps_its_size_and_its_time_is_still_seen_to_change(empty, tmp_path):
    list(nights(tmp_path / "p", 1))
    empty.add(tmp_path / "p")
    with mock.patch("sgprov.ingest.engines.records.document_of", side_effect=AssertionError):
        assert empty.add(tmp_path / "p").skipped == 1
    file = min((tmp_path / "p/.snakemake/metadata").iterdir())
    before = file.stat()
    file.write_text(file.read_text().replace("--level 3", "--level 4"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert file.stat().st_size == before.st_size
    assert any("has changed" in notice for notice in empty.add(tmp_path / "p").notices)


def test_damage_names_the_runs_that_it_touches_and_spares_the_others(tmp_path):
    path = tmp_path / "s"
    for night in nights(tmp_path / "p", 6):
        known = set(part_names(path)) if night else set()
        with sgprov.open(path, "a") as summary:
            summary.add(tmp_path / "p")
    with sgprov.open(path) as summary:
        before = [about_run(summary, row.name) for row in summary.runs()]
    spoiled = []
    for name in set(part_names(path)) - known:
        shutil.copy(path, copy := tmp_path / f"copy{len(spoiled)}")
        with closing(sqlite3.connect(copy)) as connection, connection:
            noise = random.Random(0).randbytes(300)
            connection.execute("UPDATE part SET data = ? WHERE name = ?", [noise, name])
        with sgprov.open(copy, "a") as summary:
            lost = sgprov.RunSet(run for fault in summary.verify().faults for run in fault.runs)
            assert summary.reconstruct(output=f"{copy}.out").damaged == lost
            with sgprov.open(f"{copy}.mended", "a") as mended:
                mended.merge(copy)
                kept = [about_run(mended, row.name) for row in mended.runs()]
            assert kept == [before[run] for run in range(6) if run not in lost]
            if 0 not in lost:
                summary.remove(lost)
                assert not summary.verify().faults
        spoiled.append(str(lost))
    assert spoiled.count("5") == 2  # its changes, and its patch


def test_a_cluster_gives_the_same_history(empty, tmp_path):
    for night in nights(tmp_path / "p", 3):
        shutil.copytree(tmp_path / "p", tmp_path / "states" / str(night) / "p")
    with dask_client() as client, sgprov.open(tmp_path / "other", "a") as other:
        other.add(tmp_path / "states", scheduler=client)
        empty.add(tmp_path / "states")
        assert answers(other) == answers(empty)
        assert "contents" in part_names(file_of(other))


def test_an_upgrade_shrinks_the_history_of_format_2(empty, tmp_path):
    path = shutil.copy(DATA / "format-2" / "history.sgprov", tmp_path)
    for _ in nights(tmp_path / "p", 6, size=100):
        empty.add(tmp_path / "p", archive=True)
    with sgprov.open(path, "a") as old:
        old.reconstruct(output=tmp_path / "before")
        old.upgrade()
        old.reconstruct(output=tmp_path / "after")
        assert texts_below(tmp_path / "after") == texts_below(tmp_path / "before")
        assert answers(old) == answers(empty)
        assert stored_bytes(path) < 1.1 * stored_bytes(file_of(empty))
        old.add(tmp_path / "p")
        assert not old.verify(tmp_path / "p").faults


def test_a_history_without_its_first_run_is_merged_whole(empty, tmp_path):
    for _ in nights(tmp_path / "p", 3):
        empty.add(tmp_path / "p")
    empty.remove(0)
    with sgprov.open(tmp_path / "other", "a") as other:
        other.merge(file_of(empty))
        assert (str(other.runs().runs), answers(other)) == ("0-1", answers(empty))


def test_runs_that_are_removed_from_format_2_do_not_come_back(tmp_path):
    with sgprov.open(shutil.copy(DATA / "format-2" / "history.sgprov", tmp_path), "a") as summary:
        count = len(summary.remove(runs=summary.runs().runs))
        with summary._store.reading() as state:
            assert len(read_ledger(state).removed) == count
