"""Strategies for sets of PROV-JSON runs.

Few identifiers and fewer labels make runs overlap and repeat keys. In `tangles`, records repeat,
lack ends, name undeclared nodes, form cycles and lie in bundles. `workflows` could have happened,
and leave implicit what engines do. In neither is an entity written twice, or read and then written.
"""

import json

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
TIMES = ["2026-01-01T10:00:00Z", "2026-01-01T12:00:05+02:00", "2026-01-01T10:00:09Z"]
times = st.sampled_from(TIMES)


@st.composite
def records(draw, labels, **optional):
    optional |= {
        "prov:label": st.sampled_from(labels),
        "ex:n": st.integers(0, 3) | st.lists(st.integers(0, 3), min_size=2, max_size=2),
        "ex:any": look_alikes | st.lists(look_alikes, max_size=3),
    }
    return draw(st.fixed_dictionaries({}, optional=optional))


def _is_rewrite(top, bundle, relation, record):
    """Tell whether a record would give its entity a second version."""
    if relation not in ("used", "wasGeneratedBy") or len(record.keys() - {"ex:w"}) < 2:
        return False

    def activities(kind):
        own = [each for scope in (top, bundle) for each in scope.get(kind, {}).values()]
        return {
            each["prov:activity"]
            for each in own + [record] * (kind == relation)
            if each.get("prov:entity") == record["prov:entity"] and "prov:activity" in each
        }

    def time(activity, which):
        own = top["activity"].get(activity, {})
        text = (own[0] if isinstance(own, list) else own).get(f"prov:{which}Time")
        return TIMES.index(text) if text else float("nan")

    readers, writers = activities("used"), activities("wasGeneratedBy")
    return len(writers) > 1 or any(
        reader == writer or time(reader, "end") < time(writer, "start")
        for reader in readers
        for writer in writers
    )


@st.composite
def tangles(draw):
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
        if _is_rewrite(top, bundle, relation, record):
            continue
        scope = bundle if draw(st.integers(0, 5)) == 5 else top
        scope.setdefault(relation, {})[f"_:r{number}"] = record
    return top | ({"bundle": {"ex:bundle": bundle}} if bundle else {})


class _Workflow:
    """Steps run one after another. Each file has a name of its own, and many are equal."""

    def __init__(self, draw):
        self.draw = draw
        self.document = {"prefix": {"ex": EX}, "entity": {}, "activity": {}}
        self.entities = self.document["entity"]
        self.members, self.ports = {}, {}
        self.there = []  # what a step can read by now
        self.count = 0

    def choose(self, *choices):
        return self.draw(st.sampled_from(choices))

    def some(self, choices):
        return self.draw(st.lists(st.sampled_from(choices), min_size=1, max_size=2, unique=True))

    def having(self, attribute):
        return [entity for entity in self.there if attribute in self.entities[entity]]

    def relate(self, relation, *ends, role=None):
        names = [f"prov:{name}" for name, _ in RELATIONS[relation]]
        record = dict(zip(names, ends, strict=True)) | ({"prov:role": role} if role else {})
        self.count += 1
        self.document.setdefault(relation, {})[f"_:r{self.count}"] = record

    def entity(self, record, members=()):
        entity = f"ex:e{len(self.entities)}"
        self.entities[entity] = record | self.choose(
            {}, {"prov:label": "data"}, {"prov:label": "file"}, {"ex:n": 1}
        )
        self.members[entity] = list(members)
        for member in members:
            self.relate("hadMember", entity, member)
        return entity

    def file(self, folder=None):
        name, content = f"f{len(self.entities)}.txt", {"ex:sha1": self.choose(*HASHES)}
        placed = {"prov:location": f"{folder or '/work'}/{name}"}
        spellings = [placed, placed | content]
        if not folder:
            spellings += [content, {"ex:basename": name} | content, {}]
        return self.entity(self.choose(*spellings))

    def folders(self):
        places = [self.entities[each]["prov:location"] for each in self.having("prov:location")]
        return [place for place in places if not place.endswith(".txt")]

    def thing(self):
        """Make a file, a list of files, or a directory that holds files by their paths alone."""
        kind = self.choose("file", "list", "directory", "inside")
        if kind == "list":
            return self.entity({}, [self.file() for _ in range(self.choose(1, 2))])
        if kind == "directory":
            return self.entity({"prov:location": f"/work/d{len(self.entities)}"})
        return self.file(self.choose(None, *self.folders()) if kind == "inside" else None)

    def copy(self, original):
        """Give something a second identifier, which may tell less of it."""
        record = self.entities[original]
        clues = {k: v for k, v in record.items() if k not in ("prov:label", "ex:n")}
        spellings = [clues]
        if "ex:sha1" in clues:
            content = {"ex:sha1": clues["ex:sha1"]}
            name = clues.get("prov:location", "").rpartition("/")[2] or "renamed.txt"
            spellings += [content, content | {"ex:basename": name}]
        members = [self.copy(member) for member in self.members[original]]
        copy = self.entity(self.choose(*spellings), members)
        self.ports[copy] = self.ports.get(original)
        return copy

    def input(self):
        way = self.choose("itself", "copy", "copy", "inside", "listed", "gathered", "stray")
        if way == "inside" and self.folders():
            return self.file(self.choose(*self.folders()))
        if way == "listed" and (placed := self.having("prov:location")):
            paths = [self.entities[each]["prov:location"] for each in self.some(placed)]
            return self.entity({"prov:value": json.dumps(paths)})
        if way == "gathered":
            return self.entity({}, self.some(self.there))
        if way == "stray":
            return self.file()
        original = self.choose(*self.there)
        return self.copy(original) if way == "copy" else original

    def output(self, inputs):
        way = self.choose("new", "new", "picked", "repacked", "added")
        items = [item for each in inputs for item in self.members[each] if item not in inputs]
        items = [item for item in items if not self.members[item]]
        if way == "new" or not items:
            return self.thing()
        item = self.choose(*items)
        if way == "picked":
            return item
        return self.entity({}, [item] if way == "repacked" else [item, self.file()])

    def offer(self, entity):
        self.there += [each for each in (entity, *self.members[entity]) if each not in self.there]

    def run(self):
        is_timed, is_enclosed = self.choose(True, False), self.choose(True, True, False)
        for number in range(self.choose(1, 2, 3)):
            is_value = self.choose(False, False, True)
            entity = self.entity({"prov:value": self.choose(1, 2)}) if is_value else self.thing()
            self.ports[entity] = f"port{number}" if is_value else None
            if is_enclosed:
                self.relate("used", MAIN, entity, role=self.ports[entity])
            self.offer(entity)
        made = []
        for number, step in enumerate(ACTIVITIES[: self.choose(3, 2, 1)]):
            record = self.document["activity"][step] = {"prov:label": self.choose("step", "task")}
            if is_timed:
                record["prov:startTime"] = f"2026-01-01T10:0{number}:00Z"
                record["prov:endTime"] = f"2026-01-01T10:0{number}:0{self.choose(1, 5)}Z"
            if is_enclosed:
                self.relate("wasStartedBy", step, MAIN)
            inputs = [self.input() for _ in range(self.choose(1, 2))]
            for entity in inputs:
                self.relate("used", step, entity, role=self.ports.get(entity))
            for entity in [self.output(inputs) for _ in range(self.choose(1, 2))]:
                self.relate("wasGeneratedBy", entity, step)
                self.offer(entity)
                made.append(entity)
        for entity in self.some(made) if is_enclosed else ():
            way = self.choose("itself", "copy", "unmade")
            claimed = (
                self.copy(entity) if way == "copy" else self.file() if way == "unmade" else entity
            )
            self.relate("wasGeneratedBy", claimed, MAIN)
        return self.document


@st.composite
def workflows(draw):
    return _Workflow(draw).run()


runs = st.lists(tangles() | workflows(), min_size=1, max_size=6)
keys = st.sampled_from(["label", "id", "label"])
any_keys = st.sampled_from(["default", "id", "label", "type", "ex:any", "entity=n"])
block_rows = st.sampled_from([1, 40, 10_000])
