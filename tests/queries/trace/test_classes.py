"""A walk on classes gives what a walk on members gives."""

import json
import re
from contextlib import contextmanager
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

import sgprov
from benchmarks.workloads import _wide_run
from sgprov.store.packing import pack
from tests import strategies as some
from tests.helpers import document, summarized

RELATIONS = ("used", "wasGeneratedBy", "wasDerivedFrom", "wasInformedBy")


@st.composite
def scatters(draw):
    """Copies of one small graph, around shared nodes, with some edges that tell copies apart."""
    kinds = {"a": "activity", "b": "activity", "x": "entity", "y": "entity", "z": "entity"}
    relation = dict(zip(("ae", "ea", "ee", "aa"), RELATIONS, strict=True))
    pairs = st.tuples(*[st.sampled_from(sorted(kinds))] * 2)
    width, shared = draw(st.integers(2, 5)), draw(st.sets(st.sampled_from(sorted(kinds))))
    copy = st.integers(0, width - 1)
    edges = [(*pair, n, n) for pair in draw(st.lists(pairs, max_size=7)) for n in range(width)]
    edges += [
        (*pair, *ends) for pair, *ends in draw(st.lists(st.tuples(pairs, copy, copy), max_size=2))
    ]

    def node(label, number):
        return f"{label}{number * (label not in shared)}"

    sections = {"activity": {}, "entity": {}}
    for label, kind in kinds.items():
        sections[kind] |= {node(label, n): {"prov:label": label} for n in range(width)}
    lines = {
        f"{node(s, m)} {relation[kinds[s][0] + kinds[t][0]]} {node(t, n)}" for s, t, m, n in edges
    }
    return document(*sorted(lines), **sections)


@contextmanager
def outlined(documents, rows):
    with (
        mock.patch.multiple(pack, LEAST_OUTLINED=0, LEAST_GAIN=0),
        summarized(documents, "label", rows) as summary,
    ):
        yield summary


@settings(max_examples=settings().max_examples * 2)
@given(st.lists(scatters(), min_size=1, max_size=3) | some.runs, some.block_rows, st.data())
def test_walks_on_classes_equal_walks_on_members(documents, rows, data):
    with outlined(documents, rows) as classes, summarized(documents, "label", rows) as members:
        names = st.sampled_from(sorted({node.name for node in members.nodes()}))
        for _ in range(4):
            start, other, direction = (
                data.draw(each) for each in (names, names, st.sampled_from(["up", "down", "both"]))
            )
            follow = {
                "runs": data.draw(
                    st.none() | st.sets(st.sampled_from(range(len(documents))), min_size=1)
                ),
                **data.draw(
                    st.sampled_from([{}, {"as_recorded": True}, {"all_relations": True}])
                    | st.fixed_dictionaries({"relation": st.sets(st.sampled_from(RELATIONS))})
                ),
            }
            limits = {
                "depth": data.draw(st.none() | st.integers(0, 4)),
                "stop_at": data.draw(st.lists(names, max_size=2)),
            }
            found, expected = (
                (
                    summary.lineage(start, direction, **follow, **limits),
                    list(summary.path(start, other, **follow)),
                    list(summary.nodes(runs=follow["runs"])),
                    list(summary.edges(runs=follow["runs"])),
                    list(summary.variants(width=True)),
                    summary.info().edges,
                )
                for summary in (classes, members)
            )
            assert found == expected


def test_a_wide_run_is_walked_without_its_members():
    with summarized([_wide_run(2000)]) as summary:
        found = {node.name: node.instances for node in summary.lineage("gather").nodes}
        assert found == {"gather": 1, "part": 2000, "task": 2000, "input": 1, "split": 1}
        assert "graph" not in vars(summary._snapshot)


def test_durations_of_a_wide_run_are_compared_without_its_members():
    def trace(longest):
        tasks = [
            {"name": f"fit_ID{n:07}", "type": "compute", "runtimeInSeconds": longest - n}
            for n in range(5)
        ]
        tasks = [each | {"parents": ["split"]} for each in tasks] + [
            {"name": "split", "parents": []}
        ]
        return {"name": "w", "schemaVersion": "1.4", "workflow": {"tasks": tasks}}

    with outlined([trace(9), trace(20), trace(12)], 10_000) as summary:
        assert str(summary.runs(where="fit@duration > 11.5").runs) == "1-2"
        assert "graph" not in vars(summary._snapshot)


@settings(max_examples=settings().max_examples)
@given(st.lists(scatters(), min_size=1, max_size=3) | some.runs, some.block_rows, st.data())
def test_conditions_on_classes_equal_those_on_members(documents, rows, data):
    def answer(summary, where):
        try:
            found = summary.runs(where=where)
        except sgprov.QueryError as error:
            return re.sub("such as .*, but", "", str(error))  # any value may be the example
        return found.runs, found.gaps

    with outlined(documents, rows) as classes, summarized(documents, "label", rows) as members:
        names = st.sampled_from(sorted({node.name for node in members.nodes()}))
        for _ in range(3):
            one, other = data.draw(names), data.draw(names)
            asked = [
                f'"{one}"',
                f'"{one}" depends on "{other}"',
                f'every "{one}" depends on "{other}"',
                f'"{one}@duration" > 5',
            ]
            for row in members.attributes(one)[:3]:
                sign = data.draw(st.sampled_from(["=", "!=", ">", "~"]))
                asked.append(f'"{one}@{row.attribute}" {sign} {json.dumps(row.value)}')
            for where in asked:
                assert answer(classes, where) == answer(members, where), where
