"""Add runs to a summary. Sources are read outside the lock, and each block is one transaction."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from sgprov.change import workers
from sgprov.change.add_options import AddOptions
from sgprov.change.admitting.admission import Admission, check_keys
from sgprov.change.admitting.blocks import ExtendedParts
from sgprov.change.admitting.directory import known_records, remembered
from sgprov.change.admitting.extending import admit_runs
from sgprov.change.admitting.planning import Arrival, Policy
from sgprov.change.admitting.relatives import Relatives
from sgprov.change.archiving.keeping import Keeper
from sgprov.change.preparing import chunks, cluster, offers
from sgprov.change.preparing.advice import folder_advice, key_advice
from sgprov.change.preparing.event_batches import Logs
from sgprov.change.preparing.revised import build_revised, place_to_revise
from sgprov.change.reports import AddReport, Tally
from sgprov.change.upgrade import writing_upgraded
from sgprov.compress.runset import RunSet
from sgprov.errors import InputError, QueryError, RejectedError
from sgprov.ingest.engines import plugins
from sgprov.ingest.limits import MAX_FILE_SIZE, MEGABYTE
from sgprov.ingest.read import Known
from sgprov.ingest.sources.find import Finder
from sgprov.ingest.sources.known_runs import KnownRuns, Remembered
from sgprov.ingest.sources.source import Layout, Source
from sgprov.model.memory import no_collection
from sgprov.queries.contracts.rules import load
from sgprov.store.file import Store
from sgprov.store.packing.pack import settle
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import view
from sgprov.store.shelves import LARGEST_FILE, Archive
from sgprov.summarize.naming import same
from sgprov.summarize.naming.keys import KeyRules

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


def add(store: Store, offered: Iterable[Any], options: AddOptions) -> AddReport:
    store.check_writable()
    with ExitStack() as cleanup:
        adding = _Adding(store, options, cleanup)
        tally, finder = adding.tally, adding.finder
        with no_collection():
            found = offers.find(offered, finder, options.name)
        is_listed = isinstance(found, list)
        is_matched = finder.matched_directories or finder.remote.unchanged
        if options.search.run_dirs is not None and is_listed and not is_matched:
            cause = "matches no directory below the paths"
            raise QueryError(f"--run-dirs {options.search.run_dirs!r} {cause}")
        if keeper := adding.keeper:
            found = offers.listed(found, finder, keeper.inventory, keeper.owned)
        adding.read(found, cleanup)
        adding.commit()
        if keeper and keeper.runs_of_events:
            with store.writing() as writer:
                keeper.lay_out_logs(writer)
        tally.skipped += finder.remote.unchanged
        adding.remember()
    tally.passed_over += finder.passed_over
    tally.notices = list(dict.fromkeys(plugins.installed().faults + tally.notices + finder.notices))
    outside = tally.accepted - finder.matched_directories - finder.remote.unchanged
    if options.search.run_dirs is not None and outside > 0:
        tally.notices.append(f"documents outside the --run-dirs became runs too: {outside:,}")
    if adding.keeper and adding.keeper.count:
        return tally.report(options.list_passed_over)
    if not tally.accepted and tally.rejected:
        raise RejectedError("no run was added", tally.rejected)
    if not tally.accepted and is_listed:
        ending = f"no provenance found; {len(tally.passed_over):,} files passed over"
        raise InputError("\n".join([*tally.notices[:3], ending]))
    return tally.report(options.list_passed_over)


class _Adding:
    """Under `strict`, blocks are held until all have been read, and go in together."""

    def __init__(self, store: Store, options: AddOptions, cleanup: ExitStack) -> None:
        self.store = store
        self.options = options
        self.processes = workers.process_count(options.jobs)
        self.tally = Tally()
        contract = None if options.contract is None else load(options.contract)
        if options.project is not None and not options.project.strip():
            raise QueryError("the name of a project must not be empty")
        policy = Policy(options.replace, options.project)
        self.admission = Admission(_keys(store, options), self.tally, policy, contract)
        self.relatives = Relatives()
        self.held: list[tuple[Packed, dict[int, chunks.Origin]]] = []
        most_bytes = _largest_kept(store, options)
        self.keeper = (
            None
            if most_bytes is None
            else Keeper(most_bytes, store.path, self.tally, options.replace, cleanup)
        )
        self._seen: list[tuple[int, chunks.Origin]] = []  # known runs, whose files wait to be kept
        self._has_rest = False  # files of no one run wait to be kept
        # These options judge a source anew, even one that is in the summary.
        self._may_skip = not (
            options.replace or options.name or options.project or options.same or contract
        )
        self._recalled: dict[str, bytes] = {}
        recall = self._recall if self._may_skip else None
        self.logs = Logs(options.limits, cleanup, recall)
        # A run that broke the contract must not be offered again with each later one.
        known = KnownRuns(lambda: self._remembered, takes_traces=contract is None, put_off=True)
        self.finder = Finder(options.search, options.limits, cleanup, recall, known)
        self._runs_by_label: Counter[str] = Counter()  # of those that came from a URL

    def _memo_name(self, name: str) -> str:
        """What was read without being kept must be read again to be kept."""
        return f"{name} kept up to {self.keeper.most_bytes}" if self.keeper else name

    @cached_property
    def _remembered(self) -> Remembered:
        if not self.store.exists:
            return Remembered()
        with self.store.reading() as state:
            return remembered(state, with_digests=self._may_skip)

    def _recall(self, name: str) -> bytes:
        name = self._memo_name(name)
        self._recalled[name] = b""
        if self.store.exists:
            with self.store.reading() as state:
                self._recalled[name] = state.memo(name)
        return self._recalled[name]

    def remember(self) -> None:
        """Note what has been read, unless another process has removed runs in the meantime."""
        tally = self.tally
        counts = self._runs_by_label + self.logs.runs_by_label
        memos = self.finder.remote.memos(counts, tally.rejected)
        extended = len(tally.replaced - tally.added)  # these count as replaced, and only once
        for name, old, new in self.logs.marks.values():
            again = min(extended, old.runs)
            tally.skipped, extended = tally.skipped + old.runs - again, extended - again
            if new.digest != old.digest:
                memos[name] = new._replace(runs=new.runs - again).as_memo()
        if memos and tally.accepted:
            with self.store.writing() as writer:
                state = writer.state
                is_same = all(state.memo(name) == memo for name, memo in self._recalled.items())
                if is_same and tally.added | tally.replaced <= state.runs and not state.is_outdated:
                    for name, memo in memos.items():
                        writer.put_memo(self._memo_name(name), memo)

    def read(self, found: Iterable[offers.Found], cleanup: ExitStack) -> None:
        tally, keys = self.tally, self.admission.keys
        logs, is_judged = self.logs, False
        first = 0  # the place of the chunk's first source
        pattern = chunks.Chunk((), keys, self.options.limits, bool(self.keeper), self._known(found))
        every_built = _build(found, pattern, self.store.path, self.options, cleanup)
        for built in cleanup.enter_context(closing(every_built)):
            tally.rejected += built.rejected
            tally.notices += built.notices
            tally.passed_over += built.passed_over
            for log in built.logs:
                logs.take(log)
                if self.keeper:
                    self.keeper.logs.add(log.file.label)
            every = [*built.origins, *(origin for _, origin in built.known)]
            self._runs_by_label.update(each.label for each in every if "://" in each.label)
            tally.skipped += len(built.known)
            if self.keeper:
                self._seen += [
                    (n, own._replace(source=first + own.source)) for n, own in built.known
                ]
            origins = (each._replace(source=first + each.source) for each in built.origins)
            for block in built.blocks:
                if not is_judged and (advice := folder_advice(block) or key_advice(block, keys)):
                    tally.notices.append(advice)
                is_judged = True
                # A history that was revised brings its earlier runs along.
                runs = view(block, block.first).numbers
                runs = runs[-1:] if isinstance(block.parts, ExtendedParts) else runs
                self._offer(block, dict(zip(runs, origins, strict=False)))
            first += built.sources
        self._has_rest = self.keeper is not None
        with closing(logs.blocks(keys, self.processes, self.options.name)) as blocks:
            for block in blocks:
                self._offer(block, {})
        tally.rejected += logs.faults
        tally.notices += logs.notices

    def _known(self, found: Iterable[offers.Found]) -> Known | None:
        """A record that has not changed is recognized before anything is derived from it."""
        has_records = not isinstance(found, list) or any(
            isinstance(each, Source) and each.layout is Layout.RECORD for each in found
        )
        if not (self._may_skip and has_records and self.store.exists):
            return None
        return known_records(self._remembered, with_states=not self.options.search.git_history)

    def _offer(self, block: Packed, origins: dict[int, chunks.Origin]) -> None:
        for waiting, _ in self.held[-1:]:
            settle(waiting)
        self.held.append((block, origins))
        if not self.options.strict:
            self.commit()

    def commit(self) -> None:
        self._refuse_if_strict()
        keeper = self.keeper
        if not (self.held or (keeper and self._has_rest and keeper.inventory.items)):
            return
        pairs = self.admission.keys.same
        with writing_upgraded(self.store, self.tally.notices, self.processes, pairs) as writer:
            if self.options.replace:
                writer.forget_memos()
            if keeper and not (writer.state.is_archive and self.options.max_file_size is None):
                writer.keep_files_up_to(keeper.most_bytes)
            if keeper:
                keeper.settle_sources(writer)
                keeper.keep_runs(writer, [own for own in self._seen if own[0] in writer.state.runs])
                self._seen.clear()
            for block, origins in self.held:
                before = self.tally.added | self.tally.replaced
                arrivals = {run: self._arrival(origin) for run, origin in origins.items()}
                wanted = RunSet(origins) or None
                numbers = admit_runs(
                    writer, block, wanted, self.admission, self.relatives, arrivals
                )
                if keeper and origins:
                    keeper.keep_runs(writer, ((n, origins[run]) for run, n in numbers.items()))
                elif keeper:
                    self._keep_rest(writer, keeper)
                    changed = (self.tally.added | self.tally.replaced) - before
                    keeper.note_events(writer, changed | RunSet(numbers.values()))
            if keeper:
                self._keep_rest(writer, keeper)
            self._refuse_if_strict()
        self.held.clear()

    def _arrival(self, origin: chunks.Origin) -> Arrival:
        return Arrival(
            label=origin.sighting.place if origin.sighting else origin.label,
            real_name=origin.real_name,
            sources=self.keeper.sources_of(origin) if self.keeper else frozenset(),
            sightings=(origin.sighting,) if origin.sighting else (),
        )

    def _keep_rest(self, writer: Writer, keeper: Keeper) -> None:
        if self._has_rest:
            keeper.keep_rest(writer)
            self._has_rest = False

    def _refuse_if_strict(self) -> None:
        if self.options.strict and self.tally.rejected:
            raise RejectedError("no run was added, because of --strict", self.tally.rejected)


def _keys(store: Store, options: AddOptions) -> KeyRules:
    """A summary remembers its key. A file that is no summary is refused before any work."""
    keys, pairs = (
        None if options.key is None else KeyRules.parse(options.key),
        same.parse(options.same),
    )
    if not store.exists:
        return (keys or KeyRules()).with_same(pairs)
    with store.reading() as state:
        state.check_changeable()
        keys = (keys or state.keys).with_same(state.keys.same)
        check_keys(state, keys)
        return keys.with_same(pairs)


def _largest_kept(store: Store, options: AddOptions) -> int | None:
    """Return the size of the largest file to keep, or None if this is no archive."""
    size, stored = options.max_file_size, None
    if store.exists:
        with store.reading() as state:
            stored = Archive(state).most_bytes if state.is_archive else None
    if size is not None and not (options.archive or stored is not None):
        raise QueryError("--max-file-size is for an archive; add --archive")
    if size is not None and not 0 <= size * MEGABYTE <= LARGEST_FILE:
        raise QueryError(
            f"--max-file-size must be from 0 to {LARGEST_FILE // MEGABYTE}, not {size:g}"
        )
    if size is None and stored is not None:
        return stored
    return (
        int((MAX_FILE_SIZE if size is None else size) * MEGABYTE)
        if options.archive or stored is not None
        else None
    )


def _build(
    found: Iterable[offers.Found],
    pattern: chunks.Chunk,
    path: str,
    options: AddOptions,
    cleanup: ExitStack,
) -> Generator[chunks.Built, None, None]:
    """Yield what each chunk of the sources gives, in order. `path` is that of the summary."""
    advance = workers.counting(options.progress, len(found) if isinstance(found, list) else None)
    jobs = workers.process_count(options.jobs)
    if options.scheduler is not None:
        client = cluster.connect(options.scheduler, cleanup)
        parts = chunks.split(found, max(sum(client.nthreads().values()), 2))
        yield from cluster.build_on_cluster(map(pattern.of, parts), client, advance)
        return

    def plainly(sources: Iterable[offers.Found]) -> Iterator[chunks.Built]:
        work = map(pattern.of, chunks.split(sources, jobs))
        return workers.run_jobs((partial(chunks.build, chunk) for chunk in work), jobs, advance)

    if isinstance(found, list) and (at := place_to_revise(found, pattern.known or {})) is not None:
        yield from plainly(found[:at])
        found = found[at:]
        if revised := build_revised(pattern, found[0], path, jobs):
            advance(1)
            yield revised
            found = found[1:]
    yield from plainly(found)
