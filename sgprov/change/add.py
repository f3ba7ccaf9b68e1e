"""Add runs to a summary. Sources are read outside the lock, and each block is one transaction."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from sgprov.change import workers
from sgprov.change.admitting.admission import Admission, check_keys
from sgprov.change.admitting.events import admit_events
from sgprov.change.options import AddOptions
from sgprov.change.preparing import chunks, cluster, sources
from sgprov.change.preparing.advice import folder_advice, key_advice
from sgprov.change.reports import AddReport, Tally
from sgprov.change.upgrade import writing_upgraded
from sgprov.errors import InputError, QueryError, RejectedError
from sgprov.ingest.sources.find import Finder
from sgprov.model.documents import Run
from sgprov.queries.contracts.rules import load
from sgprov.store.file import Store
from sgprov.store.packing.packed import Packed
from sgprov.summarize.naming.keys import KeyRules, KeySpec


def add(store: Store, offered: Iterable[Any], options: AddOptions) -> AddReport:
    store.check_writable()
    processes = workers.process_count(options.jobs)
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
                with writing_upgraded(store, tally.notices, processes) as writer:
                    admission.admit(writer, held.pop(0))
        tally.passed_over += finder.passed_over
        if (
            options.run_dirs is not None
            and (outside := tally.accepted - finder.matched_directories) > 0
        ):
            tally.notices.append(f"documents outside the --run-dirs became runs too: {outside:,}")
    _refuse_if_strict(tally, options)
    if held or events:
        with writing_upgraded(store, tally.notices, processes) as writer:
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


def _refuse_if_strict(tally: Tally, options: AddOptions) -> None:
    if options.strict and tally.rejected:
        raise RejectedError("no run was added, because of --strict", tally.rejected)


def _keys(store: Store, key: KeySpec | None) -> KeyRules:
    """A summary remembers its key. A file that is no summary is refused before any work."""
    keys = None if key is None else KeyRules.parse(key)
    if not store.exists:
        return keys or KeyRules()
    with store.reading() as state:
        state.check_changeable()
        check_keys(state, keys or state.keys)
        return keys or state.keys


def _build(
    found: Iterable[sources.Found], keys: KeyRules, options: AddOptions, cleanup: ExitStack
) -> Generator[chunks.Built, None, None]:
    advance = workers.counting(options.progress, len(found) if isinstance(found, list) else None)
    client = None if options.scheduler is None else cluster.connect(options.scheduler, cleanup)
    jobs = workers.process_count(options.jobs)
    if client is not None:
        jobs = max(sum(client.nthreads().values()), 2)
    work = (chunks.Chunk(part, keys, options.limits) for part in chunks.split(found, jobs))
    if client is None:
        return workers.run_jobs((partial(chunks.build, chunk) for chunk in work), jobs, advance)
    return cluster.build_on_cluster(work, client, advance)
