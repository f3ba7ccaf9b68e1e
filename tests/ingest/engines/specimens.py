"""For each engine, a small run as it would leave it, for the conformance suite."""

import json
from collections.abc import Callable
from typing import NamedTuple

from sgprov.recording.document import document_of
from tests import projects, samples
from tests.helpers import DATA, document


class Specimen(NamedTuple):
    """`files` gives a run that differs with its number, by path. `version` is a text in them and
    one that states a version from the future, if the engine states any. `shows` is a text in the
    run's account or lineage that only the engine's own code brings about.
    """

    files: Callable[[int], dict[str, str]]
    shows: str
    version: tuple[str, str] | None = None


def prov(prefixes, **sections):
    def files(number):
        own = document("fit used in", entity={"in": {"ex:batch": number}})
        own["prefix"] |= prefixes
        for kind, records in sections.items():
            own[kind] = own.get(kind, {}) | records
        return {"run.json": json.dumps(own)}

    return files


def events(integration, name, processing="BATCH", **run_facets):
    def files(number):
        facet = {"jobType": {"integration": integration, "processingType": processing}}
        top = samples.event(f"top-{number}", "flow", "COMPLETE", 9)
        task = samples.event(f"id-{number}", name, "COMPLETE", 3, f"top-{number}", ["a"], ["b"])
        top["run"]["facets"] = run_facets
        top["job"]["facets"] = task["job"]["facets"] = facet
        return {"events.jsonl": f"{json.dumps(task)}\n{json.dumps(top)}\n"}

    return files


def research_object(number):
    log = f"[2026-03-01T10:00:00,000.000000Z] Resolved 'x' to 'file:///lab/study{number}.cwl'\n"
    text = (DATA / "six-formats" / "primary.cwlprov.json").read_text()
    return {
        "metadata/provenance/primary.cwlprov.json": text.replace("cwltool ", f"cwltool {number}"),
        "metadata/logs/engine.1.txt": log,
    }


def named(value, path):
    return lambda number: {path: json.dumps(value | {"name": f"run {number}"})}


def snakemake(number):
    files = projects.snakemake(number)
    return {
        p: t.replace('{"rule"', '{"record_format_version": 6, "rule"') for p, t in files.items()
    }


_FUTURE_EVENTS = ('{"', '{"schemaURL": "https://openlineage.io/spec/9-0-0/", "')
_ADDS = "source='flow.append_data', relation='inferred'"


def cromwell(number):
    return {"metadata.json": (DATA / "cromwell" / f"run{number - 1}.json").read_text()}


def recorded(number):
    first = {"workflow": "fit", "time": number, "command": "fit.py", "parameters": {"n": number}}
    end = {"is": "end", "time": 9, "outcome": "failed", "error": "no room"}
    return {"run.json": json.dumps(document_of([first, end]))}


SPECIMENS = {
    "cromwell": Specimen(cromwell, "score/size"),
    "self-recorded": Specimen(recorded, "no room"),
    "airflow": Specimen(
        events("AIRFLOW", "flow.load", airflowState={"tasksState": {"load": "skipped"}}),
        "outcome='skipped'",
        _FUTURE_EVENTS,
    ),
    "cwltool": Specimen(research_object, "workflow='study1'"),
    "dbt": Specimen(projects.dbt, "model.shop.orders", ("manifest/v12", "manifest/v99")),
    "dvc": Specimen(lambda n: projects.dvc(auc=n), "command='score'", ("'2.0'", "'9.0'")),
    "esmvaltool": Specimen(
        prov({"r": "https://www.esmvaltool.org/recipe"}, entity={"r:recipe_sea.yml": {}}),
        "workflow='recipe_sea'",
    ),
    "nextflow": Specimen(lambda n: projects.nextflow(f"s{n}"), "'s1'", ("v1beta1", "v9")),
    "nipype": Specimen(
        prov(
            {"nipype": "http://nipy.org/nipype/terms/"},
            entity={"ex:b": {}},
            activity={"ex:node": {"prov:label": "smooth"}},
            wasGeneratedBy={"_:g": {"prov:entity": "ex:b", "prov:activity": "ex:node"}},
            bundle={"ex:b": {"activity": {"ex:work": {}}}},
        ),
        "node:smooth",
    ),
    "rdtlite": Specimen(
        prov(
            {"rdt": "https://github.com/End-to-end-provenance/"},
            activity={"rdt:p1": {"rdt:name": "plot"}},
        ),
        "name='plot'",
    ),
    "ro-crate": Specimen(
        named(samples.CRATE, "ro-crate-metadata.json"), "plan:", ("crate/1.", "crate/9.")
    ),
    "snakemake": Specimen(snakemake, "name='make'", ('version": 6', 'version": 99')),
    "spark": Specimen(events("SPARK", "flow.append_data"), _ADDS, _FUTURE_EVENTS),
    "taverna": Specimen(
        prov(
            {"t": "http://ns.taverna.org.uk/2011/run/"},
            activity={"t:r": {"prov:label": "Workflow run of Blast"}},
        ),
        "workflow='Blast'",
    ),
    "wfformat": Specimen(
        named(samples.WFFORMAT, "trace.json"), "workflow='run 1'", ('Version": "1', 'Version": "9')
    ),
    "wings": Specimen(
        prov(
            {"opmw": "http://www.opmw.org/ontology/"},
            entity={"opmw:Account/a": {"opmw:correspondsToTemplate": "http://x.org/Cluster"}},
        ),
        "workflow='Cluster'",
    ),
    "yprov": Specimen(
        prov(
            {"prov4wfs": "http://example.org/prov4wfs#"},
            activity={"ex:t": {"prov:label": f"sum-{'0a1b2c3d' * 4}_3"}},
        ),
        "name='sum'",
    ),
    "openlineage": Specimen(events("ANY", "flow.load"), "workflow='flow'", _FUTURE_EVENTS),
}
