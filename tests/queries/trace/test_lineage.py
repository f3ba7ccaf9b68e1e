from collections import Counter
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sgprov import QueryError
from tests import strategies as some
from tests.helpers import DATA, document, names, runs_by_name, summarized
from tests.oracle import DEPENDENCIES, all_names, by_run, oracles, search
from tests.oracle_rules import NO_SOURCE, ONLY_WORKFLOW, SEVERAL


@given(some.runs, some.keys, some.block_rows, st.data())
def test_lineage_equals_a_search_of_each_run(documents, key, rows, data):
    runs = oracles(documents, key)
    name, stop = (data.draw(st.sampled_from(all_names(runs))) for _ in range(2))
    direction = data.draw(st.sampled_from(["up", "down", "both"]))
    depth = data.draw(st.none() | st.integers(0, 3))
    relations = data.draw(st.just(set()) | st.sets(st.sampled_from(sorted(some.RELATIONS))))
    as_recorded, stops = data.draw(st.booleans()), data.draw(st.sampled_from([[], [stop]]))
    chosen = data.draw(st.sets(st.sampled_from(range(len(runs))), min_size=1))

    def walk(run):
        graph, nodes, edges = run.graph(relations or DEPENDENCIES, as_recorded), set(), set()
        infers = not (relations or as_recorded)
        select = run.traced if infers else run.named
        ends = select(stop) - select(name) if stops else ()
        for side in ("up", "down") if direction == "both" else (direction,):
            start = run.causes(name) if infers and side == "down" else select(name)
            start = start if runs.index(run) in chosen else set()
            reached, taken = search(graph if side == "up" else graph.reverse(), start, depth, ends)
            nodes |= reached
            edges |= taken if side == "up" else {(t, s, r) for s, t, r in taken}
        return nodes, {(run.name(s), r, run.name(t)) for s, t, r in edges}

    options = {"depth": depth, "relation": relations, "as_recorded": as_recorded, "stop_at": stops}
    with summarized(documents, key, rows) as summary:
        found = summary.lineage(name, direction, runs=chosen, **options)
        listed = summary.lineage(name, direction, runs=chosen, instances=True, **options)
    assert {n.name: n.runs for n in found.nodes} == by_run(runs, lambda r: map(r.name, walk(r)[0]))
    assert {(e.source, e.relation, e.target): e.runs for e in found.edges} == by_run(
        runs, lambda r: walk(r)[1]
    )
    expected = [(n, r.name(x), r.kind(x), r.iri(x)) for n, r in enumerate(runs) for x in walk(r)[0]]
    assert sorted((i.run, i.name, i.kind, i.id) for i in listed) == sorted(set(expected))
    assert {n.name: n.instances for n in found.nodes} == Counter(row[1] for row in expected)


@settings(max_examples=settings().max_examples * 3)
@given(some.workflows() | some.tangles())
def test_each_node_has_the_edges_and_gaps_that_the_rules_give_it(written):
    (run,) = oracles([written], "id")
    gap_kinds = {"does not say": NO_SOURCE, "only the enclosing": ONLY_WORKFLOW, "several": SEVERAL}
    with summarized([written], "id") as summary:
        for node, as_recorded in product(sorted(run.nodes), (False, True)):
            found = summary.lineage(node, as_recorded=as_recorded)
            start = {node} if as_recorded else run.traced(node)
            reached, taken = search(run.graph(as_recorded=as_recorded), start)
            assert names(found) == set(map(run.name, reached))
            assert {(e.source, e.reason or e.relation, e.target) for e in found.edges} == {
                (run.name(s), word, run.name(t))
                for s, word, t in run.edges | run.inference.inferred
                if (s, t, word if (s, word, t) in run.edges else "inferred") in taken
            }
            assert {
                (gap.name, next(kind for text, kind in gap_kinds.items() if text in gap.reason))
                for gap in found.gaps
            } == {gap for gap in run.inference.gaps if gap[0] in reached and not as_recorded}
        for node in sorted(run.nodes):
            reached, _ = search(run.graph().reverse(), run.causes(node))
            assert names(summary.lineage(node, "down")) == set(map(run.name, reached))


@given(some.runs, some.any_keys, some.block_rows, st.sampled_from(some.ENTITIES))
def test_no_key_changes_the_lineage_of_an_identifier(documents, key, rows, node):
    runs = oracles(documents, "id")
    expected = {
        (n, r.iri(x)) for n, r in enumerate(runs) for x in search(r.graph(), r.traced(node))[0]
    }
    with summarized([*documents, document(entity={node[3:]: {}})], key, rows) as summary:
        found = summary.lineage(runs[0].iri(node), instances=True, runs=range(len(runs)))
    assert {(row.run, row.id) for row in found} == expected


def test_a_bad_reference_is_traced_through_chained_workflows():
    def step(number, source, result):
        files = {f"in{number}": {"ex:sha1": source * 40}, f"out{number}": {"ex:sha1": result * 40}}
        return document(
            f"out{number} wasGeneratedBy w{number}", f"w{number} used in{number}", entity=files
        )

    with summarized(
        [step(0, "a", "b"), step(1, "b", "c"), step(2, "c", "d"), step(3, "e", "f")]
    ) as summary:
        found = summary.lineage("a" * 40, "down", across_runs=True)
        assert str(found.runs) == "0-2"
        assert ("ex:in2", "acrossRuns", "ex:out1") in {
            (e.source, e.relation, e.target) for e in found.edges
        }
        assert str(summary.lineage("a" * 40, "down").runs) == "0"


def test_known_answers_of_the_quirks(empty):
    empty.add(DATA / "quirks" / "phantom")
    assert runs_by_name(empty.lineage("a")) == {"ex:a": "0", "ex:b": "0"}
    assert not empty.path("a", "c")
    for file, node, upstream in [
        ("cycle.json", "a", {"ex:a", "ex:b"}),
        ("nested-member.xml", "ex:set", {"ex:set", "ex:item one"}),
        ("qualified.ttl", "ex:figure", {"ex:figure", "ex:plot", "table.csv", "ex:clean"}),
    ]:
        empty.remove("*")
        empty.add(DATA / "quirks" / file)
        assert names(empty.lineage(node)) == upstream
    assert len(empty.edges(source="ex:figure", relation="wasGeneratedBy")) == 1


def test_the_enclosing_workflow_is_no_step_and_inputs_are_joined(study):
    upstream = names(study.lineage("qc.txt"))
    assert {"merge", "trim/min_length", "min_length"} <= upstream
    assert not upstream & {"top", "rank", "main", "count_exact", "count_fuzzy"}
    assert {"top", "main"} <= names(study.lineage("qc.txt", as_recorded=True))
    assert "samples/item" not in names(study.lineage("trim", as_recorded=True))


def test_one_sample_reaches_one_instance_of_a_scattered_step(study):
    steps = {node.name: node for node in study.lineage("sample03.txt", "down").nodes}
    assert steps["trim"].instances == steps["screen"].instances == steps["trim"].run_count > 1


def test_long_chains_and_many_diamonds():
    chain = [f"c{n + 1} wasDerivedFrom c{n}" for n in range(5000)]
    diamonds = [
        edge
        for n in range(30)
        for side in "lr"
        for edge in (f"d{n + 1} wasDerivedFrom {side}{n}", f"{side}{n} wasDerivedFrom d{n}")
    ]
    with summarized([document(*chain, *diamonds)]) as summary:
        assert len(summary.lineage("c5000").nodes) == 5001
        assert len(summary.path("c5000", "c0")[0].relations) == 5000
        assert len(summary.lineage("d30").edges) == 120
        assert [len(path.relations) for path in summary.path("d30", "d0")] == [60]
        assert summary.runs("run@depth")[0]["run@depth"] == 5000


def test_no_query_rebuilds_a_run(study, monkeypatch, tmp_path):
    monkeypatch.setattr("sgprov.reconstruct.rebuild._assemble", lambda *_: pytest.fail("rebuilt"))
    answers = [
        study.info(),
        study.runs(["trim@duration", "run@critical_path"], where="rank after trim"),
        study.nodes(),
        study.edges(),
        study.attributes("trim", edges=True),
        study.lineage("report.txt", instances=True, across_runs=True),
        study.path("rank", "trim", most_common=True),
        study.diff(0, 1),
        study.variants(),
        study.stats("min_length", per="trim"),
        study.rollup("type"),
        study.check(study.schema(where="qc")),
        study.cover(),
        study.view(),
    ]
    assert all(answers)
    with pytest.raises(pytest.fail.Exception):
        study.reconstruct(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"direction": "left"}, "direction"),
        ({"depth": -1}, "depth"),
        ({"relation": "use"}, "'used'"),
    ],
)
def test_bad_options(study, options, message):
    with pytest.raises(QueryError, match=message):
        study.lineage("trim", **options)


def test_to_networkx(study):
    graph = study.lineage("qc.txt").to_networkx()
    assert graph.nodes["qc"]["kind"] == "activity"
    assert graph.edges["qc", "merge/out", "used"]["runs"] == study.runs(where="qc").runs
