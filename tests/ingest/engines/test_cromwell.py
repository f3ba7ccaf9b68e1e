"""Cromwell's metadata. The witness in the corpus has sub-workflows, retries and failures too."""

import json
from contextlib import suppress

import pytest

import sgprov
from tests.helpers import DATA

RECORDS = DATA / "cromwell"


def changed(number, change):
    value = json.loads((RECORDS / f"run{number}.json").read_text())
    change(value)
    return value


def files_of(rows):
    return {row.file for row in rows if row.file}


def test_lineage_goes_through_structs_nested_scatters_and_computed_values(empty):
    empty.add(RECORDS)
    rows = empty.lineage("table.txt", runs=0, instances=True)
    assert files_of(rows) == {
        *("table.txt", "score1.txt", "score2.txt", "one.piece"),
        *("a.txt", "b.txt", "ref.fa", "ref.fai"),
    }


@pytest.mark.parametrize(
    ("file", "at"), [("shifted.txt", "shifted/size"), ("listed.txt", "listed/names")]
)
def test_what_an_expression_made_is_a_gap(empty, file, at):
    empty.add(RECORDS)
    assert [gap.name for gap in empty.lineage(file, runs=0).gaps] == [at]


def test_a_hit_leads_to_the_run_that_computed_it(empty):
    empty.add(RECORDS)
    assert {row.run for row in empty.lineage("score1.txt", runs=1, instances=True)} == {1}
    assert str(empty.lineage("score1.txt", runs=1, across_runs=True).runs) == "0-1"
    copies = [row for row in empty.impact("b.txt", runs=0) if row.path.endswith("score1.txt")]
    assert sorted((row.run, "cacheCopy" in row.path) for row in copies) == [(0, False), (0, True)]


def test_a_diff_explains_the_misses_and_nothing_else(empty):
    empty.add(RECORDS)
    found = {(row.cause, row.name.partition(" =")[0]) for row in empty.diff(0, 1)}
    assert found == {("parameter", "depth@prov:value"), ("code", "shifted@code")}


def test_a_running_workflow_gives_way_to_its_end(empty):
    def running(value):
        value["status"] = value["calls"]["survey.gather"][0]["executionStatus"] = "Running"

    empty.add(changed(0, running), name="run0")
    assert [row.outcome for row in empty.runs()] == ["running"]
    empty.add(RECORDS / "run0.json")
    empty.add(changed(0, running), name="run0")
    assert [row.outcome for row in empty.runs()] == ["ok"]


def test_a_sub_workflow_that_is_not_expanded_is_a_gap(empty):
    def folded(value):
        (call,) = value["calls"]["ScatterAt15_14"]
        call["subWorkflowId"] = call.pop("subWorkflowMetadata")["id"]

    empty.add(changed(0, folded))
    assert "sub-workflow" in repr(empty.lineage("table.txt").gaps)


def test_buckets_with_no_hashes_are_joined_by_path(empty):
    def bare(value):
        for attempts in value["calls"].values():
            attempts[0].pop("callCaching", None)

    empty.add(json.loads(json.dumps(changed(0, bare)).replace("/srv/lab", "gs://lab")))
    rows = empty.lineage("one.piece", instances=True)
    assert "gs://lab/data/b.txt" in {row.path for row in rows} and not rows.gaps


def test_an_input_that_a_run_only_lists_has_not_changed(empty):
    empty.add([RECORDS / "run0.json", changed(1, lambda value: value["calls"].pop("survey.split"))])
    assert len(empty.log("b.txt")) == 1 and not empty.stale()
    assert empty.runs()[0].duration > max(row.duration for row in empty.steps(runs=0))


def test_a_record_that_has_ended_and_lacks_its_calls_replaces_nothing(empty, tmp_path):
    for name, told in (("a", {"status": "Running"}), ("b", {"calls": {}})):
        (path := tmp_path / f"{name}.json").write_text(
            json.dumps(changed(0, lambda v, t=told: v.update(t)))
        )
        with suppress(sgprov.RejectedError):
            empty.add(path)
    assert empty.verify(tmp_path / "a.json").ok


def test_a_record_that_starts_with_a_large_value_under_the_name_of_a_link(empty, tmp_path):
    value = {"labels": {"note": "x" * 100_000}} | changed(0, lambda own: own.pop("labels", None))
    (tmp_path / "metadata.json").write_text(json.dumps(value))
    (tmp_path / "first.json").symlink_to("metadata.json")
    empty.add(tmp_path / "first.json")
    empty.reconstruct(output=tmp_path / "out")
    assert [each.name for each in (tmp_path / "out").rglob("*.json")] == ["first.json"]
