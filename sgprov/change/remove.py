"""Delete runs from a summary."""

from __future__ import annotations

from contextlib import suppress

from sgprov.change.admitting.blocks import drop
from sgprov.change.archiving.shelving import forget
from sgprov.change.upgrade import derive_again
from sgprov.compress.runset import RunSet, union
from sgprov.errors import DamagedError, QueryError
from sgprov.queries.selectors.runs import Runs, select
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.store.file import Store


def remove(store: Store, runs: Runs | None, where: str | None, notices: list[str]) -> RunSet:
    """Choose the runs before any upgrade, so that they are the ones that `runs` listed.

    Removal is how a damaged summary is mended. So whole blocks go first, without being decoded,
    and a summary that is still damaged after that stays in its old format.
    """
    if runs is None and where is None:
        raise QueryError("say which runs to remove, with --runs or --where")
    with store.writing() as writer:
        state = writer.state
        chosen = select(Snapshot(state), runs, where)
        writer.forget_memos()
        notices += [
            f"{path} is still kept, with the removed runs in it, for it holds other runs too"
            for path in forget(writer, chosen, with_events=True)
        ]
        state = writer.state
        if state.is_outdated:
            blocks = map(state.runs_of, state.blocks)
            drop(writer, union(own for own in blocks if not own - chosen) | (chosen & state.lost))
            with suppress(DamagedError):
                derive_again(writer, state.keys, 1)
        drop(writer, chosen)
    return chosen
