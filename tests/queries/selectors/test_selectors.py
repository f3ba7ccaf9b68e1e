import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sgprov import QueryError, RunSet
from tests import strategies as some
from tests.helpers import document, summarized
from tests.oracle import all_names, oracles

SIGNS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


def conditions(runs):
    """Draw a condition's text, together with a function that decides it for one run."""
    known = st.sampled_from(all_names(runs))
    numbered = [name for name in all_names(runs) if any(r.numbers(r.named(name)) for r in runs)]

    def compare(name, sign, value):
        return f"{name}@n {sign} {value}.0", lambda r: any(
            SIGNS[sign](n, value) for n in r.numbers(r.named(name))
        )

    def join(word, a, b):
        combine = all if word == "and" else any
        return f"({a[0]}) {word} ({b[0]})", lambda run: combine([a[1](run), b[1](run)])

    atoms = [
        known.map(lambda name: (name, lambda run: bool(run.named(name)))),
        known.map(lambda name: (f'"{name}"@count>1', lambda run: len(run.named(name)) > 1)),
        st.builds(
            lambda a, b: (f"{a} depends on {b}", lambda run: run.depends(a, b)), known, known
        ),
    ]
    if numbered:
        atoms.append(
            st.builds(
                compare, st.sampled_from(numbered), st.sampled_from(list(SIGNS)), st.integers(0, 3)
            )
        )
    return st.recursive(
        st.one_of(atoms),
        lambda inner: (
            st.builds(join, st.sampled_from(["and", "or"]), inner, inner)
            | inner.map(lambda c: (f"not ({c[0]})", lambda run: not c[1](run)))
        ),
        max_leaves=3,
    )


@given(some.runs, some.keys, some.block_rows, st.data())
def test_a_condition_holds_where_it_holds_in_the_run(documents, key, rows, data):
    runs = oracles(documents, key)
    text, holds = data.draw(conditions(runs))
    with summarized(documents, key, rows) as summary:
        assert summary.runs(where=text).runs == {n for n, run in enumerate(runs) if holds(run)}


@given(some.runs, some.block_rows, st.data())
def test_after_compares_the_times_of_two_instances(documents, rows, data):
    runs = oracles(documents, "label")

    def stamps(run, node):
        return [time for which in ("start", "end") if (time := run.time(node, which)) is not None]

    def later(run, a, b):
        if a == b or not (stamps(run, a) and stamps(run, b)):
            return False
        exact = None not in (run.time(a, "start"), run.time(b, "end"))
        return (operator.ge if exact else operator.gt)(stamps(run, a)[0], stamps(run, b)[-1])

    timed = sorted({run.name(node) for run in runs for node in run.nodes if stamps(run, node)})
    if timed:
        y, x = data.draw(st.tuples(st.sampled_from(timed), st.sampled_from(timed)))
        expected = {
            n
            for n, r in enumerate(runs)
            if any(later(r, a, b) for a in r.named(y) for b in r.named(x))
        }
        with summarized(documents, "label", rows) as summary:
            assert summary.runs(where=f"{y} after {x}").runs == expected


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ("0-9:3, 29", "0-9:3,29"),
        ("25-999999999999", "25-29"),
        ("run015*,run0001", "1,10-19"),
        ("", ""),
        (7, "7"),
        ([3, "run0004", 99], "3-4"),
        (RunSet([1, 500]), "1"),
    ],
)
def test_runs(study, runs, expected):
    assert str(study.runs(runs=runs).runs) == expected


def test_a_name_may_hold_a_comma_or_look_like_a_number(empty):
    empty.add(("a,b", document(entity={"x": {}})), ("2024", document(entity={"y": {}})))
    assert [str(empty.runs(runs=text).runs) for text in ("a,b", "2024")] == ["0", "1"]


@pytest.mark.parametrize(
    ("runs", "message"),
    [("30", "no run 30; its runs are 0-29"), ("run001", "'run0001'"), (-1, "no run")],
)
def test_unknown_runs(study, runs, message):
    with pytest.raises(QueryError, match=message):
        study.runs(runs=runs)


def test_every_form_of_node(study):
    instance = study.lineage("qc.txt", instances=True, depth=0)[0]
    digest = study.runs("qc/out@content", runs=instance.run)[0]["qc/out@content"]
    for text, expected in {
        "count_*y": {"count_fuzzy"},
        "None": {"cwlprov:None"},
        instance.id: {"qc/out"},
        instance.id.replace("urn:uuid:", "id:"): {"qc/out"},
        "merged.txt": {"merge/out"},
        "Run of workflow/packed.cwl#main/qc": {"qc"},
        digest.upper(): {"qc/out", "content:hash"},
        f"data:{digest}": {"qc/out", "content:hash"},
        digest[:10]: {"qc/out", "content:hash"},
        "screen/reads": {"trim/out"},
        "adapters_*": {"reference", "screen/reference"},
    }.items():
        assert {node.name for node in study.nodes(text)} == expected, text
    assert study.nodes(instance.id)[0].instances == 1


def test_a_declared_step_that_never_ran_is_not_selected_through_its_plan(study):
    study.remove(where="qc")
    with pytest.raises(QueryError, match="unknown node 'qc'"):
        study.runs(where="qc")


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("min_length = 1.6e1", "2-27:5"),
        ("min_length>20 OR min_length<12 and run@name ~ '*00'", "0,4-29:5"),
        ("reference@basename = adapters_v2.txt", "10-19"),
        ("reference@file ~ *v[13].txt", "0-9,20-29"),
        ("use_fuzzy = TRUE and run@name < run0150", "0-9:3"),
        ("run@start > 2001-01-01T05:00+05:00 and run@start:year >= 2001", "0-29"),
        ("every screen/out depends on trim and not every trim depends on sample03.txt", "0-29"),
    ],
)
def test_conditions(study, where, expected):
    assert str(study.runs(where=where).runs) == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (
            "qc and min_lenght > 3",
            r"column 8: unknown node 'min_lenght'; did you mean 'min_length'",
        ),
        ("trim@durration > 3", "did you mean 'duration'"),
        ("run@strat > 3", "did you mean 'start'"),
        ("min_length > abc", "holds numbers"),
        ("reference@basename > 3", "holds text"),
        ("run@start > yesterday", "holds times"),
        ("(qc", r"expected '\)'"),
        ("qc and", "expected a node"),
        ("min_length >", "expected a value"),
        ("qc trim", "in quotes"),
        ("'qc", "quote to be closed"),
        ("top after trim", "no times"),
        ("(" * 500, "nesting"),
    ],
)
def test_mistakes_in_conditions(study, where, message):
    with pytest.raises(QueryError, match=message):
        study.runs(where=where)


def test_an_ambiguous_attribute_needs_its_prefix():
    with summarized([document(entity={"a": {"ex:size": 1, "prov:size": 2}})]) as summary:
        with pytest.raises(QueryError, match="ex:size or prov:size"):
            summary.runs("a@size")
        assert summary.runs("a@prov:size")[0]["a@prov:size"] == 2
