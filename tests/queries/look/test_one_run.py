"""One run, and what sets it apart from another."""

import pytest

from benchmarks.workloads import _wide_run
from tests.engines import write
from tests.helpers import in_process
from tests.samples import event


@pytest.fixture
def nights(empty):
    """Three loads, of which the second fails and takes longest, and a run of another workflow."""
    for name, ending, start, end in (
        ("a", "COMPLETE", 1, 3),
        ("b", "FAIL", 10, 19),
        ("c", "COMPLETE", 20, 21),
    ):
        last = event(f"{name}2", "load", ending, end, name, ["raw"], ["clean"])
        if ending == "FAIL":
            last["run"]["facets"]["errorMessage"] = {"message": "no such table"}
        empty.add(event(name, "dag", "START", start), last, event(name, "dag", ending, end))
    empty.add(event("d", "backup", "START", 30))
    return empty


def test_runs_are_sorted_limited_and_last(nights):
    rows = [
        (r.name, r.workflow, r.outcome, r.duration) for r in nights.runs(sort="-duration", limit=2)
    ]
    assert rows == [("b", "dag", "failed", 9), ("a", "dag", "ok", 2)]
    assert [row.name for row in nights.runs(sort="duration")] == ["c", "a", "b", "d"]
    assert [(row.name, row.outcome) for row in nights.runs(runs="last")] == [("d", "running")]


def test_a_failure_comes_first(nights, tmp_path):
    account = nights.show("b")
    assert (account.steps[0].name, account.steps[0].error) == ("load", "no such table")
    lines = in_process("show", tmp_path / "empty.sgprov", "b").stdout.splitlines()
    assert (lines[2].startswith("Failed: load"), lines[3].strip()) == (True, "no such table")


def test_each_workflow_is_judged_by_itself(nights):
    assert nights.info().workflows == ("dag", "backup")
    assert {(each.workflow, each.missing) for each in nights.variants(runs="a,c,d")} == {
        ("dag", ()),
        ("backup", ()),
    }
    contract = nights.schema(runs="a,c,d")
    assert ("workflows" in str(contract), list(nights.check(contract, runs="a,c,d"))) == (True, [])


def test_a_wide_run_fits_a_screen(empty, tmp_path):
    empty.add(_wide_run(3000))
    lines = in_process("show", tmp_path / "empty.sgprov", 0).stdout.splitlines()
    assert (len(lines) <= 24, max(map(len, lines)) <= 80, len(empty.show(0).steps)) == (
        True,
        True,
        3002,
    )


def lock(seed, samples):
    stages = "".join(
        f"  fit@{name}:\n    cmd: fit {name}\n    params: {{params.yaml: {{seed: {seed}}}}}\n"
        f"    deps: [{{path: {name}.csv, md5: {digit * 32}}}]\n"
        f"    outs: [{{path: {name}.bin, md5: {digit}{seed:031}}}]\n"
        for name, digit in samples
    )
    return {"dvc.lock": "schema: '2.0'\nstages:\n" + stages}


def test_diff_names_causes_and_pairs_instances_by_their_data(empty, tmp_path):
    usual = [("ash", "a"), ("birch", "b")]
    for seed in range(12):
        samples = [("birch", "c"), ("ash", "a")] if seed == 11 else usual
        empty.add(write(tmp_path / f"run{seed}", lock(seed, samples)))
    causes = [(row.cause, row.field, row.instance) for row in empty.diff(0, 11) if row.cause]
    assert set(causes) == {
        ("parameter", "seed@prov:value", None),
        ("input", "fit/csv_in@content", "birch.csv"),
    }
    assert [row.cause for row in empty.diff(0, 11)][: len(causes)] == [each[0] for each in causes]


def test_what_follows_from_a_failure_or_a_branch_is_no_cause(empty, tmp_path):
    def night(name, limit, *tasks):
        top = event(name, "dag", "COMPLETE", 9)
        top["run"]["facets"]["job"] = {"params": {"limit": limit}}
        empty.add(
            top, *(event(name + job, job, end, 5, name, ins, outs) for job, end, ins, outs in tasks)
        )

    load = ("load", "COMPLETE", ["raw"], ["clean"])
    night("a", 1, load, ("alert", "COMPLETE", ["clean", "sirens"], ["warning"]))
    night("b", 2, ("load", "FAIL", ["raw"], ["clean", "extra"]))
    assert {row.cause for row in empty.diff("a", "b")} == {"parameter", None}
    db = tmp_path / "empty.sgprov"
    assert in_process("diff", db, "a", "b").stdout.splitlines()[1] == "Failed in B: load"
    assert "names load as its maker" in in_process("lineage", db, "extra").stderr
