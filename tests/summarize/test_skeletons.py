"""What is derived once for a skeleton is what each of its runs would have got by itself."""

import json
import random
import re
from collections import Counter, defaultdict
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sgprov.ingest.detect import read_document
from sgprov.ingest.limits import Limits
from sgprov.model.documents import Run
from sgprov.model.statements import note
from sgprov.summarize import block as blocks
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.terms import is_of_node, supernode_of
from tests import strategies as some

EXAMPLES = Path(__file__).parents[2] / "examples" / "runs"
EMPTY = "da39a3ee5e6b4b0d3255bfef95601890afd80709"
PREFIXES = {"ex": "http://example.org/", "id": "urn:uuid:", "data": "urn:hash::sha1:"}

# A plan is a document with holes such as $U1, for UUIDs, hashes, words and times.
ENTITIES = ["id:$U0", "id:$U1", "id:$U2", "id:$U3", "data:$H0", "data:$H1", "ex:out/a.txt"]
STEPS = ["id:$U4", "id:$U5", "id:$U6"]
PLANS = ["ex:$U7/fit", "ex:$U8/cut", "ex:sum"]
one = st.sampled_from
words, hashes, times = (one([f"${kind}{n}" for n in range(3)]) for kind in "WHT")
OF_ENTITIES = {
    "ex:basename": words,
    "ex:sha1": hashes,
    "prov:value": words,
    "prov:location": one(["/w/a.txt", "/w/$U0/a.txt", "/w/$U0", "/w/%61.txt"]),
    "prov:label": one(["table", "table/$U1"]),
    "prov:type": one(["ex:File", "prov:Plan"]),
    "ex:size": words,
}
OF_STEPS = {"prov:startTime": times, "prov:endTime": times, "prov:label": one(["fit", "cut"])}
# With most of these, the rules do look into a hole.
TRAPS = [
    *({"ex:basename": ["$W0", "$W1"]}, {"ex:sha1": ["$H0", "$H1"]}, {"prov:type": "$W0"}),
    *({"prov:value": '["/w/$W0"]'}, {"prov:value": "/w/a.txt"}, {"prov:location": "/w/x-$H0"}),
    *({"prov:type": ["ex:$U9/Table", "ex:$U8/Image"]}, {"prov:label": "a 20260101-1020:$H2"}),
    *({"prov:label": "2026-01-01T10:20:$H2"}, {"ex:status": "failed", "ex:rate": "$W0"}),
]
USUAL = {
    "U": [f"{n:08x}-0000-4000-8000-00000000000{n:x}" for n in range(12)],
    "H": [digit * 40 for digit in "1234"] + ["ab1" + "c" * 37],
    "W": ["b.txt", "c.txt", "7", "true"],
    "T": [f"2026-01-01T10:00:0{n}" for n in range(6)],
}
ODD = {
    "U": ["plain", USUAL["U"][10].upper()],
    "H": [EMPTY, "a" * 40, "1" * 32, "no"],
    "W": ["a.txt", "w/b.txt", "/w/a.txt", "", "{0}", "prov:Plan", "1" * 40],
    "T": ["2026-01-01T12:00:02+02:00", "2026-01-01T10:00:01.0", "1970-01-01T00:00:00", "soon"],
}


@st.composite
def plans(draw):
    def attributes(options):
        return {
            name: draw(options[name]) for name in draw(st.lists(one(list(options)), max_size=3))
        }

    def relation(first, sources, second, targets):
        pairs = draw(st.lists(st.tuples(one(sources), one(targets)), max_size=4))
        return {f"_:{first}{n}": {first: a, second: b} for n, (a, b) in enumerate(pairs)}

    plan = {
        "prefix": PREFIXES,
        "entity": {each: attributes(OF_ENTITIES) for each in ENTITIES},
        "activity": {each: attributes(OF_STEPS) for each in STEPS},
        "used": relation("prov:activity", STEPS, "prov:entity", ENTITIES),
        "wasGeneratedBy": relation("prov:entity", ENTITIES, "prov:activity", STEPS),
        "wasAssociatedWith": relation(
            "prov:activity", STEPS, "prov:plan", PLANS[draw(one([0, 1, 1])) :]
        ),
        "specializationOf": relation(
            "prov:specificEntity", ENTITIES[:4], "prov:generalEntity", ENTITIES[4:6]
        ),
        "hadMember": relation("prov:collection", ENTITIES[:2], "prov:entity", ENTITIES[2:]),
    }
    if trap := draw(st.none() | st.none() | one(TRAPS)):
        draw(one([*plan["entity"].values(), *plan["activity"].values()])).update(trap)
    return plan


def instance_of(plan, chance):
    """Fill the holes anew. Now and then one gets a text that a rule would tell from the others."""
    texts = {kind: chance.sample(own, len(own)) for kind, own in USUAL.items()}
    texts["T"] = sorted(texts["T"][:3])
    if chance.random() < 0.5:
        kind = chance.choice("UHWWT")
        texts[kind][chance.randrange(3)] = chance.choice(ODD[kind] + texts[kind][:3])
    shuffled = {k: dict(chance.sample(list(own.items()), len(own))) for k, own in plan.items()}
    return re.sub(r"\$([UHWT])(\d)", lambda m: texts[m[1]][int(m[2])], json.dumps(shuffled))


def run_of(text, notes=()):
    return Run("run", [read_document(text, ".json", Limits())], notes=list(notes))


def merged(runs):
    """Return what a block has of each run, less its members' numbers, and how many it derived."""
    block = blocks.Block()
    with mock.patch.object(blocks, "named_graph", wraps=blocks.named_graph) as deriving:
        for number, run in enumerate(runs):
            block.add(number, run, KeyRules())
    nodes, found = {}, defaultdict(Counter)
    for key, group in sorted(block.groups.items(), key=lambda pair: not is_of_node(*pair[0][:2])):
        for run, members, row in zip(*group, strict=True):
            if is_of_node(key.shape, key.layer):
                nodes[run, *members] = block.supernodes[supernode_of(*members)], key.shape, row
            found[run][key, row, *(nodes[run, max(each, ~each)] for each in members)] += 1
    for (source, relation, target, mode), own in block.links.items():
        for run in own:
            found[run][nodes[run, source], relation, nodes[run, target], mode] += 1
    for (member, word), own in block.marks.items():
        for run in own:
            found[run][nodes[run, member], word] += 1
    return [found[run] for run in range(len(runs))], deriving.call_count


def derivations_of(runs):
    found, count = merged(runs)
    ordered = [getattr(blocks.skeleton_of(run), "run", run) for run in runs]
    with mock.patch.object(blocks, "skeleton_of", return_value=None):
        is_same = found == merged(ordered)[0]
    assert is_same
    return count


@settings(max_examples=150)
@given(plans(), st.integers(0, 999))
def test_runs_of_one_plan(plan, seed):
    chance = random.Random(seed)
    derivations_of([run_of(instance_of(plan, chance)) for _ in range(12)])


@pytest.mark.parametrize(
    ("first", "second", "derivations"),
    [
        (("b.txt", "10:00:01", "10:00:02"), ("c.txt", "11:00:00", "11:00:00.5"), 1),
        (("b.txt", "10:00:01", "10:00:02"), ("a.txt", "10:00:01", "10:00:02"), 2),
        (("a.txt", "10:00:01", "10:00:02"), ("b.txt", "10:00:01", "10:00:02"), 2),
        (("a.txt", "10:00:01", "10:00:02"), ("a.txt", "10:00:02", "10:00:01"), 2),
        (("a.txt", "10:00:01", "10:00:02"), ("a.txt", "10:00:01", "11:00:00+02:00"), 2),
    ],
)
def test_a_name_or_a_time_that_decides_what_was_read(first, second, derivations):
    def run(name, made_at, read_at):
        content = {"ex:sha1": "1" * 40}
        document = {
            "prefix": PREFIXES,
            "entity": {
                "ex:made": {"prov:location": "/w/a.txt", **content},
                "ex:read": {"ex:basename": name, **content},
            },
            "activity": {
                "ex:cut": {"prov:endTime": f"2026-01-01T{made_at}"},
                "ex:fit": {"prov:startTime": f"2026-01-01T{read_at}"},
            },
            "wasGeneratedBy": {"_:1": {"prov:entity": "ex:made", "prov:activity": "ex:cut"}},
            "used": {"_:2": {"prov:activity": "ex:fit", "prov:entity": "ex:read"}},
        }
        return run_of(json.dumps(document))

    assert derivations_of([run(*first), run(*second)]) == derivations


@given(some.runs)
def test_runs_that_repeat(documents):
    derivations_of([run_of(json.dumps(each)) for each in documents * 2])


def test_real_runs_share_skeletons():
    runs = [run_of(path.read_text()) for path in sorted(EXAMPLES.rglob("*.json"))]
    assert derivations_of(runs) < len(runs)
    found = merged(runs)[0]
    with mock.patch.object(blocks, "skeleton_of", return_value=None):
        assert found == merged(runs)[0], "the order of the statements matters"


@pytest.mark.parametrize(
    ("entry", "derivations"),
    [({"command": "trim -q 30"}, 1), ({"cache": "2" * 32}, 1), ({"status": "permanentFail"}, 2)],
)
def test_a_log_that_differs(entry, derivations):
    text = min(EXAMPLES.rglob("*.json")).read_text()
    first = {"order": "0", "steps": "trim", "job": "trim", "status": "success"}
    first |= {"command": "trim -q 20", "cache": "1" * 32}
    runs = [run_of(text, [note("cwltool-log", **each)]) for each in (first, first | entry)]
    assert derivations_of(runs) == derivations
