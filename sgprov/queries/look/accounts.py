"""Runs as their owners would describe them: what went in, what ran, and what came out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from sgprov.compress.runset import RunSet, abbreviate, union
from sgprov.errors import QueryError
from sgprov.model.kinds import Outcome, Reason
from sgprov.model.memory import no_collection
from sgprov.model.values import as_instant
from sgprov.model.vocabulary import ACTIVITY, ENTITY, inferred_by
from sgprov.queries.look.parameters import made_by_steps, parameters
from sgprov.queries.look.run_facts import RunFacts, seconds_between
from sgprov.queries.results import Account, DataFile, Gap, Parameter, Step
from sgprov.queries.selectors.fields import supernodes_of
from sgprov.queries.snapshot.file_paths import FilePaths
from sgprov.queries.snapshot.graph import DOWN, UP, Follow
from sgprov.queries.snapshot.instances import Instances, within, without
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.picks import PickedPlace, Picks, by_place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import as_gaps
from sgprov.queries.walks.traversal import beyond
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME, Fact, supernode_of

_SAME = inferred_by(Reason.SAME_THING)


def account(snapshot: Snapshot, runs: RunSet) -> Account:
    if len(runs) != 1:
        chosen = (
            f"{len(runs):,} are selected: {abbreviate(runs, 40)}" if runs else "none is selected"
        )
        raise QueryError(f"choose one run to show; {chosen}")
    return next(accounts(snapshot, runs))


def accounts(snapshot: Snapshot, runs: RunSet) -> Iterator[Account]:
    with no_collection():
        reading = _Reading(snapshot.narrowed(runs), runs)
        inputs, outputs = reading.data()
        steps, given = reading.steps(), parameters(snapshot, runs)
    graph, about, name = reading.graph, RunFacts(snapshot, runs), snapshot.namer(runs)
    gaps = as_gaps(graph, [(kind, within(places, runs)) for kind, places in graph.gaps.items()])
    for run in runs:
        workflow, outcome, start, duration, project = about.of(run)
        yield Account(
            *(run, name(run), workflow, outcome, start, about.text(Fact.END, run), duration),
            tuple(
                Parameter(key, value) for key, own in given.items() for value in own.get(run, ())
            ),
            tuple(inputs[run]),
            tuple(outputs[run]),
            tuple(steps[run]),
            tuple(Gap(gap.name, gap.reason, RunSet([run])) for gap in gaps if run in gap.runs),
            reading.errors.get(run) or about.text(Fact.ERROR, run),
            project,
            about.text(Fact.COMMAND, run),
        )


def _places(instances: Instances) -> Iterator[PickedPlace]:
    return ((run, member) for member, runs in instances.items() for run in runs)


class _Reading:
    def __init__(self, snapshot: Snapshot, runs: RunSet) -> None:
        self.graph = graph = snapshot.graph
        self._runs, self._picks = runs, Picks(snapshot, runs)
        self._paths = snapshot.index(FilePaths)
        self._activities = within(graph.of_kind(ACTIVITY), runs)
        self._steps = without(self._activities, graph.workflows)
        self._data = {
            member: own
            for member, own in within(graph.walked, runs).items()
            if graph.kind_of(member) == ENTITY
            and not graph.name_of(member).startswith((CONTENT_NAME, PLAN_NAME))
        }
        self._files = self._picks.fact(supernodes_of(self._data), Fact.FILE)
        for place in _places(self._data) if graph.namespace_of else ():
            if supernode_of(place[1]) in graph.namespace_of:
                self._files.setdefault(place, graph.name_of(place[1]))
        self.errors: dict[int, str] = {}  # of whole runs

    def data(self) -> tuple[dict[int, list[DataFile]], dict[int, list[DataFile]]]:
        """Return the inputs and the outputs of each run. A file is listed once, under one name."""
        graph, made = self.graph, made_by_steps(self.graph, self._runs)
        taken = beyond(graph, self._steps, UP)
        read = beyond(graph, self._activities, UP) if graph.workflows else taken
        contents = self._picks.fact(supernodes_of(self._data), Fact.CONTENT)
        stated = (each for n in supernodes_of(self._data) for each in self._picks.values(n, "path"))
        paths, reused = by_place(stated), self._reused()
        idle = self._runs - union(self._activities.values())  # these only have data
        sides: list[dict[tuple[int, str, str | None], DataFile]] = [{}, {}]
        for place in sorted(_places(self._data), key=lambda at: len(graph.name_of(at[1]))):
            (run, member), file = place, self._files.get(place)
            is_made = run in made.get(member, ())
            if file is not None and (is_made or run in read.get(member, ()) or run in idle):
                is_final = is_made and run not in taken.get(member, ())
                path = paths.get(place) or self._paths.of(Place(*place))
                is_table = supernode_of(member) in graph.namespace_of and "/" not in (path or "")
                row = DataFile(
                    *(graph.name_of(member), file, contents.get(place), is_final, path),
                    kind="table" if is_table else "file",
                    reused=is_made and place in reused,
                )
                sides[is_made].setdefault((run, path or file, row.content), row)
        found: list[dict[int, list[DataFile]]] = [defaultdict(list), defaultdict(list)]
        for rows, by_run in zip(sides, found, strict=True):
            for (run, *_), row in sorted(
                rows.items(), key=lambda pair: (pair[1].name, pair[1].file)
            ):
                by_run[run].append(row)
        return found[0], found[1]

    def _reused(self) -> set[PickedPlace]:
        """Return what cached steps made, with its copies."""
        graph, outcomes = self.graph, self._picks.fact(supernodes_of(self._steps), Fact.OUTCOME)
        pending = [place for place, word in outcomes.items() if word == Outcome.CACHED]
        arcs, found = graph.steps(Follow(), DOWN) if pending else {}, set(pending)
        for run, member in pending:
            for arc in arcs.get(member, ()):
                is_same = graph.kind_of(member) == ACTIVITY or arc.relation == _SAME
                if is_same and run in arc.runs and (place := (run, arc.other)) not in found:
                    found.add(place)
                    pending += [place] if graph.kind_of(arc.other) == ENTITY else []
        return found

    def steps(self) -> dict[int, list[Step]]:
        graph, supernodes = self.graph, supernodes_of(self._activities)
        outcomes, starts, ends, durations, commands, errors = (
            self._picks.fact(supernodes, fact)
            for fact in (
                Fact.OUTCOME,
                Fact.START,
                Fact.END,
                Fact.DURATION,
                Fact.COMMAND,
                Fact.ERROR,
            )
        )
        for place in _places(without(self._activities, self._steps)):
            if place in errors:
                self.errors.setdefault(place[0], errors[place])
        sources, ranks = graph.steps(Follow(), UP), graph.order(Follow(), UP)
        found: dict[int, list[tuple[tuple[bool, int, int], Step]]] = defaultdict(list)
        for place in _places(self._steps):
            (run, member), start = place, starts.get(place)
            outcome = outcomes.get(place, Outcome.UNKNOWN.value)
            seconds = seconds_between(start, ends.get(place), durations.get(place))
            used = (step.other for step in sources.get(member, ()) if run in step.runs)
            files = sorted({self._files.get((run, other), "") for other in used} - {""})
            step = Step(
                *(
                    graph.name_of(member),
                    outcome,
                    start,
                    None if outcome == Outcome.CACHED else seconds,
                ),
                *(commands.get(place), errors.get(place), tuple(files)),
            )
            found[run].append(
                ((outcome != Outcome.FAILED, as_instant(start or "") or 0, -ranks[member]), step)
            )
        return defaultdict(
            list,
            {
                run: [step for _, step in sorted(own, key=lambda pair: pair[0])]
                for run, own in found.items()
            },
        )
