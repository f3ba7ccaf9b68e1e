from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from tests import strategies as some
from tests.helpers import DATA, summarized
from tests.oracle import all_names, by_run, oracles


@given(some.runs, some.keys, some.block_rows, st.data())
def test_listings_equal_those_of_each_run(documents, key, rows, data):
    runs = oracles(documents, key)
    name = data.draw(st.sampled_from(all_names(runs)))
    edges = by_run(runs, lambda r: [(r.name(s), relation, r.name(t)) for s, relation, t in r.edges])
    with summarized(documents, key, rows) as summary:
        nodes, info = summary.nodes(), summary.info()
        assert {(n.name, n.kind): n.runs for n in nodes} == by_run(
            runs, lambda run: [(run.name(node), run.kind(node)) for node in run.nodes]
        )
        assert {n.name: n.instances for n in nodes} == Counter(
            r.name(x) for r in runs for x in r.nodes
        )
        assert {(e.source, e.relation, e.target): e.runs for e in summary.edges()} == edges
        assert {
            (e.source, e.relation, e.target) for e in summary.edges(target=name, relation="used")
        } == {edge for edge in edges if edge[1:] == ("used", name)}
        assert (info.nodes, info.edges) == (
            sum(len(r.nodes) for r in runs),
            sum(len(r.edges) for r in runs),
        )
        assert (info.supernodes, info.superedges) == (len(nodes), len(edges))
        values = {
            row.value: row.runs for row in summary.attributes(name) if row.attribute == "ex:n"
        }
        assert values == by_run(runs, lambda run: run.numbers(run.named(name)))
        on_edges = {
            (a.edge, a.value): a.runs
            for a in summary.attributes(name, edges=True)
            if a.edge[2] and a.attribute == "ex:w"
        }
        assert on_edges == by_run(
            runs,
            lambda run: [
                ((run.name(s), relation, run.name(t)), value)
                for (s, relation, t), own in run.edge_values.items()
                for value in own
                if name in (run.name(s), run.name(t))
            ],
        )
        fields = [f"{name}@count", f"{name}@duration", *[f"{name}@n"] * bool(values)]
        for run, row in zip(runs, summary.runs(fields), strict=True):
            own = run.named(name)
            durations = [seconds for node in own if (seconds := run.duration(node)) is not None]
            for field, expected in zip(
                fields, ([len(own)], durations, run.numbers(own)), strict=False
            ):
                cell = tuple(sorted(expected)) if len(expected) > 1 else next(iter(expected), None)
                assert row[field] == cell


def test_look_alike_values_stay_apart(empty):
    empty.add(DATA / "quirks" / "values.json")
    assert len([row for row in empty.attributes("*") if row.attribute == "ex:v"]) == 6
    row = empty.runs(["ex:a@duration", "ex:b@duration"])[0]
    assert list(row.fields.values()) == [4.976543211, None]


def test_kinds_are_implied_and_a_node_may_have_two(empty):
    empty.add(DATA / "quirks" / "repeats.json")
    assert [node.kind for node in empty.nodes("ex:undeclared")] == ["activity"]
    assert [node.kind for node in empty.nodes("ex:tool")] == ["entity", "agent"]
    assert "ex:tool" in [node.name for node in empty.nodes(kind="agent")]


def test_one_prefix_for_two_namespaces_gives_two_supernodes(empty):
    empty.add(DATA / "quirks" / "same-prefix")
    assert len(empty.nodes()) == 4
    assert [(node.name, str(node.runs)) for node in empty.nodes("a")] == [
        ("ex:a", "0"),
        ("ex:a~2", "1"),
    ]
    assert str(empty.runs(where="ex:a~2").runs) == "1"


def test_results_outlive_the_summary(study):
    rows, variants = study.runs("min_length"), study.variants()
    study.close()
    assert (rows[-1].name, rows[-1]["min_length"], len(list(variants))) == ("run0429", 24, 4)
