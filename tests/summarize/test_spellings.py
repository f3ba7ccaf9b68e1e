"""The attributes by which plain PROV tells a path, a hash and an outcome."""

import pytest

from tests.helpers import document


def two_runs(summary, attributes):
    summary.add(document("made wasGeneratedBy first", entity={"made": attributes}))
    summary.add(document("second used got", entity={"got": attributes}))
    return [summary.lineage(*each, across_runs=True) for each in (["second"], ["first", "down"])]


@pytest.mark.parametrize(
    "attributes",
    [
        *({f"ex:{name}": "/data/a.csv"} for name in ("path", "filePath", "file_name", "location")),
        *({f"ex:{name}": "sha256:" + "a" * 64} for name in ("digest", "SHA-256", "sha256sum")),
    ],
    ids=str,
)
def test_a_path_or_a_hash_joins_runs(empty, attributes):
    assert [str(each.runs) for each in two_runs(empty, attributes)] == ["0-1"] * 2


@pytest.mark.parametrize("attributes", [{"ex:filename": "a.csv"}, {"ex:path": "out/a.csv"}])
def test_a_name_alone_joins_nothing_and_is_a_gap(empty, attributes):
    assert [(len(each.runs), len(each.gaps)) for each in two_runs(empty, attributes)] == [
        (1, 1)
    ] * 2


@pytest.mark.parametrize(
    ("attributes", "outcome"),
    [
        ({"ex:outcome": "Failed"}, "failed"),
        ({"ex:exit_code": 0}, "ok"),
        ({"ex:exitCode": 2}, "failed"),
    ],
)
def test_an_outcome(empty, attributes, outcome):
    empty.add(document(activity={"fit": attributes}))
    assert empty.runs()[0].outcome == outcome
