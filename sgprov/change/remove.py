"""Delete runs from a summary."""

from __future__ import annotations

from collections import deque
from contextlib import suppress

from sgprov.change.admitting.blocks import drop
from sgprov.change.archiving import dropping
from sgprov.change.archiving.shelving import move_to_current_format
from sgprov.change.reports import Removal
from sgprov.change.upgrade import derive_again
from sgprov.compress.runset import RunSet, union
from sgprov.errors import DamagedError, QueryError
from sgprov.queries.selectors.runs import Runs, select
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.reconstruct.rebuild import names_of, rebuild
from sgprov.store.file import Store
from sgprov.store.rows import FORMAT_VERSION
from sgprov.store.state import State
from sgprov.store.writer import Writer


def remove(store: Store, runs: Runs | None, where: str | None) -> Removal:
    """Choose the runs before any upgrade, so that they are the ones that `runs` listed.

    Removal is one way to mend a damaged summary. So whole blocks go first, without being decoded,
    and a summary that is still damaged after that keeps its old rules.
    """
    if runs is None and where is None:
        raise QueryError("say which runs to remove, with --runs or --where")
    with store.writing() as writer:
        state = writer.state
        selection = select(Snapshot(state), runs, where)
        spared = selection.doubtful
        chosen = selection.runs - spared
        names = tuple(names_of(state, chosen).values())
        writer.forget_memos()
        if state.is_archive and state.format_version < FORMAT_VERSION:
            move_to_current_format(writer)
        files, logs, holders = dropping.of_removed(writer, chosen)
        state = writer.state
        if state.is_outdated:
            _derive_first(writer, chosen)
        drop(writer, chosen)
    notices = [
        f"{path} is still kept, with the removed runs in it, for it holds other runs too"
        for path in holders
    ]
    if spared:
        notices.append(
            f"not removed, since a gap may have made the condition true: runs {spared}."
            " To remove them anyway, give their numbers to --runs"
        )
    removal = Removal(chosen, names, tuple(files), tuple(logs), tuple(notices), spared)
    return selection.kept_in(removal)


def _derive_first(writer: Writer, chosen: RunSet) -> None:
    """Only a run that has been derived leaves the mark that keeps it from coming back."""
    state = writer.state
    whole = [own for own in map(state.runs_of, state.blocks) if not own - chosen]
    drop(writer, union(own for own in whole if _is_damaged(state, own)) | (chosen & state.lost))
    with suppress(DamagedError):
        derive_again(writer, state.keys, 1)


def _is_damaged(state: State, runs: RunSet) -> bool:
    try:
        deque(rebuild(state, runs), maxlen=0)
    except DamagedError:
        return True
    return False
