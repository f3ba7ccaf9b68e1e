"""Lineage across runs, against a replay of what happened on a simulated warehouse."""

import json
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sgprov
from tests.helpers import blocks_of, document, run, summarized

TABLES = ["t0", "t1", "t2"]
ZERO = datetime(2026, 1, 1, tzinfo=UTC)


class Task(NamedTuple):
    """Each task has a feed and a result of its own, by which the test knows it."""

    name: str
    run: str
    start: int
    end: int
    reads: list
    writes: str
    change: str | None
    ending: str | None


@st.composite
def histories(draw):
    """Runs overlap, and a task that failed is often tried again. No two times are equal."""
    count = draw(st.integers(2, 9))
    times, tasks = draw(st.permutations(range(2 * count))), []
    for number in range(count):
        start, end = sorted(times[2 * number : 2 * number + 2])
        reads = draw(st.lists(st.sampled_from(TABLES), max_size=2, unique=True))
        change = draw(st.sampled_from([None, None, "ALTER", "OVERWRITE", "RENAME"]))
        ending = draw(st.sampled_from(["COMPLETE"] * 5 + ["FAIL", "ABORT", None]))
        own = (reads, draw(st.sampled_from(TABLES)), change, ending)
        tasks.append(Task(f"k{number}", f"r{draw(st.integers(0, 4))}", start, end, *own))
    return tasks


def moment(minutes):
    return (ZERO + timedelta(minutes=minutes)).isoformat()


def table(name, **facets):
    return {"namespace": "db://h", "name": name, "facets": facets}


def renamed_from(task):
    return TABLES[TABLES.index(task.writes) - 1]


def events(task):
    parent = {"run": {"runId": task.run}, "job": {"namespace": "n", "name": "dag"}}
    lifecycle = {"lifecycleStateChange": task.change}
    if task.change == "RENAME":
        lifecycle["previousIdentifier"] = table(renamed_from(task))
    facets = {"lifecycleStateChange": lifecycle} if task.change else {}
    for state, time in (("START", task.start), (task.ending, task.end))[: 1 + bool(task.ending)]:
        yield {
            "eventType": state,
            "eventTime": moment(time),
            "run": {"runId": task.name, "facets": {"parent": parent}},
            "job": {"namespace": "n", "name": f"job_{task.writes}"},
            "inputs": [table(name) for name in (*task.reads, f"feed_{task.name}")],
            "outputs": [table(task.writes, **facets), table(f"result_{task.name}")],
        }


def replay(tasks):
    """Return which task's work each task took in, and what each table held at each time."""
    saw, current, held = nx.DiGraph(), {}, {}
    saw.add_nodes_from(task.name for task in tasks)
    for time in range(20):
        for task in tasks:
            if time == task.start:
                implied = {"ALTER": [task.writes], "RENAME": [renamed_from(task)]}
                for name in (*task.reads, *implied.get(task.change, ())):
                    if name in current:
                        saw.add_edge(task.name, current[name])
            elif time == task.end and task.ending == "COMPLETE":
                current[task.writes] = task.name
        held[time] = dict(current)
    return saw, held


def tagged(lineage, lead):
    return {node.name.removeprefix(lead) for node in lineage.nodes if node.name.startswith(lead)}


@settings(max_examples=settings().max_examples * 2)
@given(histories(), st.sampled_from([1, 10_000]), st.data())
def test_across_runs_equals_a_replay(tasks, rows, data):
    lines = data.draw(
        st.permutations([json.dumps(e) + "\n" for task in tasks for e in events(task)])
    )
    cut = data.draw(st.integers(1, len(lines)))
    removed = data.draw(st.sampled_from([None, *{task.run for task in tasks[1:]} - {tasks[0].run}]))
    with tempfile.TemporaryDirectory() as folder, sgprov.open(Path(folder, "s"), "a") as summary:
        for number, part in enumerate(filter(None, (lines[:cut], lines[cut:]))):
            Path(folder, f"{number}.jsonl").write_text("".join(part))
            with blocks_of(rows):
                summary.add(Path(folder, f"{number}.jsonl"))
        if removed:
            summary.remove(removed)
        tasks = [task for task in tasks if task.run != removed]
        saw, held = replay(tasks)
        done = {task.name for task in tasks if task.ending == "COMPLETE"}
        for name in sorted(done):
            upstream = summary.lineage(f"result_{name}", across_runs=True)
            assert tagged(upstream, "feed_") == {name} | nx.descendants(saw, name)
            downstream = summary.lineage(f"feed_{name}", "down", across_runs=True)
            assert tagged(downstream, "result_") & done == {name} | nx.ancestors(saw, name) & done
            other = data.draw(st.sampled_from(tasks)).name
            paths = summary.path(f"result_{name}", f"feed_{other}", across_runs=True)
            assert bool(paths) == nx.has_path(saw, name, other)
        time = data.draw(st.integers(0, 19))
        for name, writer in held[time].items():
            found = summary.lineage(name, as_of=moment(time), across_runs=True)
            assert tagged(found, "feed_") == {writer} | nx.descendants(saw, writer)


def job(step, minute, *edges, **entities):
    times = {"prov:startTime": moment(minute), "prov:endTime": moment(minute + 1)}
    return document(*edges, activity={step: times if minute >= 0 else {}}, entity=entities)


def test_without_times_all_writers_are_followed_and_that_is_a_gap():
    writers = [job(f"w{n}", -1, f"t wasGeneratedBy w{n}") for n in range(2)]
    with summarized([*writers, job("r", -1, "r used t")]) as summary:
        found = summary.lineage("r", across_runs=True)
        assert str(found.runs) == "0-2"
        assert [(gap.name, "no times" in gap.reason) for gap in found.gaps] == [("ex:t", True)]
        assert summary.lineage("w1", "down", across_runs=True).gaps == found.gaps


def test_a_read_before_every_write_is_a_gap_but_not_one_of_a_table_that_nobody_writes():
    runs = [job("r", 0, "r used t", "r used outside"), job("w", 5, "t wasGeneratedBy w")]
    with summarized(runs) as summary:
        found = summary.lineage("r", across_runs=True)
    assert str(found.runs) == "0"
    assert [(gap.name, "before every" in gap.reason) for gap in found.gaps] == [("ex:t", True)]


def test_a_copy_of_an_input_is_not_its_source():
    def file(path):
        return {"prov:location": path, "ex:sha1": "a" * 40}

    copying = job("cp", 0, "cp used a", "b wasGeneratedBy cp", a=file("/in"), b=file("/out"))
    runs = [copying, job("r", 5, "r used c", c=file("/in")), job("s", 5, "s used d", d=file("/x"))]
    with summarized(runs) as summary:
        assert str(summary.lineage("r", across_runs=True).runs) == "1"
        assert str(summary.lineage("s", across_runs=True).runs) == "0,2"


def test_a_long_chain_needs_no_recursion(empty):
    tasks = [
        Task(f"k{n}", f"r{n}", 2 * n, 2 * n + 1, [], "t0", "ALTER", "COMPLETE") for n in range(1500)
    ]
    plain = [e | {"inputs": [], "outputs": e["outputs"][:1]} for t in tasks for e in events(t)]
    empty.add(plain)
    found = empty.lineage("t0", runs="r1499", across_runs=True)
    assert (found.run_count, len(found.hops)) == (1500, 1499)


def test_the_terminal_shows_the_run_and_the_time_of_each_hop(empty):
    empty.add([job("w", 0, "t wasGeneratedBy w"), job("r", 5, "r used t"), job("r", 9, "r used t")])
    path = empty._store.path
    assert (
        "from run 0 at 2026-01-01 00:01:00"
        in run("lineage", path, "r", "--runs", 1, "--across-runs").stdout
    )
    assert (
        "run 2 got ex:t from run 0 at 2026-01-01 00:01:00"
        in run("lineage", path, "r", "--across-runs").stdout
    )
    assert "had not been written" in run("lineage", path, "t", "--as-of", "2025-12-31").stdout


@pytest.mark.parametrize(
    ("node", "options", "message"),
    [
        ("t", {"as_of": "Tuesday"}, "takes a time"),
        ("outside", {"as_of": "2026-01-02"}, "no run wrote"),
        ("t", {"column": "price"}, "has no column 'price'"),
        ("t", {"column": "price", "instances": True}, "no instances"),
    ],
)
def test_bad_questions(node, options, message):
    written = job("w", 0, "t wasGeneratedBy w", "w used outside")
    with summarized([written]) as summary, pytest.raises(sgprov.QueryError, match=message):
        summary.lineage(node, **options)
