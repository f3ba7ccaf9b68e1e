"""The questions, in a form that every engine can answer, and sgprov's answers.

Peers return only a count of runs for each node, edge or value. sgprov works out the run sets too.
"""

import json
from collections import Counter
from typing import NamedTuple

ALL = ("used", "wasGeneratedBy", "wasDerivedFrom", "wasInformedBy", "hadMember", "inferred")
STEPS = ("used", "wasGeneratedBy")


class Subjects(NamedTuple):
    """What the questions ask about in one workload. `late` depends on `early`."""

    late: str
    early: str
    entity: str
    equal: tuple | None  # node, attribute, value
    above: tuple | None
    identifier: str
    run: int | None


def questions(about):
    """Return each question's title, the name of the engines' method, and its arguments."""
    asked = [
        ("1 upstream", "lineage", about.late, "up", None, ALL),
        ("1 downstream", "lineage", about.early, "down", None, ALL),
        ("1 both", "lineage", about.entity, "both", None, ALL),
        ("2 what activities used", "edges", ("used", "wasInformedBy")),
        ("2 whole graph", "edges", ALL[:-1]),
        ("3 within two steps", "lineage", about.late, "both", 2, ALL),
        ("4 shortest path", "path", about.late, about.early),
        ("4 consumers", "lineage", about.early, "down", 2, STEPS),
        (
            "5 generation, derivation",
            "lineage",
            about.entity,
            "up",
            None,
            ("wasGeneratedBy", "wasDerivedFrom"),
        ),
        ("6 used and generated", "lineage", about.late, "both", 1, STEPS),
        ("7 attributes", "attributes", about.late),
        ("8 ran after", "depends", about.late, about.early),
        ("9 program and error", "select", about.equal, about.above),
        ("identifier", "lookup", about.identifier),
        ("rebuild one run", "rebuild", about.run),
    ]
    return [
        (title, method, arguments)
        for title, method, *arguments in asked
        if arguments[0] is not None
    ]


def comparable(method, answer):
    """Reduce a rebuilt document to what it says. This is not timed."""
    if method != "rebuild":
        return answer
    return Counter(
        (section, "" if key.startswith("_:") else key, json.dumps(record, sort_keys=True))
        for section, records in json.loads(answer).items()
        for key, record in records.items()
    )


class Sgprov:
    def __init__(self, summary):
        self.summary = summary

    def lineage(self, name, direction, depth, relations):
        found = self.summary.lineage(
            name, direction, depth=depth, relation=() if relations == ALL else relations
        )
        return {node.name: node.run_count for node in found.nodes}

    def edges(self, relations):
        return {
            (e.source, e.relation, e.target): e.run_count
            for e in self.summary.edges(relation=relations)
        }

    def path(self, late, early):
        lengths = Counter()
        for path in self.summary.path(late, early):
            lengths[len(path.relations)] += path.run_count
        return dict(lengths)

    def attributes(self, name):
        return {
            (row.attribute, str(row.value)): row.run_count for row in self.summary.attributes(name)
        }

    def depends(self, late, early):
        return list(self.summary.runs(where=f"{late} depends on {early}").runs)

    def select(self, equal, above):
        return list(
            self.summary.runs(where="{}@{} = {} and {}@{} > {}".format(*equal, *above)).runs
        )

    def lookup(self, identifier):
        return list(self.summary.nodes(identifier)[0].runs)

    def rebuild(self, run):
        return self.summary.reconstruct(run).documents[0].text
