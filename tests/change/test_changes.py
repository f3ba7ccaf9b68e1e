import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import sgprov
from benchmarks import small_runs
from sgprov import QueryError, RejectedError, SummaryError
from tests import strategies as some
from tests.helpers import EXAMPLE_RUNS, blocks_of, document, facts, summarized
from tests.oracle import by_run, oracles

offers = st.lists(
    st.tuples(st.sampled_from(["a", "b", "c", "a~2"]), st.integers(0, 3)), min_size=1, max_size=4
)
CONTENTS = [
    document("e0 wasGeneratedBy a0", entity={"e0": {"prov:label": "data"}}),
    document("e0 wasDerivedFrom e1", "e1 wasDerivedFrom e0", entity={"e1": {"ex:n": 1}}),
    document("a0 used e0", "a0 used e1", entity={e: {"prov:label": "data"} for e in ("e0", "e1")}),
    document(agent={"g0": {"ex:any": "x"}}),
]


class Machine(RuleBasedStateMachine):
    """A summary against a plain dictionary from number to (name, content)."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "s.sgprov")
        self.summary = sgprov.open(self.path, "a")
        self.reader = sgprov.open(self.path)
        self.runs, self.next = {}, 0

    def teardown(self):
        self.summary.close()
        self.reader.close()
        self.folder.cleanup()

    def expect(self, offered, replace):
        for wish, content in offered:
            for name in (wish, *(f"{wish}~{n}" for n in range(2, 99))):
                number = next((n for n, (own, _) in self.runs.items() if own == name), None)
                if number is None:
                    number, self.next = self.next, self.next + 1
                elif not replace and self.runs[number][1] != content:
                    continue
                self.runs[number] = (name, content)
                break

    @rule(offered=offers, replace=st.booleans(), rows=some.block_rows)
    def add(self, offered, replace, rows):
        with blocks_of(rows):
            self.summary.add(
                [(name, CONTENTS[n]) for name, n in offered], replace=replace, key="label"
            )
        self.expect(offered, replace)

    @rule(
        contents=st.lists(st.integers(0, 3), min_size=2, max_size=4),
        replace=st.booleans(),
        rows=some.block_rows,
    )
    def merge(self, contents, replace, rows):
        with summarized([CONTENTS[n] for n in contents], "label", rows) as other:
            other.remove(1)
            self.summary.merge(other, replace=replace)
        self.expect([(f"r{n}", content) for n, content in enumerate(contents) if n != 1], replace)

    @precondition(lambda self: self.runs)
    @rule(data=st.data())
    def remove(self, data):
        numbers = data.draw(st.sets(st.sampled_from(sorted(self.runs)), min_size=1))
        assert self.summary.remove(numbers) == numbers
        self.runs = {n: run for n, run in self.runs.items() if n not in numbers}

    @rule()
    def reopen(self):
        self.summary.close()
        self.summary = sgprov.open(self.path, "a")

    @invariant()
    def agrees(self):
        numbers = sorted(self.runs)
        documents = [CONTENTS[self.runs[n][1]] for n in numbers]
        assert [(row.run, row.name) for row in self.reader.runs()] == [
            (n, self.runs[n][0]) for n in numbers
        ]
        assert [facts(each.text) for each in self.reader.reconstruct().documents] == list(
            map(facts, documents)
        )
        nodes = by_run(oracles(documents, "label"), lambda run: map(run.name, run.nodes))
        expected = {name: {numbers[index] for index in own} for name, own in nodes.items()}
        assert {node.name: node.runs for node in self.summary.nodes()} == expected
        assert self.summary.verify().ok


TestMachine = Machine.TestCase
TestMachine.settings = settings(max_examples=settings().max_examples // 2, stateful_step_count=12)


def test_repeats_new_versions_and_copies(empty):
    first, second = document(entity={"a": {}}), document(entity={"b": {}})
    empty.add(first, name="x")
    assert empty.add(first, name="x").skipped == 1
    assert "x~2" in empty.add(second, name="x").notices[0]
    assert empty.add(second, name="x").skipped == 1
    assert empty.add(first, first).copies == 2
    assert [row.name for row in empty.runs()] == ["x", "x~2", "run2", "run3"]


def test_a_stream_is_read_lazily(empty):
    def stream():
        yield from small_runs.runs(9000)
        assert empty.info().run_count == 8192

    assert str(empty.add(stream()).added) == "0-8999"
    assert (empty.info().supernodes, empty.info().superedges) == (50, 100)


def test_strict_adds_nothing(study, tmp_path):
    (tmp_path / "bad.json").write_text("{")
    with pytest.raises(RejectedError):
        study.add(document(entity={"a": {}}), tmp_path / "bad.json", strict=True)
    assert len(study.runs()) == 30


def test_single_adds_are_compacted(tmp_path):
    with (
        sgprov.open(tmp_path / "bulk", "a") as bulk,
        sgprov.open(tmp_path / "single", "a") as single,
    ):
        bulk.add(small_runs.runs(1000))
        for each in small_runs.runs(1000):
            single.add(each)
        assert single.edges() == bulk.edges()
        assert single.info().bytes <= 1.5 * bulk.info().bytes


def test_a_removed_run_leaves_nothing_behind(db, study):
    before = db.stat().st_size
    study.add(document("SECRETNODE used e", entity={"e": {"ex:SECRETNAME": "x"}}), name="private")
    assert b"SECRETNODE" in db.read_bytes()
    study.remove("private,0-14")
    assert b"SECRET" not in db.read_bytes()
    assert db.stat().st_size < 0.8 * before
    assert [file.name for file in db.parent.iterdir()] == [db.name]
    with closing(sqlite3.connect(db)) as connection:
        assert connection.execute("PRAGMA foreign_key_check").fetchall() == []
    with pytest.raises(QueryError, match="which runs"):
        study.remove()


def test_a_summary_keeps_its_key(empty, study):
    empty.add(EXAMPLE_RUNS / "run0000", key="activity=label")
    empty.add(EXAMPLE_RUNS / "run0001")
    assert empty.nodes("Run of*#main/rank")[0].run_count == 2
    with pytest.raises(SummaryError, match="made with --key activity=label, not --key id"):
        empty.add(EXAMPLE_RUNS / "run0002", key="id")
    with pytest.raises(SummaryError, match=r"cannot merge.*upgrade DB --key"):
        empty.merge(study)


def test_workers_and_blocks_change_no_answer(study, empty, monkeypatch):
    monkeypatch.setattr("sgprov.change.preparing.chunks._MOST_BYTES", 200_000)
    seen = []
    empty.add(EXAMPLE_RUNS, jobs=3, progress=lambda done, total: seen.append((done, total)))
    assert (empty.runs(), empty.nodes(), empty.edges()) == (
        study.runs(),
        study.nodes(),
        study.edges(),
    )
    assert seen[-1] == (30, 30)
