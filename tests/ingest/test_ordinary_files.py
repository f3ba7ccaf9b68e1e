"""Files as people really have them. The cases in `tests/data/cases/reading` hold more."""

import json
import ntpath
import subprocess

import pytest

import sgprov
from sgprov.locks import lies_within
from sgprov.reconstruct.free_paths import Paths
from tests import samples
from tests.helpers import (
    COMMAND,
    DATA,
    EX,
    EXAMPLE_RUNS,
    differences,
    document,
    in_process,
    names,
    run,
    summarized,
)

PROV = "http://www.w3.org/ns/prov#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
RDF_XML = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE rdf:RDF [<!ENTITY ex "{EX}">]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="{PROV}" xmlns:ex="{EX}">
  <Entity rdf:about="&ex;out" ex:note="é &lt;&#13;">
    <ex:title xml:lang="de"> two
    lines </ex:title>
    <o:size xmlns:o="urn:other:" rdf:datatype="http://www.w3.org/2001/XMLSchema#int">01</o:size>
    <wasGeneratedBy><Activity><used rdf:resource="in.txt"/></Activity></wasGeneratedBy>
  </Entity>
</rdf:RDF>"""


def labelled(path, text, encoding):
    written = document(entity={"a": {"prov:label": text}})
    path.write_bytes(json.dumps(written, ensure_ascii=False).encode(encoding))
    return path


def label(summary):
    return summary.attributes("a")[0].value


@pytest.mark.parametrize(
    "text", ["café", "Größe \u2013 5 €", "l\u2019été à Noël", "ação", "päälle 5 µm²", "År"]
)
def test_western_text_is_read_and_its_encoding_named(empty, tmp_path, text):
    (notice,) = empty.add(labelled(tmp_path / "a.json", text, "cp1252")).notices
    assert (label(empty), "Windows-1252" in notice) == (text, True)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("проба", "cp1251"),
        ("pomiar długi", "cp1250"),
        ("データ", "shift-jis"),
        ("Zürich", "mac-roman"),
        ("Zürich", "cp850"),
    ],
)
def test_other_encodings_must_be_named(empty, tmp_path, text, encoding):
    path = labelled(tmp_path / "a.json", text, encoding)
    with pytest.raises(sgprov.RejectedError, match=r"a\.json, line 1.*in doubt.*--encoding"):
        empty.add(path)
    empty.add(path, encoding=encoding)
    assert (label(empty), empty.verify(path, encoding=encoding).ok) == (text, True)


def test_rdf_xml_comes_back(empty, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.rdf").write_bytes(RDF_XML.encode("latin-1"))
    empty.add(tmp_path / "in")
    assert "in.txt" in names(empty.lineage("out"))
    assert empty.verify(tmp_path / "in").ok
    (tmp_path / "in" / "a.rdf").write_text(RDF_XML.replace("ISO-8859-1", "UTF-8"), encoding="utf-8")
    empty.reconstruct(output=tmp_path / "out")
    assert differences(tmp_path / "in", tmp_path / "out") == ({}, 1)
    assert "wasGeneratedBy" in empty.reconstruct(to="provn").documents[0].text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RDF_XML[:-30], "invalid XML"),
        (RDF_XML.replace(f'"{EX}">', 'SYSTEM "other.txt">'), "external or long"),
        (RDF_XML.replace("]>", f'<!ENTITY big "{"&ex;" * 200}">]>'), "external or long"),
    ],
)
def test_bad_rdf_xml(empty, tmp_path, text, message):
    (tmp_path / "a.rdf").write_bytes(text.encode("latin-1"))
    with pytest.raises(sgprov.RejectedError, match=message):
        empty.add(tmp_path / "a.rdf")


def test_only_what_surely_is_provenance_fails_a_command(tmp_path):
    folder, db = tmp_path / "in", tmp_path / "s.sgprov"
    folder.mkdir()
    (folder / "run.provn").write_text(samples.PROV_N)
    (folder / "settings.json").write_text('{"theme": "dark",')
    for code, name in ((0, "settings.json"), (1, "cut.json")):
        for done in (in_process("summarize", folder, "-o", db), in_process("verify", db, folder)):
            assert (done.returncode, name in done.stdout + done.stderr) == (code, True)
        (folder / "cut.json").write_text('{"entity": {"ex:a"')


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.json",
            json.dumps(document("a used b", entity={"b": {"prov:value": 3}}))
            .replace("prov:", "p:")
            .replace('"ex":', f'"p": "{PROV}", "ex":'),
        ),
        (
            "a.provn",
            f"document prefix p <{PROV}> prefix ex <{EX}> "
            "entity(ex:b, [p:value=3]) used(ex:a, ex:b, -) endDocument",
        ),
        (
            "a.xml",
            f'<p:document xmlns:p="{PROV}" xmlns:ex="{EX}">'
            '<p:entity p:id="ex:b"><p:value>3</p:value></p:entity>'
            '<p:used><p:activity p:ref="ex:a"/><p:entity p:ref="ex:b"/></p:used></p:document>',
        ),
        ("a.ttl", f"@prefix : <{PROV}> . @prefix ex: <{EX}> . ex:a :used ex:b . ex:b :value 3 ."),
    ],
)
def test_any_prefix_may_stand_for_prov(empty, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    empty.add(tmp_path / name)
    assert names(empty.lineage("a")) == {"ex:a", "ex:b"}
    assert len(empty.runs(where="b = 3")) == 1
    assert empty.verify(tmp_path / name).ok
    assert (
        empty.reconstruct(to="trig" if name == "a.provn" else "provn")
        .documents[0]
        .text.count("used")
        == 1
    )


def test_a_name_that_was_once_cut_or_shared_still_selects(empty):
    empty.add(DATA / "cases/names/long-step-names/in", DATA / "cases/names/shared-input/in")
    steps = [node.name for node in empty.nodes("*.M*", kind="activity")]
    assert [node.name for node in empty.nodes(steps[0][:100])] == steps
    assert {n.name for n in empty.nodes(steps[0][:100] + "/out")} == {f"{s}/out" for s in steps}
    files = {row.file for row in empty.lineage("annotate/in", depth=0, instances=True)}
    assert files == {"reference.fa", "genes.gff"}


def test_spellings_of_one_value_do_not_differ():
    values = [(5, "True", "1.10"), (5.0, "true", "1.1")]
    runs = [document(entity={"a": {"ex:n": n, "ex:t": t, "ex:v": v}}) for n, t, v in values]
    with summarized(runs) as summary:
        assert {row.field for row in summary.diff(0, 1)} == {"ex:a@ex:v"}
        assert len(summary.runs(where="a@t = TRUE")) == 2


def test_pegasus_writes_the_month_first(empty):
    trace = json.loads(json.dumps(samples.WFFORMAT))
    trace["workflow"]["execution"]["executedAt"] = "12-19-20T04:58:50Z"
    empty.add(trace)
    assert empty.runs()[0].start == "2020-12-19T04:58:50Z"


@pytest.mark.parametrize(
    ("platform", "expected"),
    [
        ("linux", ["Run/a.json", "run/a.json", "Run/A.json", "aux.json", "a:b./c"]),
        ("darwin", ["Run/a.json", "run~2/a.json", "Run/A~2.json", "aux.json", "a:b./c"]),
        ("win32", ["Run/a.json", "run~2/a.json", "Run/A~2.json", "_aux.json", "a_b_/c"]),
    ],
)
def test_rebuilt_files_do_not_collide(platform, expected):
    wanted = ["Run/a.json", "run/a.json", "Run/A.json", "aux.json", "a:b./c"]
    assert list(map(Paths(platform).claim, wanted)) == expected


def test_paths_on_two_drives(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("os.path", ntpath)
        found = [
            lies_within(path, r"C:\Data") for path in (r"c:\data\a", r"D:\Data\a", r"C:\Data2")
        ]
    assert found == [True, False, False]


def test_windows_leaves_wildcards_to_the_program(empty, tmp_path, monkeypatch):
    for name in ("r1.provn", "r2.provn"):
        (tmp_path / name).write_text(samples.PROV_N)
    monkeypatch.setattr(
        "sgprov.ingest.sources.names.sys", type("Windows", (), {"platform": "win32"})
    )
    assert len(empty.add(tmp_path / "r*.provn").added) == 2


def test_workers_that_are_spawned_and_a_console_without_unicode(tmp_path):

    script = (
        "import sys, types, sgprov.change.workers as w, sgprov.change.preparing.chunks as c\n"
        "w.sys, c._MOST_BYTES = types.SimpleNamespace(platform='darwin'), 400_000\n"
        "from sgprov.cli import main; main()"
    )
    db = str(tmp_path / "s.sgprov")
    subprocess.run(
        [COMMAND[0], "-c", script, "summarize", EXAMPLE_RUNS, "-o", db, "-j", "2"], check=True
    )
    shown = run("lineage", db, "report.txt", "--runs", 29, env={"PYTHONIOENCODING": "cp1252"})
    assert ("` generated by rank" in shown.stdout, shown.stdout.isascii()) == (True, True)


TURTLE = f"@prefix prov: <{PROV}> . @prefix ex: <{EX}> . @prefix rdfs: <{RDFS}> . "
XMLNS = f'xmlns:prov="{PROV}" xmlns:ex="{EX}" '
XMLNS += 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"'


@pytest.mark.parametrize(
    "text",
    [
        TURTLE + "ex:a prov:qualifiedInfluence [a prov:Usage; prov:entity ex:b] .",
        TURTLE + "ex:made rdfs:subPropertyOf prov:generated . ex:b ex:made ex:a .",
        'VERSION "1.2"\n' + TURTLE + "ex:a prov:used ex:b .",
        f'<prov:Activity {XMLNS} rdf:about="{EX}a"><prov:used rdf:resource="{EX}b"/>'
        "<ex:documentation>text</ex:documentation></prov:Activity>",
        f'<prov:document {XMLNS}><prov:used><prov:activity prov:ref="ex:a"/>'
        '<prov:entity prov:ref=" ex:b "/></prov:used><prov:other><rdf:RDF /></prov:other>'
        "</prov:document>",
    ],
)
def test_less_usual_ways_to_state_an_edge(empty, tmp_path, text):
    (tmp_path / "run").write_text(text)
    empty.add(tmp_path / "run")
    assert names(empty.lineage("a")) == {"ex:a", "ex:b"}
    assert empty.verify(tmp_path / "run").ok


def test_a_crate_with_a_failed_step_and_a_list_of_lists(empty):
    failed = {"@id": "http://schema.org/FailedActionStatus"}
    graph = [
        {"@id": "#a", "@type": "CreateAction", "name": "fit", "object": {"@id": "#v"}},
        {"@id": "#c", "@type": "ControlAction", "object": {"@id": "#a"}, "actionStatus": failed},
        {"@id": "#v", "@type": "PropertyValue", "value": [[{"@id": "f.txt"}], [{"@id": "g.txt"}]]},
    ]
    empty.add({"@context": "https://w3id.org/ro/crate/1.1/context", "@graph": graph})
    rows = empty.lineage("f.txt", "down", instances=True)
    assert [row.outcome for row in rows if row.kind == "activity"] == ["failed"]
