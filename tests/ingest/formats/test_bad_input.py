import gzip
import json
import tempfile
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sgprov
from sgprov import RejectedError, SgprovError
from sgprov.ingest.limits import Limits
from sgprov.ingest.read import read_source
from sgprov.ingest.sources.files import File
from sgprov.ingest.sources.source import Candidate, Source
from sgprov.reconstruct.formats import TARGETS, read_back, write
from sgprov.reconstruct.rebuild import rebuild_block
from sgprov.store.packing.pack import pack
from sgprov.store.packing.unpack import view
from sgprov.summarize.block import Block
from sgprov.summarize.naming.keys import KeyRules
from tests import samples
from tests.helpers import DATA, document, names

ROOT_TAG = '<prov:document xmlns:prov="http://www.w3.org/ns/prov#">'
TURTLE_HEAD = "@prefix prov: <http://www.w3.org/ns/prov#> .\n"
LAUGHS = '<!DOCTYPE d [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", "", "the file is empty"),
        ("a.ttl", " \n", "the file is empty"),
        ("a.json", '{"entity":\n {"a": {', "line 2: invalid JSON: the file ends too early"),
        ("a.json", '{"entity":\n\n {,}}', "line 3: invalid JSON"),
        ("a.json", '{"entity": {"a": 5}}', 'entity "a" must be an object'),
        ("a.json", '{"name": 1}', "not provenance"),
        ("a.json", "{}", "not provenance"),
        ("a.provn", "document\nentity(a\nendDocument", "line 3: invalid PROV-N: expected ','"),
        ("a.provn", "document\nentity(a)", "is it truncated"),
        ("a.xml", ROOT_TAG + "\n<prov:entity>\n</prov:document>", "line 3: invalid XML"),
        ("a.ttl", TURTLE_HEAD + "<a> prov:used .", "line 2: invalid Turtle"),
        ("a.xml", LAUGHS + ROOT_TAG + "&b;</prov:document>", "never expanded"),
        (
            "a.xml",
            '<!DOCTYPE d [<!ENTITY e SYSTEM "a.txt">]>' + ROOT_TAG + "&e;</prov:document>",
            "never expanded",
        ),
        (
            "a.jsonld",
            '{"@context": "https://example.invalid/c", "@type": "http://www.w3.org/ns/prov#Entity"}',
            "never fetched",
        ),
        ("a.json", '{"entity": {"a": {"b": ' + "[" * 100_000, "200 levels"),
        ("a.xml", ROOT_TAG + "<a>" * 100_000, "200 levels"),
        ("a.ttl", TURTLE_HEAD + "<a> <b> " + "[ <c> " * 100_000, "200 levels"),
        ("a.provn", "document\nex:f" + "(" * 100_000, "200 levels"),
        (
            "a.json",
            json.dumps(samples.WFFORMAT | {"schemaVersion": "2.0"}),
            "WfFormat 2.0 is not supported",
        ),
        ("a.json", json.dumps(samples.CRATE | {"@graph": []}), "describes no run"),
        (
            "a.json",
            json.dumps(samples.CRATE).replace("crate/1.1", "crate/2.0"),
            "2.0 is not supported",
        ),
        (
            "a.json",
            json.dumps(samples.EVENTS[0] | {"schemaURL": "https://openlineage.io/spec/3-0-0/x"}),
            "not supported",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_the_message_names_file_place_and_cause(empty, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(RejectedError) as caught:
        empty.add(tmp_path / name)
    assert str(caught.value).startswith(str(tmp_path / name))
    assert message in str(caught.value)
    assert not empty.runs()


def test_limits_can_be_changed_and_a_bomb_is_not_held(empty, tmp_path):
    with gzip.open(tmp_path / "bomb.json.gz", "wb", 1) as stream:
        for _ in range(200):
            stream.write(b" " * 1_000_000)
    tracemalloc.start()
    with pytest.raises(RejectedError, match="limit of 150 MB"):
        empty.add(tmp_path / "bomb.json.gz", max_size=150)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60_000_000
    deep = document(entity={"a": {"ex:v": json.loads("[" * 250 + "]" * 250)}})
    with pytest.raises(RejectedError, match="--max-depth"):
        empty.add(deep)
    assert empty.add(deep, max_depth=300).added


@pytest.mark.parametrize(
    ("name", "encoding", "declared"),
    [
        ("a.xml", "utf-8-sig", "UTF-8"),
        ("a.XML", "utf-16", "UTF-16"),
        ("a.json", "utf-16-be", "UTF-16"),
        ("a.txt", "cp1252", "windows-1252"),
    ],
)
def test_files_as_people_save_them(empty, tmp_path, name, encoding, declared):
    text = samples.PROV_XML.replace("UTF-8", declared).replace("\n", "\r\n")
    (tmp_path / name).write_bytes(text.encode(encoding))
    empty.add(tmp_path / name)
    assert names(empty.lineage("run")) == {"own:run", "ex:café"}


def test_a_comment_ends_at_a_lone_carriage_return(empty, tmp_path):
    (tmp_path / "a.provn").write_bytes(b"// first\rdocument\r// second\rentity(a)\rendDocument\r")
    empty.add(tmp_path / "a.provn")
    assert [node.name for node in empty.nodes()] == ["a"]


SEEDS = [
    *samples.FILES.values(),
    *(file.read_text() for file in sorted((DATA / "quirks").glob("*.*"))),
]
SPLINTERS = [
    *"\"'\\<>()[]{},;:=@%-_ \n0",
    "null",
    "[]",
    "{}",
    '""',
    "\\ud800",
    "prov:",
    "xmlns",
    "@id",
    "_:",
    "1e999",
]


@st.composite
def mutated(draw):
    text = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 3))):
        start, other = (
            draw(st.randoms(use_true_random=True)).randrange(len(text) + 1) for _ in range(2)
        )
        patch = draw(st.sampled_from(["", text[other : other + 12], *SPLINTERS]))
        text = text[:start] + patch + text[start + draw(st.sampled_from([0, 0, 1, 3, 12])) :]
    return text


@st.composite
def regrafted(draw):
    """Valid JSON in which one value has been swapped for a value of any type."""
    value = json.loads(
        draw(st.sampled_from([seed for seed in SEEDS if seed[0] == "{" and "}\n{" not in seed]))
    )
    places, random = [], draw(st.randoms(use_true_random=True))
    pending = [value]
    for holder in pending:
        for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
            places.append((holder, key))
            pending += [holder[key]] if isinstance(holder[key], dict | list) else []
    (holder, key), (other, its_key) = random.choice(places), random.choice(places)
    stranger = json.loads(json.dumps(other[its_key]))
    holder[key] = draw(
        st.sampled_from([stranger, None, 1, "", "\ud800", [], {}, [[]], [{}], [1, {}], {"@id": 1}])
    )
    return json.dumps(value)


@settings(max_examples=settings().max_examples * 15)
@given(mutated() | regrafted(), st.sampled_from(TARGETS))
@example(r'{"entity": {"a": {"prov:la\ud800bel": "\ud800"}}}', "xml")
@example(r'{"entity": {"a": {"prov:label": "\ud800"}}}', "turtle")
def test_fuzzed_input_gives_a_run_that_comes_back_or_an_error(text, target):
    data = text.encode()
    source = Source("run", ((Candidate(File("run", size=len(data), data=data), ""),),), True)
    try:
        run = read_source(source, Limits()).run
    except SgprovError:
        return
    if run is None:  # a log of events
        with tempfile.TemporaryDirectory() as folder, sgprov.open(f"{folder}/s", "a") as summary:
            Path(folder, "log.json").write_bytes(data)
            rejected = summary.add(f"{folder}/log.json").rejected
            faults = summary.verify(f"{folder}/log.json").faults
            assert [each.fault for each in faults] == list(map(str, rejected))
        return
    block = Block()
    block.add(0, run, KeyRules())
    packed = view(pack(block))
    (rebuilt,) = rebuild_block(packed, packed.pool[0] | {0})
    original = rebuilt.documents[0]
    rebuilt.documents = [read_back(write(original).text, original.format)]
    rebuilt.documents[0].format = original.format
    assert rebuilt.digest() == run.digest()
    try:
        assert write(original, target).text is not None
    except SgprovError as error:
        assert "cannot be written as" in str(error)
