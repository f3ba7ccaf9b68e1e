import json

import prov.model
import pytest
from hypothesis import given

from sgprov import OutputError, QueryError
from tests import samples
from tests import strategies as some
from tests.helpers import DATA, EXAMPLE_RUNS, differences, document, facts, summarized

TARGETS = ["json", "xml", "provn", "turtle", "trig", "ntriples", "nquads", "jsonld", "prov-jsonld"]


@given(some.runs, some.any_keys, some.block_rows)
def test_every_run_comes_back_the_same(documents, key, rows):
    with summarized(documents, key, rows) as summary:
        together = [each.text for each in summary.reconstruct().documents]
        alone = summary.reconstruct(len(documents) - 1).documents[0].text
    assert list(map(facts, [*together, alone])) == list(map(facts, [*documents, documents[-1]]))


@pytest.mark.parametrize(
    ("source", "count"), [(DATA / "quirks", 9), (EXAMPLE_RUNS, 30), (None, 11)]
)
def test_files_come_back_at_their_paths(empty, tmp_path, source, count):
    source = source or samples.write_all(tmp_path / "in")
    assert not empty.add(source).rejected
    empty.reconstruct(output=tmp_path / "out")
    assert differences(source, tmp_path / "out") == ({}, count)
    assert empty.verify(source).ok


def test_odd_json_survives(empty, tmp_path):
    text = r"""{"prefix": {"default": "urn:d:"},
        "entity": {"a": {"n": NaN, "n": 1e400, "s": "\ud800\u0000",
        "deep": [[1], {"x": {}}]}, "a": {}, "": {}},
        "used": {"_:u": {"prov:entity": "a"}}, "note": 5,
        "wasDerivedFrom": {"_:d": {"prov:usage": "_:u"}}, "ex:custom": {"ex:c": {"k": "v"}}}"""
    (tmp_path / "odd.json").write_text(text)
    empty.add(tmp_path / "odd.json", key="s")
    rebuilt = empty.reconstruct().documents[0].text
    assert facts(rebuilt) == facts(text)
    assert '"_:u": {' in rebuilt


def edges_of(summary, run):
    return {
        (e.source, e.relation, e.target, e.run_count)
        for e in summary.lineage("report.txt", runs=run).edges
    }


@pytest.mark.parametrize(
    "file", sorted((DATA / "six-formats").iterdir()), ids=lambda file: file.suffix
)
def test_six_serializations_of_one_run_agree(study, tmp_path, file):
    study.add(file)
    assert {n.name: n.instances for n in study.nodes(runs=30)} == {
        n.name: n.instances for n in study.nodes(runs=1)
    }
    assert edges_of(study, 30) == edges_of(study, 1)
    study.reconstruct(30, tmp_path / "out")
    assert differences(file.parent, tmp_path / "out") == ({}, 1)


@pytest.mark.parametrize("target", TARGETS)
def test_a_converted_run_has_the_same_lineage(study, tmp_path, target):
    converted = study.reconstruct(1, tmp_path / "out", to=target)
    assert converted.losses == ()
    study.add(converted.paths[0])
    assert edges_of(study, 30) == edges_of(study, 1)


@pytest.mark.parametrize("target", TARGETS)
def test_every_format_converts_to_every_other(empty, tmp_path, target):
    empty.add(samples.write_all(tmp_path / "in"), DATA / "quirks")
    for row in empty.runs():
        (converted,) = empty.reconstruct(row.run, to=target).documents
        assert converted.format == target
        assert empty.add(save(tmp_path, converted), name=f"converted {row.run}").added


def save(folder, converted):
    (folder / "converted").write_text(converted.text, encoding="utf-8")
    return folder / "converted"


@pytest.mark.parametrize("target", ["json", "xml", "provn", "rdf"])
def test_prov_reads_what_other_formats_convert_to(empty, tmp_path, target):
    empty.add(
        samples.CRATE, samples.WFFORMAT, samples.EVENTS[0], samples.JSON_LD, samples.PROV_JSONLD
    )
    for converted in empty.reconstruct(to=target).documents:
        read = prov.model.ProvDocument.deserialize(content=converted.text, format=target)
        assert list(read.get_records(prov.model.ProvRelation)), converted.path


def test_to_prov_says_what_that_class_cannot_hold(empty):
    empty.add(document(activity={"a": {"prov:startTime": "2026-01-01T00:00:00.123456789Z"}}))
    with pytest.warns(UserWarning, match="cut to microseconds"):
        (record,) = empty.reconstruct().to_prov().get_records()
    assert record.get_startTime().microsecond == 123456


def test_what_a_target_cannot_say_is_reported(empty, tmp_path):
    empty.add(samples.write_all(tmp_path))
    losses = "\n".join(empty.reconstruct("notation,graphs,trace", to="xml").losses)
    for expected in (
        "derivedByInsertionFrom statements",
        "triples about no entity",
        "JSON objects",
        "relative",
    ):
        assert expected in losses
    assert "bundles were merged" in empty.reconstruct("graphs", to="ttl").losses[0]
    member = {"prov:collection": "ex:c", "prov:entity": "ex:e", "ex:why": "no room in RDF"}
    empty.add(document(hadMember={"m": member}), name="member")
    assert (
        "hadMember records cannot be said in full"
        in empty.reconstruct("member", to="turtle").losses[0]
    )
    with pytest.raises(QueryError, match="'provn'"):
        empty.reconstruct(to="prov-m")


def test_a_prov_document_goes_in_and_comes_out(empty):
    made = prov.model.ProvDocument()
    made.add_namespace("ex", "http://example.org/")
    made.entity("ex:e", {"ex:n": 1, "ex:x": 2.5, "prov:type": made.valid_qualified_name("ex:T")})
    made.wasGeneratedBy("ex:e", made.activity("ex:a", "2026-01-01T00:00:00"))
    made.alternateOf("ex:e", "ex:other")
    made.bundle("ex:b").entity("ex:inner")
    empty.add(made, name="made")
    assert empty.reconstruct("made").to_prov() == made
    assert empty.reconstruct(empty.add(prov.model.ProvDocument()).added).to_prov().records == []


@pytest.mark.parametrize("name", ["../escape", "/abs/olute", "a/../../b", "..", "nul\0byte"])
def test_no_name_leads_out_of_the_directory(empty, tmp_path, name):
    empty.add(document(entity={"a": {}}), name=name)
    (path,) = empty.reconstruct(output=tmp_path / "out").paths
    assert [str(file) for file in tmp_path.rglob("*.json")] == [path]
    assert path.startswith(str(tmp_path / "out") + "/")


def test_names_that_meet_on_disk_stay_apart(empty, tmp_path):
    empty.add(
        [(name, document(entity={str(n): {}})) for n, name in enumerate(["a", "/a", "a.json/b"])]
    )
    paths = empty.reconstruct(output=tmp_path / "out").paths
    assert [path.split("/out/")[1] for path in paths] == ["a.json", "a~2.json", "a.json~2/b.json"]


def test_files_are_kept_unless_told_and_links_are_not_followed(empty, tmp_path):
    empty.add(document(entity={"a": {}}), name="sub/one")
    target = tmp_path / "out" / "sub" / "one.json"
    target.parent.mkdir(parents=True)
    target.write_text("mine")
    with pytest.raises(OutputError, match="--overwrite"):
        empty.reconstruct(output=tmp_path / "out")
    assert target.read_text() == "mine"
    empty.reconstruct(output=tmp_path / "out", overwrite=True)
    assert "entity" in json.loads(target.read_text())
    (tmp_path / "linked").mkdir()
    (tmp_path / "linked" / "sub").symlink_to(tmp_path)
    with pytest.raises(OutputError, match="leads out"):
        empty.reconstruct(output=tmp_path / "linked")
