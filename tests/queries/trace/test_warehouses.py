"""Appends, views and the names of datasets. A real database says what each table came from."""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sgprov
from tests.helpers import in_process

TABLES, VIEWS = ["t0", "t1", "t2"], ["v0", "v1"]


def job(name, minute, reads=(), writes=(), end="COMPLETE", **facets):
    """Return the events of a run of one job. A dataset is `NAMESPACE NAME`, or a table's name."""

    def datasets(names):
        parts = (each.split() if " " in each else ["db://host", each] for each in names)
        return [{"namespace": namespace, "name": own} for namespace, own in parts]

    return [
        {
            "eventType": state,
            "eventTime": f"2026-01-01T10:{minute:02}:{second:02}Z",
            "run": {"runId": name},
            "job": {"namespace": "n", "name": name, "facets": facets},
            "inputs": datasets(reads),
            "outputs": datasets(writes),
        }
        for state, second in (("START", 0), (end, 30))
        if state
    ]


def logged(folder, *jobs, name="events.jsonl"):
    (path := Path(folder) / name).write_text("".join(f"{json.dumps(e)}\n" for j in jobs for e in j))
    return path


def jobs_around(summary, name, direction="up"):
    rows = summary.lineage(name, direction, across_runs=True, instances=True)
    return {row.name for row in rows if row.kind == "activity"} - {name}, len(rows.gaps)


@st.composite
def statements(draw):
    """The second view may read the first, and neither reads itself."""
    target = draw(st.sampled_from(TABLES * 2 + VIEWS))
    offered = TABLES + (VIEWS[: VIEWS.index(target)] if target in VIEWS else VIEWS)
    reads = draw(st.lists(st.sampled_from(offered), max_size=2, unique=True))
    return target, reads, draw(st.booleans())


@settings(max_examples=30)
@given(st.lists(statements(), min_size=3, max_size=9))
def test_lineage_is_what_the_rows_say(drawn):
    jobs, truth = [], {}
    firsts = [(name, [], False) for name in TABLES + VIEWS]
    with closing(sqlite3.connect(":memory:")) as db, tempfile.TemporaryDirectory() as folder:
        for number, (target, reads, appends) in enumerate(firsts + drawn):
            name = f"job{chr(ord('a') + number)}"
            rows = " union ".join(
                [f"select '{name}' as token", *(f"select token from {each}" for each in reads)]
            )
            if target in VIEWS:
                db.executescript(f"drop view if exists {target}; create view {target} as {rows}")
                query = f"create or replace view {target} as {rows}"
            else:
                found = db.execute(rows).fetchall()
                db.execute(f"create table if not exists {target} (token)")
                db.execute(f"delete from {target} where not {appends}")
                db.executemany(f"insert into {target} values (?)", found)
                query = f"insert {'into' if appends else 'overwrite table'} {target} {rows}"
                truth[name] = {row[0] for row in db.execute(f"select * from {target}")} - {name}
            jobs.append(job(name, number, reads, [target], sql={"query": query}))
        with sgprov.open(Path(folder) / "s.sgprov", "a") as summary:
            summary.add(logged(folder, *jobs), jobs=1)
            for name, tokens in truth.items():
                assert jobs_around(summary, name) == (tokens, 0)
                fed = {other for other, own in truth.items() if name in own}
                assert jobs_around(summary, name, "down")[0] & truth.keys() == fed


def test_a_stream_is_a_source_from_its_start(empty, tmp_path):
    stream = job("stream", 2, ["topic"], ["sink"], None, jobType={"processingType": "STREAMING"})
    others = [job(name, at, [], ["topic"]) for name, at in (("early", 1), ("mid", 3), ("late", 5))]
    others.append(job("create", 0, [], ["sink"]))
    empty.add(logged(tmp_path, stream, *others, job("reader", 4, ["sink"], ["out"])))
    assert jobs_around(empty, "reader") == ({"create", "stream", "early", "mid"}, 0)
    assert jobs_around(empty, "late", "down")[0] == {"stream"}


def test_a_write_with_no_end_is_a_gap(empty, tmp_path):
    jobs = job("whole", 1, [], ["t"]), job("begun", 2, [], ["t"], None), job("reader", 3, ["t"])
    empty.add(logged(tmp_path, *jobs))
    assert jobs_around(empty, "reader") == ({"whole"}, 1)


def test_partitions_are_parts_of_their_folder(empty, tmp_path):
    jobs = [
        job("old", 0, [], ["s3://lake trips/day=0"]),
        job("all", 1, [], ["s3://lake trips"]),
        job("one", 2, [], ["s3a://lake /trips/day=1"]),
        job("sibling", 3, [], ["s3://lake trips2"]),
        job("whole", 4, ["s3://lake/trips /"]),
        job("other", 5, ["s3://lake trips/day=2"]),
    ]
    empty.add(logged(tmp_path, *jobs))
    assert jobs_around(empty, "whole") == ({"all", "one"}, 0)
    assert jobs_around(empty, "other") == ({"all"}, 0)
    assert jobs_around(empty, "old", "down") == (set(), 0)


@pytest.mark.parametrize(
    ("written", "read", "same"),
    [
        (
            "postgres://a:5432 shop.orders",
            "postgres://b:5432 shop.orders",
            "postgres://a=postgres://b",
        ),
        ("s3://lake day=1/x.csv", "file /mnt/day=1/x.csv", "s3://lake/day=1=/mnt/day=1"),
        ("orders", "sales", "orders=sales"),
    ],
)
@pytest.mark.parametrize("when", ["first", "later", "upgrade", "merge"])
def test_what_is_declared_the_same_is_joined_and_remembered(tmp_path, written, read, same, when):
    def command(*arguments):
        assert in_process(*arguments).returncode == 0

    db, other, flag = tmp_path / "s.sgprov", tmp_path / "other.sgprov", ["--same", same]
    first = logged(tmp_path, job("writer", 1, [], [written]), name="a.jsonl")
    second = logged(tmp_path, job("reader", 2, [read]), name="b.jsonl")
    with sgprov.open(db, "a") as summary:
        summary.add(first, same=[same] * (when == "first"))
        if when != "merge":
            summary.add(second, same=[same] * (when == "later"))
    if when == "upgrade":
        with sgprov.open(db) as summary:
            assert jobs_around(summary, "reader") == (set(), 0)
        command("upgrade", db, *flag)
    elif when == "merge":
        command("summarize", second, "-o", other, *flag)
        command("merge", other, "-o", db)
    with sgprov.open(db) as summary:
        assert (jobs_around(summary, "reader"), len(summary.info().same)) == (({"writer"}, 0), 1)


def test_the_public_events_give_the_lineage_that_they_state(empty, corpus):
    paths = sorted((corpus / "openlineage").glob("[as]*/events/*.json"))
    empty.add(paths)
    pairs = {
        (read["name"], written["name"])
        for event in (json.loads(path.read_text()) for path in paths)
        for read in event.get("inputs") or ()
        for written in event.get("outputs") or ()
        if event["eventType"] == "COMPLETE"
    }
    assert len(pairs) > 3
    for read, written in pairs:
        rows = empty.lineage(written, instances=True, across_runs=True)
        assert any(row.id.endswith(read) for row in rows), written


def test_a_run_is_one_in_either_letter_case_and_its_failure_is_final(empty, tmp_path):
    failed, late = job("load", 1, [], ["t"], "fail"), job("load", 2, [], ["t"])[1:]
    for each, spell in zip(failed + late, (str.upper, str.lower, str.upper), strict=True):
        each["run"] = {"runId": spell("0190aaaa-bbbb-7ccc-8ddd-eeeeffff0000")}
    empty.add(logged(tmp_path, failed, late))
    assert [row.outcome for row in empty.runs()] == ["failed"]


def test_only_the_files_of_a_server_are_passed_over(empty, tmp_path):
    (folder := tmp_path / "logs").mkdir()
    logged(folder, job("mine", 1), name="team-inbox")
    logged(folder, job("refused", 2), name="lineage.sgprov-refused.jsonl")
    empty.add(folder)
    assert [row.name for row in empty.nodes()] == ["mine"]


@pytest.mark.parametrize(
    ("table", "query"),
    [
        ("t", "alter table t add column c int"),
        ("t", "create table if not exists t as select 1"),
        ("kafka://broker t", ""),
    ],
)
def test_a_write_that_keeps_what_was_there(empty, tmp_path, table, query):
    second = job("second", 2, [], [table], sql={"query": query})
    empty.add(logged(tmp_path, job("first", 1, [], [table]), second, job("reader", 3, [table])))
    older = not query  # a topic may be older than its first recorded write
    assert jobs_around(empty, "reader") == ({"first", "second"}, older)


@pytest.mark.parametrize(("kind", "expected"), [("view", ({"new"}, 0)), ("table", ({"old"}, 1))])
def test_a_view_beside_another_output(empty, tmp_path, kind, expected):
    query = f"create view v as select * from t; create {kind} w as select * from t"
    jobs = [job(name, at, [], ["t"]) for name, at in (("old", 1), ("new", 3))]
    jobs += [job("define", 2, ["t"], ["v", "w"], sql={"query": query}), job("reader", 4, ["v"])]
    empty.add(logged(tmp_path, *jobs))
    assert jobs_around(empty, "reader") == ({"define", *expected[0]}, expected[1])


@pytest.mark.parametrize(
    ("written", "read", "same"),
    [
        ("postgres://db/shop public.t", "postgres://db shop.public.t", []),
        ("s3://lake raw/x/a", "file /data/a", ["s3://lake/raw=/mnt/raw", "/mnt/raw/x=/data"]),
        ("db://one orders", "db://two sales", ["orders=sales"]),
        ("db://one orders", "db://two sales", ["orders=db://two/sales"]),
    ],
)
def test_names_that_are_one(empty, tmp_path, written, read, same):
    empty.add(logged(tmp_path, job("writer", 1, [], [written]), job("r", 2, [read])), same=same)
    assert jobs_around(empty, "r") == ({"writer"}, 0)


def test_a_bare_name_never_joins_a_test_database_to_production(empty, tmp_path):
    jobs = [job(name, at, [], [f"db://{name} orders"]) for name, at in (("prod", 1), ("test", 2))]
    empty.add(logged(tmp_path, *jobs, job("reader", 3, ["db://prod sales"])), same="orders=sales")
    assert jobs_around(empty, "reader") == ({"prod"}, 0)


def test_a_declared_job_has_no_outcome(empty, tmp_path):
    (event,) = job("plan", 1, ["a"], ["b"], "FAIL")[1:]
    del event["run"]
    empty.add(logged(tmp_path, [event]))
    assert jobs_around(empty, "b") == ({"plan"}, 0)


def test_dbt_writes_nothing_for_a_skipped_or_an_ephemeral_model(empty, tmp_path):
    kind = {"jobType": {"integration": "DBT", "jobType": "MODEL"}}
    jobs = job("pasted", 1, ["t"], ["p"], **kind), job("left", 2, ["t"], ["l"], "ABORT", **kind)
    jobs[0][1]["outputs"][0]["facets"] = {"dbt_model": {"config": {"materialized": "ephemeral"}}}
    for event in (*jobs[0], *jobs[1]):
        parent = {"run": {"runId": "all"}, "job": {"namespace": "n", "name": "all"}}
        event["run"]["facets"] = {"parent": parent}
    empty.add(logged(tmp_path, *jobs))
    assert {row.step: row.outcome for row in empty.steps()} == {"pasted": "ok", "left": "skipped"}
    assert not empty.impact("t")
