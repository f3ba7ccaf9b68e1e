import json
import sys
import tempfile
from collections import Counter
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sgprov import ContractError, RejectedError
from tests import strategies as some
from tests.helpers import EXAMPLE_RUNS, document, summarized
from tests.oracle import all_names, oracles, search


def contract(folder, text):
    path = Path(folder, "contract.toml")
    path.write_text(text)
    return path


def rules(runs, name, other):
    """Pair each rule with a function that tells whether one run obeys it."""

    def every(holds):
        return lambda run: all(holds(run, node) for node in run.named(name))

    def having(run, node):
        return sum(bool(run.values[node][attribute]) for attribute in ("ex:n", "ex:sha1"))

    def uses(run, node):
        return [edge for edge in run.edges if edge[:2] == (node, "used")]

    def below(run, node):
        graph = run.graph()
        return search(graph, set(graph[node]))[0]

    overall = Counter(n for run in runs for n in run.numbers(run.named(name)))
    return {
        "count = {min = 1, max = 2}": lambda run: 1 <= len(run.named(name)) <= 2,
        'attributes."ex:n".required = true': every(lambda run, node: run.numbers([node])),
        "attributes.n.unique = true": lambda run: (
            max(Counter(run.numbers(run.named(name))).values(), default=1) == 1
        ),
        'attributes.n.identifier = "all"': every(
            lambda run, node: {overall[n] for n in run.numbers([node])} == {1}
        ),
        "attributes.n = {min = 1, max = 2.5}": every(
            lambda run, node: set(run.numbers([node])) <= {1, 2}
        ),
        "attributes.n.values = [0, 3]": every(lambda run, node: set(run.numbers([node])) <= {0, 3}),
        'at_least_one = ["n", "sha1"]': every(lambda run, node: having(run, node) >= 1),
        'exactly_one = [["n", "sha1"]]': every(lambda run, node: having(run, node) == 1),
        'edges = [{relation = "used", kind = "entity", min = 1, max = 1}]': every(
            lambda r, n: len(uses(r, n)) == 1
        ),
        f'edges = [{{relation = "used", direction = "in", node = "{other}", max = 0}}]': every(
            lambda run, node: (
                not any((user, "used", node) in run.edges for user in run.named(other))
            )
        ),
        'edges = [{relation = "used", attributes.w = {required = true, min = 1}}]': every(
            lambda run, node: all(
                min(run.edge_values[edge], default=0) >= 1 for edge in uses(run, node)
            )
        ),
        f'depends_on = ["{other}"]': every(lambda run, node: below(run, node) & run.causes(other)),
        f'[[conditions]]\nholds = "{name} depends on {other}"\nwhere = "{other}"': (
            lambda run: not run.named(other) or run.depends(name, other)
        ),
    }


@given(some.runs, some.keys, some.block_rows, st.data())
def test_check_equals_a_check_of_each_run(documents, key, rows, data):
    runs = oracles(documents, key)
    name, other = (data.draw(st.sampled_from(all_names(runs))) for _ in range(2))
    contracts = {
        f'[nodes."{name}"]\n{rule}': obeys for rule, obeys in rules(runs, name, other).items()
    }
    making = {"used", "wasGeneratedBy", "wasDerivedFrom"}
    contracts["acyclic = true"] = lambda run: nx.is_directed_acyclic_graph(run.graph(making, True))
    with summarized(documents, key, rows) as summary, tempfile.TemporaryDirectory() as folder:
        for text, obeys in contracts.items():
            broken = summary.check(contract(folder, text))
            expected = {number for number, run in enumerate(runs) if not obeys(run)}
            assert set().union(*(row.runs for row in broken)) == expected, text
            assert all(row.example.startswith(f"run {min(row.runs)} ") for row in broken)


@given(some.runs, some.any_keys, some.block_rows)
def test_runs_obey_the_contract_inferred_from_them(documents, key, rows):
    with summarized(documents, key, rows) as summary:
        assert not summary.check(summary.schema())


@given(some.runs, some.keys, some.block_rows)
def test_cover_equals_brute_force(documents, key, rows):
    runs = oracles(documents, key)
    needs = [
        {part for part in run.shape() if " " in part}
        | {run.name(node) for node in run.nodes if run.kind(node) == "activity"}
        | {len(run.named(all_names(runs)[0]))}
        for run in runs
    ]
    with summarized(documents, key, rows) as summary:
        workflows = [row.workflow for row in summary.runs()]
    needs = [{(name, need) for need in own} for name, own in zip(workflows, needs, strict=True)]
    everything = set().union(*needs)
    fewest = next(
        size
        for size in range(len(runs) + 1)
        if any(set().union(*chosen) == everything for chosen in combinations(needs, size))
    )
    with summarized(documents, key, rows) as summary:
        found = summary.cover(f"{all_names(runs)[0]}@count")
    assert (found.run_count, found.status) == (fewest, "optimal")
    assert set().union(*(needs[number] for number in found.runs)) == everything


def test_the_solver_beats_greedy_which_says_what_it_is(monkeypatch):
    steps = [range(7), range(7, 14), [0, 1, 2, 3, 7, 8, 9, 10], [4, 5, 11, 12], [6, 13]]
    steps += [[n] for n in range(14)]
    with summarized([document(activity={f"s{n}": {} for n in own}) for own in steps]) as summary:
        assert (str(summary.cover().runs), summary.cover().status) == ("0-1", "optimal")
        monkeypatch.setitem(sys.modules, "ortools.sat.python.cp_model", None)
        greedy = summary.cover()
    assert (str(greedy.runs), greedy.status, greedy.method) == ("2-4", "feasible", "greedy")


def test_deleting_any_usage_blames_that_run_alone(study):
    inferred = study.schema()
    text = (EXAMPLE_RUNS / "run0001/metadata/provenance/primary.cwlprov.json").read_text()
    for record in json.loads(text)["used"]:
        damaged = json.loads(text)
        del damaged["used"][record]
        study.add(damaged, name="run0001", replace=True)
        assert {str(row.runs) for row in study.check(inferred)} == {"1"}


def test_less_support_surfaces_rare_exceptions():
    usual, odd = (
        document("b wasGeneratedBy s", activity={"s": {"ex:state": state}})
        for state in ("ok", "failed")
    )
    with summarized([usual] * 198 + [odd, document(activity={"s": {"ex:state": "ok"}})]) as summary:
        assert not summary.check(summary.schema())
        broken = summary.check(summary.schema(min_support=0.99))
    assert {row.rule: str(row.runs) for row in broken} == {
        "a run has exactly 1 ex:b": "199",
        "every ex:s has ex:state in ['ok']": "198",
    }


def test_summarize_rejects_the_runs_that_break_a_contract(empty, tmp_path):
    path = contract(tmp_path, '[nodes."ex:a"]\ncount = 1\nattributes.serial.unique = "all"')
    runs = {"good": {"a": {"ex:serial": 1}}, "lacks": {"b": {}}, "repeats": {"a": {"ex:serial": 1}}}
    report = empty.add(
        [(name, document(entity=nodes)) for name, nodes in runs.items()], contract=path
    )
    assert [error.file for error in report.rejected] == ["lacks", "repeats"]
    assert ([row.name for row in empty.runs()], len(empty.nodes())) == (["good"], 1)
    changed = document(entity={"a": {"ex:serial": 1, "ex:more": 2}})
    assert empty.add(changed, name="good", replace=True, contract=path).replaced == {0}
    with pytest.raises(RejectedError, match="unique over all runs"):
        empty.add(changed, name="other", contract=path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("acyclic = true\n[nodes", "contract.toml: invalid TOML"),
        ("\nacyclic = yes", "line 2"),
        ("[nodes.trim]\ncuont = 1", r"nodes.\"trim\".cuont .* 'count'"),
        ("[nodes.trim]\ncount = {min = 3, max = 1}", "count.min"),
        ("[nodes.trim]\ncount = 'two'", "whole number"),
        ("[nodes.trim]\nedges = [{relation = 'uses'}]", r"edges\[0\].relation .* 'used'"),
        ("[nodes.trim]\nattributes.x.min = 'low'", "a number or a time"),
        ("[[conditions]]\nholds = 'trimm'", r"conditions\[0\]: .*unknown node"),
        ("", "no rule"),
    ],
)
def test_a_mistake_names_its_line_or_key(study, tmp_path, text, message):
    with pytest.raises(ContractError, match=message):
        study.check(contract(tmp_path, text))
