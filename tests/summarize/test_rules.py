"""Kinds of fault that the rules once had, beyond the one shape that each case has."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sgprov.model.builder import RunBuilder
from sgprov.model.documents import Document, Run, Scope
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import Data, Step
from sgprov.summarize.block import named_graph
from sgprov.summarize.naming.keys import KeyRules
from tests import projects
from tests import strategies as some
from tests.engines import write
from tests.helpers import EX, document, names, summarized
from tests.ingest.engines.specimens import research_object

KEYS = st.sampled_from(["id", "label", "type", "entity=ex:n", "activity=label", "ex:basename"])


@given(some.runs, KEYS, st.sampled_from(["up", "down"]), st.booleans())
def test_no_key_changes_which_instances_depend_on_which(documents, key, direction, across):
    def dependencies(summary):
        every = {(i.run, i.id) for i in summary.lineage("*", instances=True, depth=0)}
        options = {"instances": True, "across_runs": across}
        return {
            (run, iri): {
                (i.run, i.id) for i in summary.lineage(f"<{iri}>", direction, runs=run, **options)
            }
            for run, iri in every
        }

    with summarized(documents) as plain, summarized(documents, key) as keyed:
        assert dependencies(keyed) == dependencies(plain)


def test_the_default_is_doubt():
    builder = RunBuilder()
    step = builder.step("fit", Step(name="fit"))
    builder.read(step, builder.file("given", "given.csv", Data(is_input=True)))
    builder.read(step, builder.file("stray", "stray.csv"))
    run = Run("r", [Document("json", [Scope(derived=builder.finish())])])
    nodes = named_graph(run, KeyRules()).graph.nodes
    assert {node.file: node.gaps for node in nodes if node.gaps} == {
        "stray.csv": (GapKind.NO_SOURCE,)
    }
    assert {node.outcome for node in nodes} == {Outcome.UNKNOWN}


@pytest.mark.parametrize(
    ("labels", "outcome"), [(("try", "try"), "ok"), (("try", "other"), "failed")]
)
def test_a_retry_is_an_attempt_of_the_same_step(labels, outcome):
    steps = {
        name: {"prov:label": label, "ex:status": status}
        for name, label, status in zip("ab", labels, ("failed", "done"), strict=True)
    }
    with summarized([document("a used in", "b used in", activity=steps)]) as summary:
        assert summary.runs()[0].outcome == outcome


def attempt(status, minute=None, **more):
    times = {"prov:startTime": f"2026-01-01T00:0{minute}:00Z"} if minute else {}
    return {"prov:label": "qc", "ex:status": status} | times | {f"ex:{k}": more[k] for k in more}


@pytest.mark.parametrize(
    ("edges", "first", "second", "outcome"),
    [
        (["a used x", "b used x"], attempt("failed", 1), attempt("ok", 2), "ok"),
        ([], attempt("failed", 1, attempt=1), attempt("ok", 2, attempt=2), "ok"),
        ([], attempt("failed", 1, url="A"), attempt("ok", 2, url="B"), "failed"),
        (["a used x", "b used x", "b used y"], attempt("failed", 1), attempt("ok", 2), "failed"),
        (["a used x", "b used x"], attempt("failed", 1), attempt("ok", 1), "failed"),
        (["a used x", "b used x"], attempt("failed"), attempt("ok", 1), "failed"),
        (
            ["a used x", "b used y", "log wasGeneratedBy a", "log wasGeneratedBy b"],
            attempt("failed", 1),
            attempt("ok", 2),
            "failed",
        ),
    ],
)
def test_a_retry_comes_later_and_does_the_same_work(edges, first, second, outcome):
    with summarized([document(*edges, activity={"a": first, "b": second})]) as summary:
        assert summary.runs()[0].outcome == outcome


@pytest.mark.parametrize(("second", "outcome"), [("align2", "ok"), ("report", "failed")])
def test_a_plan_that_all_steps_have_makes_no_retry(second, outcome):
    steps = {"align1": {"ex:status": "failed"}, second: {"ex:status": "ok"}}
    run = document(*(f"{step} used x" for step in steps), activity=steps)
    run["wasAssociatedWith"] = {
        f"_:{step}": {"prov:activity": f"ex:{step}", "prov:plan": "ex:workflow"} for step in steps
    }
    with summarized([run]) as summary:
        assert summary.runs()[0].outcome == outcome


@pytest.mark.parametrize("last", ["bar wasDerivedFrom fines", "bar hadMember fines"])
def test_versions_add_no_hop_to_what_holds_or_derives_from_them(last):
    made = ("fines wasGeneratedBy sift", "fines wasGeneratedBy mill", "sift used ore")
    with summarized([document(*made, last)]) as summary:
        (found,) = summary.path("ex:bar", "ex:ore")
        assert found.path == ("ex:bar", "ex:fines", "ex:sift", "ex:ore")
        assert "ex:mill" in names(summary.lineage("ex:bar", depth=2))
        assert [gap.name for gap in summary.lineage("ex:bar").gaps] == ["ex:fines"]


def test_a_whole_name_in_one_run_is_a_file_name_in_another():
    whole = {"prefix": {"default": EX}, "entity": {"model.bin": {}}}
    named = document(entity={"m": {"ex:basename": "model.bin"}})
    with summarized([whole, named, document("a used b")]) as summary:
        assert str(summary.runs(where="model.bin").runs) == "0-1"


def test_a_file_with_a_second_reader_is_no_difference_of_groups(empty):
    def run(readers):
        file = {"ex:basename": "pond.csv"}
        own = document(*(f"{each} used 0a1b2c3d-0000-4000-8000-00000000000a" for each in readers))
        for usage in own["used"].values():
            usage["prov:role"] = "sample"
        return own | {"entity": {"ex:0a1b2c3d-0000-4000-8000-00000000000a": file}}

    empty.add([(f"r{n}", run(["sieve", "peek"][: 1 + n // 2])) for n in range(4)])
    said = [name for row in empty.diff("0-1", "2-3") for name in (row.name, *row.also)]
    assert "ex:peek" in said
    assert [name for name in said if "sample" in name and " used " not in name] == []
    assert [name for name in said if "ex:sieve" in name] == []


def test_a_file_that_gains_a_maker_is_no_changed_input(empty, tmp_path):
    files = projects.dvc()
    empty.add(write(tmp_path / "p", files))
    made = "outs: [{path: data.csv, md5: 0123456789abcdef0123456789abcdef}]"
    files["dvc.yaml"] = files["dvc.yaml"].replace("metrics:", "  prep: {cmd: prep}\nmetrics:")
    files["dvc.lock"] += f"  prep:\n    cmd: prep\n    {made}\n"
    empty.add(write(tmp_path / "p", files))
    said = [name for row in empty.diff(0, 1) for name in (row.name, *row.also)]
    assert "prep" in said
    assert [name for name in said if "score/" in name] == []


@pytest.mark.parametrize(
    "text", ["CREATE GRAPH <urn:g>", "COPY DEFAULT TO <urn:g>", 'VERSION "1.2" SELECT * {}']
)
def test_sparql_of_any_kind_is_passed_over(empty, tmp_path, text):
    query = "PREFIX prov: <http://www.w3.org/ns/prov#>\n" + text
    report = empty.add(write(tmp_path / "in", {"a.json": projects.prov(1), "q.ru": query}))
    assert (len(report.added), report.rejected) == (1, ())


def test_a_flaw_in_the_pipeline_file_does_not_cost_the_lock(empty, tmp_path):
    report = empty.add(write(tmp_path / "p", projects.dvc() | {"dvc.yaml": "metrics: ${all}"}))
    assert len(report.added) == 1
    assert any("dvc.yaml" in each and "without it" in each for each in report.notices)


def test_large_pipelines_and_metrics_are_read_whole(empty, tmp_path):
    files = projects.dvc()
    files["dvc.yaml"] += "# " + "x" * 2_000_000
    deep = {"auc": 0.5, "padding": "x" * 2_000_000}
    for _ in range(20):
        deep = {"a": deep}
    empty.add(write(tmp_path / "p", files | {"metrics.json": json.dumps(deep)}))
    assert empty.runs(field := f"metrics@metrics{'.a' * 20}.auc")[0][field] == 0.5


def test_what_is_left_unread_is_named(empty, tmp_path):
    report = empty.add(write(tmp_path / "p", projects.dvc() | {"metrics.json": "{"}))
    assert any("metrics.json" in each and "not read" in each for each in report.notices)
    step = {"id": "#main/again", "run": "#main", "in": [], "out": []}
    packed = {
        "workflow/packed.cwl": json.dumps({"id": "#main", "class": "Workflow", "steps": [step]})
    }
    report = empty.add(write(tmp_path / "object", research_object(1) | packed))
    assert any("packed.cwl was left out" in each for each in report.notices)
