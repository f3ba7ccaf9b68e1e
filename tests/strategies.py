"""One strategy for sets of PROV-JSON runs.

Few identifiers and fewer labels make runs overlap and repeat keys. Records repeat, lack ends, name
undeclared nodes, form cycles and lie in bundles.
"""

from hypothesis import strategies as st

from tests.helpers import EX

ENTITIES = [f"ex:e{n}" for n in range(4)]
ACTIVITIES = [f"ex:a{n}" for n in range(3)]
AGENTS = ["ex:g0"]
MAIN = "ex:main"
HASHES = ["1" * 40, "2" * 40, "da39a3ee5e6b4b0d3255bfef95601890afd80709"]

RELATIONS = {
    "used": (("activity", [*ACTIVITIES, MAIN]), ("entity", ENTITIES)),
    "wasGeneratedBy": (("entity", ENTITIES), ("activity", [*ACTIVITIES, MAIN])),
    "wasDerivedFrom": (("generatedEntity", ENTITIES), ("usedEntity", ENTITIES)),
    "wasInformedBy": (("informed", ACTIVITIES), ("informant", ACTIVITIES)),
    "hadMember": (("collection", ENTITIES), ("entity", ENTITIES)),
    "wasAssociatedWith": (("activity", ACTIVITIES), ("agent", AGENTS)),
    "wasStartedBy": (("activity", ACTIVITIES), ("starter", [MAIN])),
}

look_alikes = st.one_of(
    st.sampled_from(
        [1, 1.0, True, "1", "01", "", -0.0, 2**70, None, "2026-01-01T00:00:00.10+00:00"]
    ),
    st.sampled_from(
        [{"$": "1", "type": "xsd:int"}, {"$": "1", "lang": "en"}, {"$": 1, "type": "xsd:int"}]
    ),
    st.uuids().map(str),
    st.text(max_size=6),
)
times = st.sampled_from(
    ["2026-01-01T10:00:00Z", "2026-01-01T12:00:05+02:00", "2026-01-01T10:00:09Z"]
)


@st.composite
def records(draw, labels, **optional):
    optional |= {
        "prov:label": st.sampled_from(labels),
        "ex:n": st.integers(0, 3) | st.lists(st.integers(0, 3), min_size=2, max_size=2),
        "ex:any": look_alikes | st.lists(look_alikes, max_size=3),
    }
    return draw(st.fixed_dictionaries({}, optional=optional))


@st.composite
def documents(draw):
    top, bundle = {"prefix": {"ex": EX}}, {}
    declared = {
        "entity": (ENTITIES, records(["data", "file"], **{"ex:sha1": st.sampled_from(HASHES)})),
        "activity": (
            ACTIVITIES,
            records(["step", "task"], **{"prov:startTime": times, "prov:endTime": times}),
        ),
        "agent": (AGENTS, records(["who"])),
    }
    for kind, (identifiers, record) in declared.items():
        for identifier, own in draw(
            st.dictionaries(st.sampled_from(identifiers), record, min_size=1)
        ).items():
            top.setdefault(kind, {})[identifier] = (
                [own, own] if draw(st.integers(0, 7)) == 7 else own
            )
    for number in range(draw(st.integers(0, 12))):
        relation = draw(st.sampled_from([*RELATIONS, "used", "wasGeneratedBy"]))
        ends = RELATIONS[relation][: 1 if draw(st.integers(0, 9)) == 9 else 2]
        record = {f"prov:{name}": draw(st.sampled_from(choices)) for name, choices in ends}
        record |= draw(st.fixed_dictionaries({}, optional={"ex:w": st.integers(0, 2)}))
        scope = bundle if draw(st.integers(0, 5)) == 5 else top
        scope.setdefault(relation, {})[f"_:r{number}"] = record
    return top | ({"bundle": {"ex:bundle": bundle}} if bundle else {})


runs = st.lists(documents(), min_size=1, max_size=6)
keys = st.sampled_from(["label", "id", "label"])
any_keys = st.sampled_from(["default", "id", "label", "type", "ex:any", "entity=n"])
block_rows = st.sampled_from([1, 40, 10_000])
