"""Copy the runs of other summaries into one, block by block. Only outdated ones are rebuilt."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import closing

from sgprov.change.admitting.admission import Admission
from sgprov.change.admitting.blocks import joined
from sgprov.change.admitting.events import admit_runs, join_events
from sgprov.change.admitting.relatives import Relatives
from sgprov.change.derive import derive
from sgprov.change.reports import AddReport, Tally
from sgprov.change.upgrade import writing_upgraded
from sgprov.compress.runset import RunSet
from sgprov.errors import SummaryError
from sgprov.queries.selectors.runs import Runs, select
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.store.file import Store
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import unpack
from sgprov.summarize.naming.keys import KeyRules


def merge(
    store: Store, paths: Sequence[str], runs: Runs | None, where: str | None, replace: bool
) -> AddReport:
    """Read first and write afterwards, so that two merges never wait for each other's lock."""
    store.check_writable()
    keys: dict[KeyRules, str] = {}
    if store.exists:
        with store.reading() as state:
            keys |= {state.keys: store.path} if state.runs else {}
    offered = []
    for path in paths:
        with closing(Store(path)) as source, source.reading() as state:
            if state.runs and not (store.exists and os.path.samefile(path, store.path)):
                keys.setdefault(state.keys, path)
                chosen = select(Snapshot(state), runs, where)
                usable = state.whole() if state.fault or chosen & state.lost else state.blocks
                blocks = [block for block in usable if chosen & state.runs_of(block)]
                state.check_changeable()
                offered += [(state, state.packed(block), chosen) for block in blocks]
        if len(keys) > 1:
            made = " but ".join(f"{file} was made with {rules}" for rules, file in keys.items())
            advice = "`sgprov upgrade DB --key RULE` changes the key of a summary"
            raise SummaryError(f"cannot merge: {made}; {advice}")
    admission = Admission(next(iter(keys), KeyRules()), Tally(), replace)
    with writing_upgraded(store, admission.tally.notices) as writer:
        relatives, strays = Relatives(), []
        if replace:
            writer.forget_memos()
        for state, packed, chosen in offered:
            with state.decoding():
                if state.is_outdated:
                    packed, own = derive(_only(packed, chosen), state.keys)
                    strays += own
                admit_runs(writer, packed, chosen, admission, relatives)
        if strays:
            join_events(writer, strays, admission, relatives)
    return admission.tally.report()


def _only(packed: Packed, runs: RunSet) -> Packed:
    block = unpack(packed)
    if runs >= block.runs.keys():
        return packed
    return joined([(block, {run: run for run in block.runs if run in runs})])
