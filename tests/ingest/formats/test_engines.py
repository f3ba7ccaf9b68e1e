import json
import uuid

import pytest

from tests import samples
from tests.helpers import differences, document, names, runs_by_name, summarized


def values(summary, *fields):
    return list(summary.runs(fields)[0].fields.values())


def test_a_crate(empty):
    empty.add(samples.CRATE)
    assert names(empty.lineage("out.txt")) == {"sort/sorted", "sort", "text"}
    assert "reverse" in names(empty.lineage("out.txt", as_recorded=True))
    assert values(
        empty, "reverse", "sort@duration", "sort@status", "sort/sorted@content", "the lab@name"
    ) == [
        True,
        2.5,
        "CompletedActionStatus",
        "ab" * 20,
        "the lab",
    ]


def test_a_crate_may_spell_identifiers_and_values_in_several_ways(empty):
    text = (
        json.dumps(samples.CRATE)
        .replace('"in.txt"', '"./in.txt"', 2)
        .replace("in.txt", "in%20put.txt")
    )
    empty.add(json.loads(text.replace('"value": true', '"value": {"@value": true}')))
    assert "sort/sorted" in names(empty.lineage("in put.txt", "down"))
    assert values(empty, "reverse") == [True]


def test_events_without_a_name_or_a_job_come_back(empty, tmp_path):
    empty.add(samples.EVENTS[1], samples.EVENTS[3] | {"job": {}})
    empty.reconstruct(output=tmp_path / "out")
    assert empty.verify(tmp_path / "out").sources == 2


def test_a_type_in_an_xml_attribute_and_the_activity_of_a_derivation(empty, tmp_path):
    (tmp_path / "a.xml").write_text(
        samples.PROV_XML.replace("<p:person ", '<p:agent xsi:type="ex:Robot" ')
    )
    empty.add(tmp_path / "a.xml")
    assert (values(empty, "someone@type"), empty.verify(tmp_path / "a.xml").ok) == (
        ["ex:Robot"],
        True,
    )
    derivation = {
        "prov:generatedEntity": "ex:y",
        "prov:usedEntity": "ex:x",
        "prov:activity": "ex:task",
    }
    empty.add(document(wasDerivedFrom={"d": derivation}))
    assert names(empty.lineage("y", all_relations=True)) - names(empty.lineage("y")) == {"ex:task"}


def test_a_wfformat_trace(empty):
    empty.add(samples.WFFORMAT)
    assert names(empty.lineage("y.dat")) == {"align/out", "align", "fetch/out", "fetch"}
    assert empty.edges(relation="wasInformedBy")[0].target == "fetch"
    fields = (
        "fetch@duration",
        "align@memoryInBytes",
        "machine@coreCount",
        "run@duration",
        "run@critical_path",
    )
    assert values(empty, *fields) == [2.5, 99, 4, 9.0, 6.5]


@pytest.mark.parametrize("batches", [[[0, 1, 2, 3]], [[0], [1], [2], [3]], [[3, 2], [1], [0]]])
def test_events_form_the_same_runs_in_any_order(empty, tmp_path, batches):
    (tmp_path / "in").mkdir()
    for number, batch in enumerate(batches):
        path = tmp_path / "in" / f"{number}.jsonl"
        path.write_text("".join(json.dumps(samples.EVENTS[index]) + "\n" for index in batch))
        empty.add(path)
    assert empty.add(tmp_path / "in").skipped == 2
    assert [(row.name, row["load@duration"]) for row in empty.runs("load@duration")] == [
        ("top", 4),
        ("other", None),
    ]
    assert values(empty, "clean@rows") == [7]
    assert runs_by_name(empty.lineage("raw", "down", across_runs=True))["chart"] == "1"
    empty.reconstruct(output=tmp_path / "out")
    assert differences(tmp_path / "in", tmp_path / "out") == ({}, len(batches))


def test_a_late_event_shows_that_two_runs_are_one(empty):
    empty.add(samples.event("grandchild", "leaf", "START", 2, "child"))
    empty.add(samples.event("top", "dag", "START", 0))
    report = empty.add(samples.event("child", "load", "START", 1, "top"))
    assert (str(empty.runs().runs), "now part of" in report.notices[-1]) == ("0", True)
    assert len(empty.reconstruct().documents) == 3


def fresh_run(sample):
    """A run of an engine that has no profile, and mints every identifier."""
    step, source, result = (uuid.uuid4().hex for _ in range(3))
    made = document(f"{result} wasGeneratedBy {step}", activity={step: {"prov:label": "align"}})
    return made | {
        "used": {
            "_:u": {
                "prov:activity": f"ex:{step}",
                "prov:entity": f"ex:{source}",
                "prov:role": sample,
            }
        }
    }


def test_the_general_rule_names_by_label_and_port():
    with summarized([fresh_run("reads"), fresh_run("reads")]) as summary:
        assert {node.name: node.run_count for node in summary.nodes()} == {
            "align": 2,
            "align/reads": 2,
            "align/out": 2,
        }


def test_little_merged_brings_a_suggestion(empty):
    runs = [
        document(activity={f"job{n}_{k}": {"prov:label": f"step{k}"} for k in range(3)})
        for n in range(9)
    ]
    (notice,) = empty.add(runs).notices
    assert "27 nodes gave 27 supernodes" in notice
    assert "--key label gives 3" in notice


def test_nipype_steps_take_the_label_of_their_node_and_enclose_nothing():
    def bundle(step):
        usage = {"prov:activity": f"niiri:{step}", "prov:entity": "niiri:" + "f" * 31 + "0"}
        return {
            "activity": {f"niiri:{step}": {"prov:label": "BET"}},
            "used": {"_:u": usage | {"nipype:inPort": "in_file"}},
        }

    a, b, first, second = (f"niiri:{uuid.uuid4().hex}" for _ in range(4))
    run = {
        "prefix": {"niiri": "http://iri.nidash.org/", "nipype": "http://nipy.org/nipype/terms/"},
        "activity": {a: {"prov:label": "BET_head"}, b: {"prov:label": "BET_again"}},
        "wasStartedBy": {"_:s": {"prov:activity": b, "prov:starter": a}},
        "wasGeneratedBy": {
            "_:1": {"prov:entity": first, "prov:activity": a},
            "_:2": {"prov:entity": second, "prov:activity": b},
        },
        "bundle": {first: bundle(uuid.uuid4().hex), second: bundle(uuid.uuid4().hex)},
    }
    with summarized([run]) as summary:
        steps = [node.name for node in summary.nodes(kind="activity")]
        assert steps == ["BET_again", "BET_head", "node:BET_again", "node:BET_head"]
        assert len(summary.nodes("BET_head/in_file")) == 1
