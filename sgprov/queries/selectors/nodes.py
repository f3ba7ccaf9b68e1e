"""The NODE selector: from what a user typed to the instances that it means."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from fnmatch import translate
from functools import partial
from itertools import islice

from sgprov.compress.runset import RunSet, union
from sgprov.errors import UnknownNameError, did_you_mean
from sgprov.model.kinds import GapKind
from sgprov.model.vocabulary import ACTIVITY, ENTITY
from sgprov.queries.selectors.short_names import ShortNames, was_cut_to
from sgprov.queries.snapshot import lookup
from sgprov.queries.snapshot.file_paths import FilePaths
from sgprov.queries.snapshot.graph import Follow, SummaryGraph
from sgprov.queries.snapshot.instances import Instances, shared, united, within, without
from sgprov.queries.snapshot.series import Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.facts import content_hash
from sgprov.summarize.terms import (
    CONTENT_NAME,
    CONTENTS_SHOWN,
    NOTHING_SHOWN,
    Fact,
    is_plumbing,
    supernode_of,
)

_FILE_NAME = re.compile(r"[^/:]+\.[A-Za-z]\w{0,9}")
_HASH_START = re.compile("[0-9a-f]{7,}")


def is_glob(text: str) -> bool:
    return any(character in text for character in "*?[")


def glob(pattern: str) -> Callable[[str], bool]:
    match = re.compile(translate(pattern)).match
    return lambda text: match(text) is not None


def select_nodes(
    snapshot: Snapshot, text: str, ports: bool = True, exactly: bool = False
) -> Instances:
    """Return the instances of the first form that matches. Do not change the result.

    An entity is named after one of its ports, and which one can differ between runs. So with
    `ports`, a name also selects the instances that merely went through the port of that name.

    A path may stand for the recorded one that is most like it, or for a folder around it. What
    decides that a run is kept, or keeps a contract, must be named `exactly`.
    """
    return snapshot.graph.stand_ins.recorded(_select(snapshot, text, ports, exactly))


def select_traced(
    snapshot: Snapshot, text: str, follow: Follow | None = None, exactly: bool = False
) -> Instances:
    """Select where a walk starts, ends or stops: at stand-ins, if it runs through them."""
    if follow is not None and not follow.infers:
        return select_nodes(snapshot, text, exactly=exactly)
    return snapshot.graph.stand_ins.traced(_select(snapshot, text, True, exactly))


def as_held(snapshot: Snapshot, text: str, found: Instances) -> Instances:
    """Ask where a file came from, and the version that its run holds is meant. So leave out an
    earlier one at the same path, which the run has only because some step read it."""
    graph = snapshot.graph
    earlier = shared(graph.gaps.get(GapKind.OUTDATED, {}), found)
    if not earlier or is_glob(text) or text in graph.ids or text in graph.aliases:
        return found
    paths: dict[int, list[Series]] = defaultdict(list)
    for supernode in set(map(supernode_of, found)):
        for series in snapshot.columns.values(supernode, "path"):
            paths[series.member].append(series)

    def by_path(instances: Instances) -> Iterator[tuple[int, str, RunSet]]:
        for member, runs in instances.items():
            own = (group for series in paths[member] for group in series.groups.items())
            yield from ((member, path, runs & where) for path, where in own)

    held: dict[str, RunSet] = defaultdict(RunSet)
    for _, path, runs in by_path(without(found, earlier)):
        held[path] |= runs
    return without(found, united(*({m: runs & held[path]} for m, path, runs in by_path(earlier))))


def dataset_and_job(snapshot: Snapshot, text: str) -> tuple[Instances, Instances]:
    """Return the datasets and the steps that a name is short for."""
    graph = snapshot.graph
    if not graph.namespace_of:
        return {}, {}
    short = snapshot.index(ShortNames)
    steps = [number for number in short.local.get(text, ()) if graph.kinds[number] == ACTIVITY]
    tables, jobs = (_whole(graph, own) for own in (short.tables.get(text, ()), steps))
    return graph.stand_ins.recorded(tables), graph.stand_ins.recorded(jobs)


def _whole(graph: SummaryGraph, supernodes: Iterable[int]) -> Instances:
    return {m: runs for number in supernodes for m, runs in graph.walked_of[number].items()}


def _remark_on_namesakes(snapshot: Snapshot, text: str) -> None:
    """Which of two equal names has the `~2` depends on the order in which they were added."""
    graph = snapshot.graph
    spaces, own = graph.namespace_of, graph.ids[text]
    others = [n for n in snapshot.index(ShortNames).tables.get(text, ()) if n != own]
    equal = [spaces[n] for n in others if graph.names[n].rpartition("~")[0] == text]
    if equal and own in spaces:
        advice = f"write {equal[0]}/{text} for the other"
        snapshot.selection.notes.append(f"{text} is the dataset in {spaces[own]}; {advice}")


def _select(snapshot: Snapshot, text: str, ports: bool, exactly: bool) -> Instances:
    graph = snapshot.graph
    if text in graph.ids or text in graph.aliases:
        if graph.namespaces and text in graph.ids:
            _remark_on_namesakes(snapshot, text)
        found = [graph.walked_of[graph.ids[text]]] if text in graph.ids else []
        found += [each[text] for each in (graph.aliases, graph.ports)[: 1 + ports] if text in each]
        return _or_files(snapshot, text, found[0] if len(found) == 1 else united(*found))
    if snapshot.only is not None and text in snapshot.outline.graph.aliases:
        return {}
    return _select_otherwise(snapshot, text, exactly)


def _or_files(snapshot: Snapshot, text: str, found: Instances) -> Instances:
    """What names an entity in some runs may be the name of a file in the others."""
    graph = snapshot.graph
    if not (found and _FILE_NAME.fullmatch(text)):
        return found
    if any(graph.kind_of(m) != ENTITY or supernode_of(m) in graph.namespace_of for m in found):
        return found
    if not (others := snapshot.runs - union(found.values())):
        return found
    return united(found, within(lookup.by_fact(snapshot, Fact.FILE, text), others))


def _select_otherwise(snapshot: Snapshot, text: str, exactly: bool) -> Instances:
    """A form that matches in the question's own runs counts before one that matches in others."""
    graph, found = snapshot.graph, None
    for form in filter(None, _other_forms(snapshot, text, exactly)):
        if any(runs & snapshot.selection.runs for runs in form.values()):
            return form
        found = found or form
    if snapshot.only is not None:
        raise UnknownNameError(text)
    if found is None and not exactly:
        found = _folder_around(snapshot, text) or None
    if found is None:
        files = (
            name for series in lookup.all_facts(snapshot, Fact.FILE) for name in series.distinct
        )
        known = [*graph.ids, *graph.ports, *islice(files, 5000)]
        if "/" in text:  # it may be a path
            import difflib

            close = difflib.get_close_matches(text.rpartition("/")[2], set(known), 5)
            known += [path for name in close for path in snapshot.index(FilePaths).namesakes(name)]
        hint = did_you_mean(text, known) or "; `sgprov nodes` lists the names"
        raise UnknownNameError(f"unknown node {text!r}{hint}")
    return found


def _folder_around(snapshot: Snapshot, text: str) -> Instances:
    """A record may know a folder, and not the files in it."""
    folder, found = snapshot.index(FilePaths).around(text) if "://" not in text else ("", {})
    if found:
        snapshot.selection.notes.append(f"the record has no {text}; this is about all of {folder}")
    return found


def _other_forms(snapshot: Snapshot, text: str, exactly: bool) -> Iterator[Instances]:
    graph, short = snapshot.graph, snapshot.index(ShortNames)
    whole = partial(_whole, graph)
    if text in (CONTENTS_SHOWN, NOTHING_SHOWN):
        plumbing = (name for name in graph.ids if is_plumbing(name))
        yield whole(
            graph.ids[n] for n in plumbing if n.startswith(CONTENT_NAME) == (text == CONTENTS_SHOWN)
        )
    if is_glob(text):
        yield whole(map(graph.ids.__getitem__, filter(glob(text), graph.ids)))
    if len(text) >= 100:
        yield united(
            whole(number for name, number in graph.ids.items() if was_cut_to(name, text)),
            *(
                own
                for each in (graph.ports, graph.aliases)
                for name, own in each.items()
                if was_cut_to(name, text)
            ),
        )
    yield whole(short.qualified.get(text, ()))
    if graph.namespaces and text[:1] == "/":  # a dataset's name may start with a slash
        number = graph.ids.get(text.lstrip("/"))
        yield whole([number] if number in graph.namespace_of else [])
    local, tables = short.local.get(text, []), short.tables.get(text, [])
    if local and tables:  # a table is meant before the job that builds it
        local = [*tables, *(number for number in local if graph.kinds[number] != ACTIVITY)]
    yield _or_files(snapshot, text, whole(local))
    if "/" in text:
        yield snapshot.index(FilePaths).ending_in(text)
    content = content_hash(text)
    identified = lookup.by_identifier(snapshot, text)
    # Content may be identified by its hash; whoever types that identifier means the files too.
    content = content or (content_hash(text.rpartition(":")[2]) if identified else None)
    same_content = lookup.by_fact(snapshot, Fact.CONTENT, content) if content else {}
    # What is an identifier in one run may be a file name in another.
    yield united(
        identified, same_content if identified else {}, lookup.by_fact(snapshot, Fact.FILE, text)
    )
    yield lookup.by_label(snapshot, text)
    yield whole(tables)
    yield same_content
    yield graph.ports.get(text, {})
    if _HASH_START.fullmatch(text):
        yield lookup.by_test(snapshot, Fact.CONTENT, lambda own: own.startswith(text))
    tail = "/" + text
    named = (graph.ports, graph.aliases)
    yield united(
        whole(short.ending_in(tail)),
        *(own for each in named for name, own in each.items() if name.endswith(tail)),
    )
    if not exactly and "://" not in text and ("/" in text or os.sep in text):
        yield united(*snapshot.index(FilePaths).nearest(text).values())
    if is_glob(text):
        yield lookup.by_test(snapshot, Fact.FILE, glob(text))
        yield _paths_like(snapshot, text) if "/" in text else {}
        yield united(*map(graph.ports.__getitem__, filter(glob(text), graph.ports)))


def _paths_like(snapshot: Snapshot, pattern: str) -> Instances:
    paths, fits = snapshot.index(FilePaths), glob(pattern)
    named = lookup.by_test(snapshot, Fact.FILE, glob(pattern.rpartition("/")[2]))
    every = ((m, *each) for m in named for each in paths.of_member(m).items())
    return united(*({member: runs} for member, path, runs in every if fits(path)))
