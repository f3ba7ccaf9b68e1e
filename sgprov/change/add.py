"""Add runs to a summary. Sources are read outside the lock, and each block is one transaction."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

from sgprov.change.admitting.admission import Admission, check_keys
from sgprov.change.admitting.events import admit_events
from sgprov.change.preparing import chunks, sources, workers
from sgprov.change.preparing.advice import folder_advice, key_advice
from sgprov.change.reports import AddReport, Tally
from sgprov.errors import InputError, QueryError, RejectedError
from sgprov.ingest.limits import Limits
from sgprov.ingest.sources.find import Finder
from sgprov.model.documents import Run
from sgprov.queries.contracts.rules import ContractSource, load
from sgprov.store.file import Store
from sgprov.store.packing.packed import Packed
from sgprov.summarize.naming.keys import KeyRules, KeySpec

Progress = Callable[[int, int | None], object]


@dataclass(frozen=True, slots=True)
class Options:
    name: str | None
    key: KeySpec | None
    run_dirs: str | None
    replace: bool
    strict: bool
    jobs: int | None
    scheduler: Any
    contract: ContractSource | None
    limits: Limits
    progress: Progress | None


def add(store: Store, offered: Iterable[Any], options: Options) -> AddReport:
    store.check_writable()
    if options.jobs is not None and options.jobs < 1:
        raise QueryError(f"the number of jobs must be 1 or more, not {options.jobs}")
    contract = None if options.contract is None else load(options.contract)
    tally = Tally()
    admission = Admission(_keys(store, options.key), tally, options.replace, contract)
    held: list[Packed] = []
    events: list[Run] = []
    judged = False
    with ExitStack() as cleanup:
        finder = Finder(options.run_dirs, options.limits, cleanup)
        found = sources.find(offered, finder, options.name)
        if (
            options.run_dirs is not None
            and isinstance(found, list)
            and not finder.matched_directories
        ):
            raise QueryError(
                f"--run-dirs {options.run_dirs!r} matches no directory below the paths"
            )
        for built in cleanup.enter_context(
            closing(_build(found, admission.keys, options, cleanup))
        ):
            tally.rejected += built.rejected
            tally.notices += built.notices
            tally.passed_over += built.passed_over
            events += built.events
            held += built.blocks
            if held and not judged:
                tally.notices += filter(
                    None, [folder_advice(held[0]) or key_advice(held[0], admission.keys)]
                )
                judged = True
            while held and not options.strict:
                with store.writing() as writer:
                    admission.admit(writer, held.pop(0))
        tally.passed_over += finder.passed_over
        if (
            options.run_dirs is not None
            and (outside := tally.accepted - finder.matched_directories) > 0
        ):
            tally.notices.append(f"documents outside the --run-dirs became runs too: {outside:,}")
    _refuse_if_strict(tally, options)
    if held or events:
        with store.writing() as writer:
            for block in held:
                admission.admit(writer, block)
            if events:
                admit_events(writer, events, admission, options.name)
            _refuse_if_strict(tally, options)
    if not tally.accepted and tally.rejected:
        raise RejectedError("no run was added", tally.rejected)
    if not tally.accepted and isinstance(found, list):
        causes = [
            *tally.notices[:3],
            f"no provenance found; {tally.passed_over:,} files passed over",
        ]
        raise InputError("\n".join(causes))
    return tally.report()


def _refuse_if_strict(tally: Tally, options: Options) -> None:
    if options.strict and tally.rejected:
        raise RejectedError("no run was added, because of --strict", tally.rejected)


def _keys(store: Store, key: KeySpec | None) -> KeyRules:
    """A summary remembers its key. A file that is no summary is refused before any work."""
    keys = None if key is None else KeyRules.parse(key)
    if not store.exists:
        return keys or KeyRules()
    with store.reading() as state:
        check_keys(state, keys or state.keys)
        return keys or state.keys


def _build(
    found: Iterable[sources.Found], keys: KeyRules, options: Options, cleanup: ExitStack
) -> workers.Results:
    done, total = 0, len(found) if isinstance(found, list) else None

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if options.progress is not None:
            options.progress(done, total)

    client = None if options.scheduler is None else workers.connect(options.scheduler, cleanup)
    jobs = options.jobs or workers.core_count()
    if client is not None:
        jobs = max(sum(client.nthreads().values()), 2)
    work = (chunks.Chunk(part, keys, options.limits) for part in chunks.split(found, jobs))
    if client is None:
        return workers.build_locally(work, jobs, advance)
    return workers.build_on_cluster(work, client, advance)
