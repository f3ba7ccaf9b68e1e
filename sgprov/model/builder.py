"""The one way from a record that is not PROV to the rules of lineage.

A reader declares steps and data, and says who read and wrote what. The builder turns that into PROV
records and hints, which are stored with the run. Its default is doubt: a step's outcome is unknown
until the reader gives one, and a file that nothing made is a gap unless it is declared an input.

>>> from sgprov.model.kinds import Outcome
>>> run = RunBuilder()
>>> fit = run.step("fit", Step(name="fit", outcome=Outcome.OK))
>>> run.read(fit, run.file("raw", "data/raw.csv", Data(is_input=True)))
>>> run.write(fit, run.file("model", "model.bin"))
>>> [shape.type for shape, _ in run.finish() if shape.type != "@hints"]
['activity', 'entity', 'used', 'entity', 'wasGeneratedBy']
"""

from __future__ import annotations

import json
import posixpath
from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from types import MappingProxyType
from typing import TypeAlias

from sgprov.model import hints
from sgprov.model.kinds import GapKind
from sgprov.model.parts import Connection, Data, Named, Overview, Parameter, Read, Ref, Step, Write
from sgprov.model.statements import (
    BOOLEAN,
    NULL,
    NUMBER,
    REF,
    STRING,
    Part,
    Statement,
    element,
    relation,
    statement,
)
from sgprov.model.vocabulary import ACTIVITY, AGENT, ENTITY, GENERATED, USED

# The prefixes of the identifiers that the builder makes of keys.
STEP, DATA, VALUE = PREFIXES = ("step", "data", "value")

# Values that JSON can hold, of which None and "" are left out; or else parts as they were spelled.
Attributes: TypeAlias = Mapping[str, object] | Iterable[Part]

_NO_ATTRIBUTES: Attributes = MappingProxyType({})
_FORMS: dict[type, str] = {bool: BOOLEAN, int: NUMBER, float: NUMBER, type(None): NULL}
_PLAIN_READ, _PLAIN_WRITE = Read(), Write()


class RunBuilder:
    """Collects one run.

    A node is declared under a key, which need be distinct only within the run, or under a `Ref` if
    the record has identifiers of its own. Declaring it again changes nothing.
    """

    def __init__(self) -> None:
        self._records: list[Statement] = []
        self._declared: set[Ref] = set()
        self._unexplained: dict[Ref, None] = {}  # files that nothing is said to have made
        self._explained: set[Ref] = set()

    def describe(self, overview: Overview) -> None:
        self._records.append(hints.about_run(overview))

    def step(self, key: str | Ref, step: Step, attributes: Attributes = _NO_ATTRIBUTES) -> Ref:
        times = _parts({"prov:startTime": step.start, "prov:endTime": step.end})
        return self._declare(ACTIVITY, STEP, key, step, [*times, *_parts(attributes)])

    def data(self, key: str | Ref, data: Data, attributes: Attributes = _NO_ATTRIBUTES) -> Ref:
        return self._declare(ENTITY, DATA, key, data, _parts(attributes))

    def file(
        self,
        key: str,
        path: str,
        data: Data | None = None,
        attributes: Attributes = _NO_ATTRIBUTES,
    ) -> Ref:
        """Declare one version of a file or folder. `path` is as the record has it."""
        if (ref := Ref(f"{DATA}:{key}")) not in self._declared:
            data = replace(data or Data(), file=posixpath.basename(path.rstrip("/")))
            self.data(key, data, [*_parts({"path": path}), *_parts(attributes)])
            if not data.is_input:
                self._unexplained[ref] = None
        return ref

    def table(self, iri: str, name: str, namespace: str) -> Ref:
        """Declare a dataset that every run knows by the same IRI."""
        return self.data(Ref(f"<{iri}>"), Data(name=name, key=f"<{iri}>", namespace=namespace))

    def parameter(self, key: str, parameter: Parameter) -> Ref:
        """Declare a value. It answers to the last part of a dotted name too."""
        name = parameter.name
        short = name.rpartition(".")[2] if "." in name and "/" not in name else None
        value = [_part("prov:value", parameter.value)]
        return self._declare(ENTITY, VALUE, key, Named(name=name, known_as=short), value)

    def agent(self, ref: Ref, agent: Named, attributes: Attributes = _NO_ATTRIBUTES) -> Ref:
        return self._declare(AGENT, "", ref, agent, _parts(attributes))

    def tell(self, ref: Ref, data: Data) -> None:
        """Say more of some data. It need not have been declared yet."""
        self._records += hints.about_node(ref.text, data)

    def take_for_input(self, file: Ref) -> None:
        """Say of a file that has been declared that it came from outside."""
        self._explained.add(file)

    def doubt(self, ref: Ref, gap: GapKind) -> None:
        """Give a step or some data one more gap."""
        self._records += hints.about_node(ref.text, Named(gap=gap))

    def read(self, step: Ref, data: Ref, *ports: str, how: Read = _PLAIN_READ) -> None:
        details = [] if how is _PLAIN_READ else hints.about_read(how)
        self._records.append(relation(USED, step.text, data.text, _roles(ports) + details))

    def write(self, step: Ref, data: Ref, *ports: str, how: Write = _PLAIN_WRITE) -> None:
        details = [] if how is _PLAIN_WRITE else hints.about_write(how)
        self._records.append(relation(GENERATED, data.text, step.text, _roles(ports) + details))
        self._explained.add(data)

    def contain(self, whole: Ref, member: Ref) -> None:
        """Say that a folder or a list holds something."""
        self._records.append(relation("hadMember", whole.text, member.text))

    def derive(self, data: Ref, source: Ref) -> None:
        """Say that some data came from other data, through no step of the record."""
        self._records.append(relation("wasDerivedFrom", data.text, source.text))
        self._explained.add(data)

    def follow(self, step: Ref, earlier: Ref) -> None:
        """Say that a step depends on another, through no data of the record."""
        self._records.append(relation("wasInformedBy", step.text, earlier.text))

    def associate(self, step: Ref, agent: Ref | None = None, plan: Ref | None = None) -> None:
        """Say who ran a step, or by what plan."""
        ends = {"prov:activity": step, "prov:agent": agent, "prov:plan": plan}
        parts = [(name, REF, ref.text) for name, ref in ends.items() if ref is not None]
        self._records.append(statement("wasAssociatedWith", parts))

    def connect(self, connection: Connection) -> None:
        self._records.append(hints.about_connection(connection))

    def finish(self) -> list[Statement]:
        """Return the statements. The rules may still find a source for a file, by its path."""
        for ref in self._unexplained:
            if ref not in self._explained:
                self._records += hints.about_node(ref.text, Named(), needs_source=True)
        return self._records

    def _declare(
        self, kind: str, prefix: str, key: str | Ref, node: Named, attributes: list[Part]
    ) -> Ref:
        ref = key if isinstance(key, Ref) else Ref(f"{prefix}:{key}")
        if ref not in self._declared:
            self._declared.add(ref)
            self._records.append(element(kind, ref.text, attributes))
            self._records += hints.about_node(ref.text, node, is_local=ref is not key)
        return ref


def _parts(attributes: Attributes) -> list[Part]:
    if not isinstance(attributes, Mapping):
        return list(attributes)
    return [_part(name, value) for name, value in attributes.items() if value not in (None, "")]


def _part(name: str, value: object) -> Part:
    if isinstance(value, str):
        return name, STRING, value
    # JSON has no spelling for a path, a date or a set.
    if not isinstance(value, int | float | list | tuple | Mapping | None):
        return name, STRING, str(sorted(value, key=str) if isinstance(value, Set) else value)
    return name, _FORMS.get(type(value), STRING), json.dumps(value, ensure_ascii=False, default=str)


def _roles(ports: Iterable[str]) -> list[Part]:
    return [("prov:role", STRING, port) for port in ports if port]
