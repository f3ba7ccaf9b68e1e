"""The gaps that a condition meets stay with every answer."""

import json

import pytest

import sgprov
from tests.helpers import document, in_process

WHERE = "not ex:table depends on ex:raw"


def run(source):
    """The workflow's step reads `source`, which is a gap unless it is the workflow's input."""
    return document(
        *("main used raw", "sum wasStartedBy main"),
        *(f"sum used {source}", "table wasGeneratedBy sum"),
    )


@pytest.fixture
def doubtful(tmp_path):
    """Run 0 depends on raw, run 1 may, and run 2 does not."""
    with sgprov.open(tmp_path / "d.sgprov", "a") as summary:
        runs = [run("raw"), run("stray"), document("sum used other", "table wasGeneratedBy sum")]
        summary.add([(f"r{number}", each) for number, each in enumerate(runs)])
        yield summary


QUESTIONS = {
    **dict.fromkeys(("info", "runs", "nodes", "edges", "variants", "stats", "rollup"), ()),
    **dict.fromkeys(("schema", "cover", "reconstruct", "verify"), ()),
    "attributes": ("ex:sum",),
    "lineage": ("ex:raw",),
    "path": ("ex:table", "ex:sum"),
    "diff": (1, 2),
}


@pytest.mark.parametrize("method", QUESTIONS)
def test_a_result_keeps_the_gaps_of_its_selection(doubtful, method):
    ask = getattr(doubtful, method)
    gaps = ask(*QUESTIONS[method], where=WHERE).gaps
    assert [(gap.name, str(gap.runs)) for gap in gaps] == [("ex:stray", "1")]
    assert ask(*QUESTIONS[method], where="ex:sum").gaps == ()


def test_so_do_check_merge_and_the_json_of_lineage(doubtful, empty, tmp_path):
    assert doubtful.check(doubtful.schema(), where=WHERE).gaps[0].name == "ex:stray"
    assert empty.merge(doubtful, where=WHERE).gaps[0].name == "ex:stray"
    done = in_process("lineage", tmp_path / "d.sgprov", "ex:raw", "--where", WHERE, "--format=json")
    assert [gap["name"] for gap in json.loads(done.stdout)["gaps"]] == ["ex:stray"]


def test_remove_spares_a_doubtful_run(doubtful, tmp_path):
    done = in_process("remove", tmp_path / "d.sgprov", "--where", WHERE)
    assert (done.returncode, str(doubtful.info().runs)) == (1, "0-1")
    assert "not removed" in done.stderr and "ex:stray" in done.stderr
    with pytest.warns(UserWarning, match="runs 1"):
        assert not doubtful.remove(where=WHERE)
