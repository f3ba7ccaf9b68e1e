import statistics
from collections import Counter, defaultdict

import networkx as nx
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sgprov import QueryError
from tests import strategies as some
from tests.helpers import document, summarized
from tests.oracle import all_names, by_run, oracles


def numbered(data, runs):
    known = [name for name in all_names(runs) if any(run.numbers(run.named(name)) for run in runs)]
    assume(known)
    return data.draw(st.sampled_from(known))


def cell(values):
    return tuple(sorted(set(values))) if len(set(values)) > 1 else next(iter(values), None)


@given(some.runs, some.keys, some.block_rows)
def test_variants_are_the_runs_of_equal_shape(documents, key, rows):
    runs = oracles(documents, key)
    shapes = by_run(runs, lambda run: [(run.shape(), bool(run.enclosed()))])
    with summarized(documents, key, rows) as summary:
        found, field = summary.variants(), summary.stats("run@shape")
        widths = summary.variants(width=True)
    usual = {v.workflow: runs[min(v.runs)].shape() for v in found[::-1]}
    assert shapes == {
        ((usual[v.workflow] | set(v.added)) - set(v.missing), bool(v.workflow)): v.runs
        for v in found
    }
    for workflow in usual:
        sizes = [v.run_count for v in found if v.workflow == workflow]
        assert sizes == sorted(sizes, reverse=True)
    assert {(g["run@shape"], n) for g in field for n in g.runs} == {
        (v.shape, n) for v in found for n in v.runs
    }
    counted = (sorted(r.name(n) for n in r.nodes if r.kind(n) != "agent") for r in runs)
    keys = zip(runs, map(tuple, counted), strict=True)
    assert len(widths) == len({(r.shape(), bool(r.enclosed()), own) for r, own in keys})


@given(some.runs, some.keys, some.block_rows, st.data())
def test_stats_equal_a_computation_over_each_run(documents, key, rows, data):
    runs = oracles(documents, key)
    by, of = numbered(data, runs), numbered(data, runs)
    functions = {
        "sum": sum,
        "avg": statistics.mean,
        "min": min,
        "max": max,
        "median": statistics.median,
    }
    measures = [f"{name}({of}@n)" for name in (*functions, "count", "count_distinct")]
    with summarized(documents, key, rows) as summary:
        groups = summary.stats(f"{by}@n", measures)
    assert {g[f"{by}@n"]: g.runs for g in groups} == by_run(
        runs, lambda r: [cell(r.numbers(r.named(by)))]
    )
    for group in groups:
        values = [n for number in group.runs for n in runs[number].numbers(runs[number].named(of))]
        expected = [function(values) if values else None for function in functions.values()]
        assert [group[text] for text in measures] == pytest.approx(
            [*expected, len(values), len(set(values))]
        )


@given(some.runs, some.block_rows, st.data())
def test_stats_per_instance_see_its_own_neighbours(documents, rows, data):
    runs = oracles(documents, "label")
    step, by = data.draw(st.sampled_from(all_names(runs))), numbered(data, runs)

    def near(run, node):
        ends = {end for s, _, t in run.edges if node in (s, t) for end in (s, t)}
        return {node} if by == step else ends & run.named(by)

    units = [(run, node) for run in runs for node in run.named(step)]
    assume(any(run.numbers(near(run, node)) for run, node in units))
    with summarized(documents, "label", rows) as summary:
        groups = summary.stats(f"{by}@n", per=step)
    assert {g[f"{by}@n"]: g["count"] for g in groups} == Counter(
        cell(r.numbers(near(r, n))) for r, n in units
    )


@given(some.runs, some.keys, some.block_rows)
def test_structure_is_measured_in_each_run(documents, key, rows):
    fields = ["run@depth", "run@fan_in", "run@fan_out", "run@critical_path"]
    with summarized(documents, key, rows) as summary:
        found = summary.runs(fields)
    for run, row in zip(oracles(documents, key), found, strict=True):
        graph = nx.DiGraph(run.graph())
        merged = nx.condensation(graph)
        degrees = [
            max(degree for _, degree in view) for view in (graph.out_degree, graph.in_degree)
        ]
        chains = {}
        for node in reversed(list(nx.topological_sort(merged))):
            own = sum(run.duration(member) or 0 for member in merged.nodes[node]["members"])
            chains[node] = own + max([0, *map(chains.get, merged[node])])
        assert [row[field] for field in fields[:3]] == [
            nx.dag_longest_path_length(merged),
            *degrees,
        ]
        durations = [seconds for node in run.nodes if (seconds := run.duration(node)) is not None]
        if min(durations, default=0) >= 0:
            assert row["run@critical_path"] == (max(chains.values()) if durations else None)


@given(some.runs, some.keys, some.block_rows, st.data())
def test_diff_gives_each_sides_share(documents, key, rows, data):
    runs = oracles(documents, key)
    sides = [data.draw(st.sets(st.sampled_from(range(len(runs))), min_size=1)) for _ in range(2)]
    held = by_run(
        runs,
        lambda r: [
            *r.shape(),
            *map(r.name, r.nodes),
            *(f"{r.name(x)}@ex:n = {n}" for x in r.nodes for n in r.numbers([x])),
        ],
    )
    shares = {
        name: tuple(len(own & side) / len(side) for side in sides) for name, own in held.items()
    }
    with summarized(documents, key, rows) as summary:
        found = summary.diff(*sides, ignore="any")
    listed = {name: (row.a, row.b) for row in found for name in (row.name, *row.also)}
    assert {n: s for n, s in listed.items() if "@" not in n or "@ex:n = " in n} == {
        name: pair for name, pair in shares.items() if pair[0] != pair[1]
    }
    gaps = [round(abs(row.a - row.b), 9) for row in found]
    assert gaps == sorted(gaps, reverse=True)
    for name, pair in listed.items():
        if "@ex:n > " in name:
            node, cut = name.split("@ex:n > ")
            above = {
                n
                for n, run in enumerate(runs)
                if max([-1, *run.numbers(run.named(node))]) > int(cut)
            }
            assert pair == tuple(len(above & side) / len(side) for side in sides)


@given(some.runs, some.keys, some.block_rows, st.data())
def test_rollup_equals_grouping_each_run(documents, key, rows, data):
    runs = oracles(documents, key)
    numbered(data, runs)

    def group(run, node):
        return f"{run.kind(node)}: {'+'.join(map(str, sorted(run.numbers([node])))) or '(none)'}"

    with summarized(documents, key, rows) as summary:
        found = summary.rollup("ex:n", "sum(ex:n)")
    members, totals = defaultdict(set), Counter()
    for run in runs:
        for node in run.nodes:
            members[group(run, node)].add(run.name(node))
            totals[group(run, node)] += sum(run.numbers([node]))
    assert {n.name: n.runs for n in found.nodes} == by_run(
        runs, lambda r: [group(r, x) for x in r.nodes]
    )
    assert {n.name: n.instances for n in found.nodes} == Counter(
        group(r, x) for r in runs for x in r.nodes
    )
    assert {n.name: set(n.members) for n in found.nodes} == members
    assert {n.name: n.fields["sum(ex:n)"] or 0 for n in found.nodes} == dict(totals)
    assert {(e.source, e.relation, e.target): e.runs for e in found.edges} == by_run(
        runs, lambda run: [(group(run, s), relation, group(run, t)) for s, relation, t in run.edges]
    )


def test_a_run_belongs_to_the_group_of_its_exact_set():
    months = [["2010-01"], ["2010-08"], ["2010-01", "2010-08"], ["2010-01", "2016-01"], ["2016-01"]]
    with summarized([document(entity={"x": {"ex:month": own}}) for own in months]) as summary:
        groups = summary.stats("x@month:year")
    assert {g["x@month:year"]: g["count"] for g in groups} == {
        "2010": 3,
        ("2010", "2016"): 1,
        "2016": 1,
    }


def test_correlation():
    pairs = [(1, 2), (2, 4), (3, 5), (4, 9)]
    with summarized([document(entity={"e": {"ex:x": x, "ex:y": y}}) for x, y in pairs]) as summary:
        found = summary.stats(measure="corr(e@x, e@y)")[0]["corr(e@x, e@y)"]
    assert found == pytest.approx(statistics.correlation(*zip(*pairs, strict=True)))


def test_two_runs_are_explained_by_their_furthest_upstream_changes(study):
    found = study.diff(1, 2)
    origins = {row.name: row.explains for row in found if row.origin}
    assert "rank/out" in origins["min_length@prov:value = 16"]
    assert {name.partition("@")[0] for name in origins} == {"min_length", "samples/item"}
    assert not any("Time" in row.name or "uuid" in row.name for row in found)
    assert any("@id = urn:uuid" in row.name for row in study.diff(1, 2, generated=True))
    assert not any("min_length@" in row.name for row in study.diff(1, 2, ignore="*min_length"))


def test_differences_that_go_together_are_shown_once(study):
    first = study.diff("0-9", "10-19")[0]
    assert (first.name, first.a, first.b) == ("reference@file = adapters_v1.txt", 1, 0)
    assert "screen/reference@file = adapters_v1.txt" in first.also


def test_rollup_by_agent_and_workflow(study):
    groups = {
        node.name: node.members
        for node in study.rollup(["activity=workflow", "activity=agent"]).nodes
    }
    assert [members for name, members in groups.items() if "(none), cwltool" in name] == [("main",)]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda s: s.diff("qc and not qc", "0"), "is empty"),
        (lambda s: s.diff("qcc", "0"), "did you mean 'qc'"),
        (lambda s: s.stats("trim@colour"), "no attribute 'colour'"),
        (lambda s: s.stats(measure="avg(reference@basename)"), "needs numbers"),
        (lambda s: s.stats(measure="mean(top)"), r"FN\(FIELD\)"),
        (lambda s: s.stats("reference@basename:year"), "holds no times"),
        (lambda s: s.rollup("colour"), "no node has"),
    ],
)
def test_mistakes(study, ask, message):
    with pytest.raises(QueryError, match=message):
        ask(study)
