"""Real runs of real engines. These tests need SGPROV_CORPUS."""

import json
import statistics
from collections import defaultdict

import prov.model
import pytest

import sgprov
from sgprov.compress.runset import union
from sgprov.queries.snapshot.graph import Follow
from sgprov.queries.snapshot.instances import shared, united, without
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.traversal import walk
from sgprov.summarize.terms import supernode_of
from tests import same_document
from tests.helpers import differences, names

RUN_DIRS = {"wings": "*/ACCOUNT*", "esmvaltool": "*/recipe_*"}


@pytest.fixture(scope="module")
def sweep(corpus, tmp_path_factory):
    with sgprov.open(tmp_path_factory.mktemp("sweep") / "s.sgprov", "a") as summary:
        summary.add(corpus / "cwl-sweep", jobs=2)
        yield summary


def test_the_sweep(sweep, corpus, tmp_path):
    info = sweep.info()
    assert (info.run_count, info.supernodes <= 70, info.bytes < 0.6 * 1_870_000) == (
        800,
        True,
        True,
    )
    assert str(sweep.runs(where="count_fuzzy").runs) == "0-798:3"
    assert str(sweep.runs(where="min_length = 16").runs) == "2-797:5"
    assert (len(sweep.runs(where="qc")), sweep.nodes("trim")[0].instances) == (550, 2807)
    assert {n.name: str(n.runs) for n in sweep.lineage("adapters_v2.txt", "down").nodes}[
        "rank/out"
    ] == "150-419"
    below = {
        node.name: (node.run_count, node.instances)
        for node in sweep.lineage("sample03.txt", "down").nodes
    }
    assert below["trim"] == below["screen"] == (230, 230)
    assert len(sweep.variants()) == 4
    assert "adapters_v" in sweep.diff("0-149", "150-419")[0].name
    groups = sweep.stats("trim/reads@basename", per="trim")
    assert (len(groups), sum(group["count"] for group in groups)) == (12, 2807)
    assert not sweep.check(sweep.schema())
    assert not sweep.check(sweep.schema(runs="0-99"), runs="100-149")
    assert len(sweep.view().encode()) < 1_000_000
    sweep.reconstruct(output=tmp_path)
    assert differences(corpus / "cwl-sweep", tmp_path) == ({}, 800)


@pytest.mark.parametrize(
    ("archive", "runs", "documents"),
    [
        ("cwlprov", 24, 26),
        ("taverna", 26, 26),
        ("wings", 17, 29),
        ("esmvaltool", 15, 54),
        ("other-engines", 6, 6),
        ("wfformat", 37, 37),
        ("ro-crate", 13, 13),
        ("openlineage", 21, 55),
    ],
)
def test_every_run_comes_back(corpus, empty, tmp_path, archive, runs, documents):
    report = empty.add(corpus / archive, run_dirs=RUN_DIRS.get(archive))
    assert (len(report.added), report.rejected) == (runs, ())
    empty.reconstruct(output=tmp_path / "out")
    assert differences(corpus / archive, tmp_path / "out") == ({}, documents)
    assert not empty.check(empty.schema())
    assert list(empty.reconstruct(0, to="provn").documents)


@pytest.mark.parametrize(
    "suffix", [".json", ".provn", ".provx", ".xml", ".ttl", ".trig", ".jsonld"]
)
def test_each_format_of_the_suites_by_itself(corpus, empty, tmp_path, suffix):
    files = sorted(file for file in (corpus / "prov-suites").rglob("*" + suffix) if file.is_file())
    assert empty.add(files).rejected == ()
    paths = empty.reconstruct(output=tmp_path / "out").paths
    faults = [
        same_document.difference(file, tmp_path / path)
        for file, path in zip(files, paths, strict=True)
    ]
    assert files
    assert [(file, fault) for file, fault in zip(files, faults, strict=True) if fault] == []


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("target", ["xml", "provn", "trig"])
def test_prov_reads_converted_documents(corpus, empty, target):
    files = sorted((corpus / "prov-suites" / "prov-python" / "json").glob("*.json"))
    empty.add(files)
    options = {"format": "rdf", "rdf_format": "trig"} if target == "trig" else {"format": target}
    unequal = []
    for file, converted in zip(files, empty.reconstruct(to=target).documents, strict=True):
        if converted.losses:
            continue
        read = prov.model.ProvDocument.deserialize(content=converted.text, **options)
        if target != "trig" and read != prov.model.ProvDocument.deserialize(str(file)):
            unequal.append(file.name)
    assert unequal == []


def test_the_first_provenance_challenge_agrees_across_formats(corpus, empty):
    files = sorted((corpus / "prov-suites").rglob("pc1.*"))
    for file in files:
        empty.add(file, name=file.name)
    found = empty.lineage("Atlas X Graphic")
    assert len(found.nodes) > 30
    assert {element.run_count for element in (*found.nodes, *found.edges)} == {len(files)}
    assert len(files) >= 4


def test_taverna_steps_are_named_by_processor(corpus, empty):
    empty.add(corpus / "taverna" / "workflow_80_version_2")
    steps = {node.name: node.run_count for node in empty.nodes(kind="activity")}
    assert (len(steps) <= 16, steps["NErecognize"], set(steps.values())) == (True, 10, {10})


def test_a_run_lasts_as_long_as_its_workflow(corpus, empty):
    empty.add(
        corpus / "taverna" / "workflow_80_version_2",
        corpus / "wings" / "Stemming",
        run_dirs="ACCOUNT*",
    )
    rows = empty.runs("run@duration")
    assert rows[0]["run@duration"] == 2.988
    assert all(0 <= row["run@duration"] < 3600 for row in rows[:-1])


def test_later_runs_add_only_what_differs(corpus, empty):
    empty.add(corpus / "wings" / "Stemming", run_dirs="ACCOUNT*")
    empty.add(corpus / "esmvaltool" / "zero-emission-commitment", run_dirs="recipe_*")
    assert {row.name for row in empty.diff(0, 1) if row.element == "node"} == {
        "COMPONENTLOVINSSTEMMER",
        "COMPONENTPORTERSTEMMER",
    }
    recipes = empty.variants(runs="recipe_*")
    assert [name for variant in recipes for name in variant.added if " " not in name] == [
        "software:esmvaltool==2.13.0"
    ]


def test_srasearch(corpus, empty):
    folder = corpus / "wfformat" / "srasearch"
    empty.add(folder)
    assert {node.name for node in empty.nodes(kind="activity")} == {
        "fasterq-dump",
        "bowtie2-build",
        "bowtie2",
        "merge",
    }
    bam = next(
        row.value for row in empty.attributes("bowtie2/out") if str(row.value).endswith(".bam")
    )
    reads = {
        row.label for row in empty.lineage(bam, instances=True) if row.name == "fasterq-dump/out"
    }
    assert {name.partition("_")[0] for name in reads} == {bam.removesuffix(".bam")}
    runtimes = defaultdict(list)
    for file in folder.glob("*.json"):
        for task in json.loads(file.read_text())["workflow"]["execution"]["tasks"]:
            runtimes[task["command"]["program"]].append(task["runtimeInSeconds"])
    mean = empty.stats(measure="avg(bowtie2@duration)")[0]["avg(bowtie2@duration)"]
    assert mean == pytest.approx(statistics.mean(runtimes["bowtie2"]))


def test_revsort_from_its_crate_and_from_cwlprov(corpus, empty):
    empty.add(
        corpus / "cwlprov/runcrate/revsort-run-1", corpus / "ro-crate/draft/revsort-run-1-crate"
    )
    assert {node.name: node.run_count for node in empty.nodes(kind="activity")} == {
        "main": 2,
        "rev": 2,
        "sorted": 2,
    }
    assert [(path.path, path.run_count) for path in empty.path("sorted", "rev")] == [
        (("sorted", "rev/output", "rev"), 2)
    ]
    assert "sorted" not in names(empty.lineage("rev"))


@pytest.mark.parametrize("name", ["taverna", "cwlprov", "ro-crate"])
def test_each_output_of_a_workflow_reaches_an_input_or_a_gap(corpus, empty, name):
    empty.add(corpus / name)
    checked = 0
    with empty._store.reading() as state:
        graph, runs = Snapshot(state).graph, state.runs
        ends = {"used": {}, "wasGeneratedBy": {}}
        for link in graph.links:
            workflow, entity = (link.source, link.target)[:: 1 if link.relation == "used" else -1]
            if link.relation in ends and workflow in graph.workflows:
                own = {entity: link.runs & graph.workflows[workflow]}
                ends[link.relation] = united(ends[link.relation], own)
        inputs = graph.stand_ins.traced(ends["used"])
        inputs = walk(graph, inputs, Follow(), "up", {}).reached
        causes = graph.steps(Follow(), "up") if name == "cwlprov" else {}
        empty_ports = {number for number, text in graph.names.items() if text.endswith(":None")}
        for member, own in ends["wasGeneratedBy"].items():
            own &= union(inputs.values())  # a workflow may have no input
            start = graph.stand_ins.traced({member: own})
            reached = walk(graph, start, Follow(), "up", {}).reached
            # So may a step: then the record is complete, and leads to no input.
            steps = {m: each for m, each in reached.items() if graph.kind_of(m) == "activity"}
            reading = {m: union(step.runs for step in each) for m, each in causes.items()}
            firsts = without(steps, reading) if causes else {}
            found = [shared(reached, each) for each in (inputs, firsts, *graph.gaps.values())]
            settled = union(each for places in found for each in places.values())
            assert own <= settled or supernode_of(member) in empty_ports, graph.name_of(member)
            checked += len(own)
    assert checked > len(runs) / 2


def test_a_complete_record_has_no_gap(corpus, empty):
    empty.add(corpus / "cwl-sweep")
    found = empty.lineage("*", "both")
    assert (found.run_count, found.gaps) == (800, ())
