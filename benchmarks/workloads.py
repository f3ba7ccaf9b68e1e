"""The sets of runs that are measured, and each as the plain graphs that the peers load."""

import json
import random
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from benchmarks import small_runs
from benchmarks.questions import ALL, Subjects
from sgprov.ingest.limits import Limits
from sgprov.ingest.read import read_source
from sgprov.ingest.sources.find import Finder, Search
from sgprov.model.kinds import EdgeMode
from sgprov.model.statements import is_value, parts_of
from sgprov.model.values import to_python
from sgprov.model.vocabulary import split_relation
from sgprov.summarize.block import named_graph
from sgprov.summarize.naming.keys import KeyRules

EX = "http://example.org/"
_FOLLOWED = {EdgeMode.RECORDED: 1, EdgeMode.ADDED: 1, EdgeMode.REPLACED: 2}


class Workload(NamedTuple):
    """`folder` holds the runs, or is None if they are streamed."""

    name: str
    folder: Path | None
    pattern: str  # the files that sgprov reads, which are those that the archivers get
    graphs: Callable
    about: Subjects | None


def _named_graphs(folder):
    """Peers get sgprov's names and inferred edges, or they could not be asked the same."""
    with ExitStack() as cleanup:
        for source in Finder(Search(), Limits(), cleanup).find([str(folder)]):
            if run := read_source(source, Limits()).run:
                graph = named_graph(run, KeyRules())[0]
                every = graph.nodes + graph.stand_ins
                places = {node: place for place, node in enumerate(every)}
                nodes = [(n.name, n.kind, n.iri, _attributes(n)) for n in graph.nodes]
                nodes += [(node.name, node.kind, "", ()) for node in graph.stand_ins]
                edges = [
                    (
                        places[source],
                        relation,
                        places[target],
                        _FOLLOWED.get(mode, 0) * (relation in ALL),
                    )
                    for (source, word, target), mode in graph.edges.items()
                    if mode != EdgeMode.INTERNAL
                    for relation in split_relation(word)[:1]
                ]
                yield nodes, edges


def _attributes(node):
    parts = (part for record in node.statements for part in parts_of(record))
    return {(name, to_python(text, form)) for name, form, text in parts if is_value(form)}


def _synthetic(name, folder, documents, about):
    if folder is not None and not folder.exists():
        folder.mkdir()
        for number, document in enumerate(documents()):
            (folder / f"run{number:07}.json").write_text(json.dumps(document))
    return Workload(name, folder, "*.json", lambda: _named_graphs(folder), about)


def small(scratch, count):
    first = next(
        d for d in small_runs.runs(99) if "ex:A6" in d["activity"] and "ex:E11" in d["entity"]
    )
    equal, above = min(first["activity"]["ex:A6"].items()), min(first["entity"]["ex:E11"])
    about = Subjects(
        "ex:A6", "ex:A4", "ex:E11", ("ex:A6", *equal), ("ex:E11", above, 500), EX + "A9", count // 2
    )
    folder = scratch / f"small-{count}" if count <= 100_000 else None
    return _synthetic(f"{count:,} small runs", folder, lambda: small_runs.runs(count), about)


def _record(relation, source, target):
    _, first, second = next(row for row in small_runs.RELATIONS.values() if row[0] == relation)
    return {first: source, second: target}


def _wide_run(tasks):
    chance = random.Random(0)
    document = {
        "prefix": {"ex": EX},
        "activity": {},
        "entity": {},
        "used": {},
        "wasGeneratedBy": {},
    }

    def node(kind, label, **attributes):
        identifier = f"ex:{uuid.UUID(int=chance.getrandbits(128))}"
        document[kind][identifier] = {"prov:label": label} | {
            f"ex:{k}": v for k, v in attributes.items()
        }
        return identifier

    def edge(relation, source, target):
        document[relation][f"_:{relation}{len(document[relation])}"] = _record(
            relation, source, target
        )

    split, source, gather = (
        node("activity", "split", size=1),
        node("entity", "input"),
        node("activity", "gather", size=2),
    )
    edge("wasGeneratedBy", source, split)
    for _ in range(tasks):
        task, part = node("activity", "task", seconds=chance.randrange(100)), node("entity", "part")
        edge("used", task, source)
        edge("wasGeneratedBy", part, task)
        edge("used", gather, part)
    return document


def wide(scratch, tasks):
    identifier = EX + next(islice(_wide_run(9)["entity"], 5, None))[3:]
    about = Subjects(
        "gather",
        "split",
        "part",
        ("split", "ex:size", 1),
        ("task", "ex:seconds", 50),
        identifier,
        0,
    )
    return _synthetic(
        f"one run of {tasks:,} tasks", scratch / f"wide-{tasks}", lambda: [_wide_run(tasks)], about
    )


def _unshared(count):
    for number, document in enumerate(small_runs.runs(count)):
        text = json.dumps(document)
        yield json.loads(
            text.replace('"ex:A', f'"ex:r{number}A').replace('"ex:E', f'"ex:r{number}E')
        )


def unshared(scratch, count):
    about = small(scratch, 1000).about
    own = [name.replace(":", ":r0") for name in (about.late, about.early, about.entity)]
    about = Subjects(
        *own, (own[0], *about.equal[1:]), (own[2], *about.above[1:]), EX + "r0A6", count // 2
    )
    return _synthetic(
        f"{count:,} runs that share nothing", scratch / "unshared", lambda: _unshared(count), about
    )


def real(corpus):
    def workload(name, pattern, about=None):
        folder = corpus / name
        if about is not None:
            nodes = (node for own, _ in islice(_named_graphs(folder), 5, None) for node in own)
            about = about._replace(
                identifier=next(iri for own, _, iri, _ in nodes if own == about.late)
            )
        return Workload(
            name.rpartition("/")[2], folder, pattern, lambda: _named_graphs(folder), about
        )

    sweep = Subjects(
        "rank",
        "trim",
        "merge/out",
        ("min_length", "prov:value", 16),
        ("top", "prov:value", 5),
        "",
        None,
    )
    taverna = Subjects(
        "Remove_duplicate_strings",
        "NErecognize",
        "SplitOn_protein_molecule/split",
        None,
        None,
        "",
        None,
    )
    return [
        workload("cwl-sweep", "*.json", sweep),
        workload("taverna", "*.ttl", None)._replace(about=taverna._replace(identifier=None)),
        workload(
            "hpc-traces",
            "*.json",
            Subjects("mViewer", "mProject", "mAdd/out", None, None, "", None),
        ),
        workload("wfformat/srasearch", "*.json"),
    ]
