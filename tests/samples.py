"""Small documents in each format that is not PROV-JSON, with the corners of that format."""

import json

PROV_N = r'''document
  default <http://example.org/default/>
  prefix ex <http://example.org/>
  // a comment
  entity(ex:a\=b, [prov:label="tab\there", ex:n=3, ex:t="1" %% xsd:int,
    ex:l="chat"@fr, ex:q='ex:x'])
  entity(plain, [ex:long="""two
lines"""])
  activity(ex:run, 2026-01-01T00:00:00.123456789+02:00, -)
  used(ex:u1; ex:run, ex:a\=b, -, [prov:role='ex:input'])
  wasGeneratedBy(plain, ex:run, -)
  wasRevisionOf(plain, ex:old)
  prov:derivedByInsertionFrom(ex:d2, ex:d1, {("k", ex:a\=b)})
  entity(ex:quoted,[ex:z = 'ex:it\'s', ex:a = 'ex:b'])
  ex:extension(ex:run, 1, "x")
  bundle ex:b
    prefix ex <http://example.org/inner/>
    entity(ex:a)
  endBundle
endDocument
'''

PROV_XML = """<?xml version="1.0" encoding="UTF-8"?>
<p:document xmlns:p="http://www.w3.org/ns/prov#" xmlns:ex="http://example.org/"
    xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <p:entity p:id="ex:café" ex:note="extra">
    <p:label xml:lang="fr">café &amp; &lt;thé&gt;</p:label>
    <ex:size xsi:type="xsd:int">3</ex:size>
    <ex:tree><ex:leaf a="1">x</ex:leaf></ex:tree>
  </p:entity>
  <p:person p:id="ex:someone"/>
  <p:used xmlns:own="http://example.org/own/">
    <p:activity p:ref="own:run"/><p:entity p:ref="ex:café"/></p:used>
  <p:other><ex:anything/></p:other>
  <p:bundleContent p:id="ex:b"><p:entity p:id="ex:inner"/></p:bundleContent>
</p:document>
"""

TRIG = """@prefix prov: <http://www.w3.org/ns/prov#> .
@prefix ex: <http://example.org/> .
<../out.txt> prov:wasGeneratedBy ex:run ;
    prov:qualifiedGeneration [ prov:activity ex:run ; prov:hadRole ex:result ] ;
    ex:size 1.50, "1"^^ex:unit, "un"@fr .
<#in> prov:wasUsedBy ex:run .
ex:unrelated ex:list (1 2) .
ex:b { ex:x a prov:Entity . }
"""

N_QUADS = """<http://example.org/a> <http://www.w3.org/ns/prov#used> _:x <http://example.org/g> .
_:x <http://example.org/text> "a \\"quoted\\" line\\n" .
"""

JSON_LD = {
    "@context": {"prov": "http://www.w3.org/ns/prov#", "ex": "http://example.org/"},
    "@graph": [{"@id": "ex:out", "prov:wasDerivedFrom": {"@id": "ex:in"}, "ex:n": [1, 2.50]}],
}

PROV_JSONLD = {
    "@context": [
        {"ex": "http://example.org/"},
        "https://openprovenance.org/prov-jsonld/context.jsonld",
    ],
    "@graph": [
        {"@type": "Entity", "@id": "ex:out", "label": [{"@value": "result"}]},
        {"@type": "Generation", "entity": "ex:out", "activity": "ex:run"},
    ],
}


def _ref(identifier):
    return {"@id": identifier}


CRATE = {
    "@context": "https://w3id.org/ro/crate/1.1/context",
    "@graph": [
        {"@id": "ro-crate-metadata.json", "about": _ref("./")},
        {"@id": "./", "@type": "Dataset", "mainEntity": _ref("flow.cwl")},
        {"@id": "flow.cwl", "hasPart": [_ref("#sort")], "input": [_ref("#text"), _ref("#reverse")]},
        {
            "@id": "#sort",
            "name": "sort",
            "input": _ref("#sort/lines"),
            "output": _ref("#sort/sorted"),
        },
        {
            "@id": "#whole",
            "@type": "CreateAction",
            "instrument": _ref("flow.cwl"),
            "object": [_ref("in.txt"), _ref("#flag")],
            "result": _ref("out.txt"),
            "agent": _ref("#operator"),
        },
        {
            "@id": "#step",
            "@type": "CreateAction",
            "instrument": _ref("#sort"),
            "object": _ref("in.txt"),
            "result": _ref("out.txt"),
            "startTime": "2026-01-01T10:00:00Z",
            "endTime": "2026-01-01T10:00:02.5Z",
            "actionStatus": "http://schema.org/CompletedActionStatus",
        },
        {"@id": "in.txt", "@type": "File", "exampleOfWork": [_ref("#text"), _ref("#sort/lines")]},
        {
            "@id": "out.txt",
            "@type": "File",
            "exampleOfWork": _ref("#sort/sorted"),
            "sha1": "ab" * 20,
        },
        {
            "@id": "#flag",
            "@type": "PropertyValue",
            "exampleOfWork": _ref("#reverse"),
            "value": True,
        },
        {
            "@id": "#operator",
            "@type": "Organization",
            "name": "the lab",
            "a.b": {"": [[], {}, None]},
        },
    ],
}

WFFORMAT = {
    "name": "pair",
    "schemaVersion": "1.5",
    "workflow": {
        "specification": {
            "tasks": [
                {
                    "id": "ID1",
                    "name": "a_ID1",
                    "parents": [],
                    "children": ["ID2"],
                    "outputFiles": ["x.dat"],
                },
                {
                    "id": "ID2",
                    "name": "b_ID2",
                    "parents": ["ID1"],
                    "inputFiles": ["x.dat"],
                    "outputFiles": ["y.dat"],
                },
            ],
            "files": [{"id": "x.dat", "sizeInBytes": 10}, {"id": "y.dat", "sizeInBytes": 20}],
        },
        "execution": {
            "makespanInSeconds": 9.0,
            "tasks": [
                {
                    "id": "ID1",
                    "runtimeInSeconds": 2.5,
                    "command": {"program": "fetch"},
                    "machines": ["m1"],
                },
                {
                    "id": "ID2",
                    "runtimeInSeconds": 4,
                    "memoryInBytes": 99,
                    "command": {"program": "align"},
                },
            ],
            "machines": [{"nodeName": "m1", "cpu": {"coreCount": 4}}],
        },
    },
}


def event(run, job, state, second, parent=None, inputs=(), outputs=()):
    facets = (
        {"parent": {"run": {"runId": parent}, "job": {"namespace": "n", "name": "dag"}}}
        if parent
        else {}
    )
    return {
        "eventType": state,
        "eventTime": f"2026-01-01T10:00:{second:02}Z",
        "run": {"runId": run, "facets": facets},
        "job": {"namespace": "n", "name": job},
        "inputs": [{"namespace": "db://host", "name": name} for name in inputs],
        "outputs": [
            {"namespace": "db://host", "name": name, "facets": {"stats": {"rows": 7}}}
            for name in outputs
        ],
    }


EVENTS = [
    event("child", "load", "COMPLETE", 5, "top", ["raw"], ["clean"]),
    event("other", "report", "COMPLETE", 9, None, ["clean"], ["chart"]),
    event("child", "load", "START", 1, "top"),
    event("top", "dag", "START", 0),
]

FILES = {
    "notation.provn": PROV_N,
    "markup.xml": PROV_XML,
    "graphs.trig": TRIG,
    "quads.nq": N_QUADS,
    "linked.jsonld": json.dumps(JSON_LD),
    "native.jsonld": json.dumps(PROV_JSONLD),
    "crate/ro-crate-metadata.json": json.dumps(CRATE),
    "trace.json": json.dumps(WFFORMAT),
    "events.jsonl": "".join(json.dumps(each) + "\n" for each in EVENTS),
    "array.json": json.dumps([event("third", "report", "START", 1)]),
    "single.json": json.dumps(event("third", "report", "COMPLETE", 2)),
}


def write_all(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder
