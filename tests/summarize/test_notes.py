"""What a research object tells beside its documents: outcomes, caches and connections."""

import shutil

import pytest

import sgprov
from tests.helpers import document, in_process, names


@pytest.fixture
def witness(corpus):
    (folder,) = {path.parent.parent for path in (corpus / "witness-cwltool").rglob("bagit.txt")}
    return folder


def outcomes(summary):
    return [(row.name, row.outcome) for row in summary.runs()]


def test_logs_that_come_later_update_the_run_in_place(witness, empty, tmp_path):
    bare = shutil.copytree(witness, tmp_path / "a" / "runs", ignore=shutil.ignore_patterns("logs"))
    empty.add(bare)
    before = outcomes(empty)
    assert "failed" not in dict(before).values()
    shutil.rmtree(bare)
    empty.add(shutil.copytree(witness, bare))
    assert [name for name, _ in outcomes(empty)] == [name for name, _ in before]
    assert "failed" in dict(outcomes(empty)).values()


def test_notes_outlive_their_sources(witness, empty, tmp_path):
    empty.add(witness)
    before = (
        outcomes(empty),
        list(empty.edges(relation="inferred")),
        empty.runs(where="*@outcome = cached"),
    )
    assert before[2]
    with sgprov.open(tmp_path / "other.sgprov", "a") as other:
        other.merge(empty._store.path)
        other.upgrade(key="id")
        other.upgrade(key="default")
        after = (
            outcomes(other),
            list(other.edges(relation="inferred")),
            other.runs(where="*@outcome = cached"),
        )
    assert after == before


def test_plain_lists_name_their_gaps_on_standard_error(empty):

    edges = ("main used given", "s wasStartedBy main", "s used stray", "out wasGeneratedBy s")
    empty.add(document(*edges))
    assert [gap.name for gap in empty.lineage("out").gaps] == ["ex:stray"]
    assert empty.lineage("out", as_recorded=True).gaps == ()
    assert "ex:stray" in names(empty.lineage("out"))
    for command, *more in (
        ("lineage", "out", "--instances"),
        ("path", "out", "given"),
        ("runs", "--where", "out depends on given"),
    ):
        done = in_process(command, empty._store.path, *more, "--format", "json")
        assert (done.stdout[0], "gaps at ex:stray" in done.stderr) == ("[", True)
