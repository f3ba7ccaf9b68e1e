"""The Build and Restore methods of a summary."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from sgprov.change.reports import AddReport, Removal, UpgradeReport, Verification
from sgprov.compress.runset import RunSet
from sgprov.ingest.limits import MAX_DEPTH, MAX_SIZE, Limits
from sgprov.queries.selectors.runs import Runs
from sgprov.reconstruct.results import Reconstruction
from sgprov.summary.asking import Base

if TYPE_CHECKING:
    from sgprov.queries.contracts.rules import ContractSource
    from sgprov.summarize.naming.keys import KeySpec
    from sgprov.summarize.naming.same import SameSpec


class ChangingMethods(Base):
    def add(
        self,
        *sources: Any,
        name: str | None = None,
        project: str | None = None,
        key: KeySpec | None = None,
        same: SameSpec = (),
        run_dirs: str | None = None,
        record_only: bool = False,
        git_history: bool = False,
        replace: bool = False,
        strict: bool = False,
        archive: bool = False,
        max_file_size: float | None = None,
        jobs: int | None = 1,
        scheduler: Any = None,
        contract: ContractSource | None = None,
        max_size: float = MAX_SIZE,
        max_depth: int = MAX_DEPTH,
        encoding: str | None = None,
        list_passed_over: bool = False,
        progress: Callable[[int, int | None], object] | None = None,
    ) -> AddReport:
        """Add runs, as `sgprov summarize` does.

        A source is a path, a `ProvDocument`, JSON as a dict, a (name, document) pair, or an
        iterable of these, which is read lazily. Bad runs are listed in the report. If every run is
        bad, or one is and `strict` is set, nothing is added and `RejectedError` is raised.

        `project` says which project the runs belong to, whatever their records say. Each `A=B`
        of `same` says that two datasets, namespaces or path prefixes are one, from now on.
        With `archive`, the bytes of every file up to `max_file_size` megabytes are kept too.
        `jobs` is the number of processes, or None for one to a core. `scheduler` is a Dask address
        or `Client`. `progress` is called with the sources read and their total, if that is known.

        >>> report = summary.add({"entity": {"ex:a": {}}}, name="extra")
        >>> print(report.added)
        30
        """
        from sgprov.change.add import add
        from sgprov.change.add_options import AddOptions
        from sgprov.ingest.sources.find import Search

        options = AddOptions(
            search=Search(run_dirs, record_only, git_history),
            name=name,
            project=project,
            limits=Limits(max_size, max_depth, encoding),
            list_passed_over=list_passed_over,
            key=key,
            same=same,
            replace=replace,
            strict=strict,
            contract=contract,
            archive=archive,
            max_file_size=max_file_size,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        return add(self._store, sources, options)

    def serve(
        self,
        host: str = "127.0.0.1",
        port: int = 5000,
        *,
        notify: Callable[[str], object] | None = None,
    ) -> None:
        """Receive OpenLineage events over HTTP until interrupted. Needs the extra `serve`.

        `notify` hears the address once it is listened on, and then whatever goes wrong. By default
        these are logged.
        """
        import logging

        from sgprov.live.server import serve

        serve(self._store, host, port, notify or logging.getLogger("sgprov").warning)

    def merge(
        self,
        *summaries: str | os.PathLike[str] | Base,
        replace: bool = False,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> AddReport:
        """Add the selected runs of other summaries, given as paths or open.

        >>> with sgprov.open(tmp_path / "qc.sgprov", "a") as other:
        ...     len(other.merge(summary, where="qc").added)
        23
        """
        from sgprov.change.merge import merge

        paths = [
            each._store.path if isinstance(each, Base) else os.fspath(each) for each in summaries
        ]
        return merge(self._store, paths, runs, where, replace)

    def remove(self, runs: Runs | None = None, *, where: str | None = None) -> RunSet:
        """Delete runs, and return them. The others keep their numbers.

        A run of which only a gap may have made the condition true stays, with a warning.

        >>> print(summary.remove("10-19"), summary.info().runs)
        10-19 0-9,20-29
        """
        removal = self._removal(runs, where)
        for notice in removal.notices:
            warnings.warn(notice, stacklevel=2)
        return removal.runs

    def _removal(self, runs: Runs | None, where: str | None) -> Removal:
        from sgprov.change.remove import remove

        return remove(self._store, runs, where)

    def upgrade(
        self,
        key: KeySpec | None = None,
        *,
        same: SameSpec = (),
        jobs: int | None = 1,
        progress: Callable[[int, int | None], object] | None = None,
    ) -> UpgradeReport:
        """Move the file to the current format, and derive everything again; with `key`, under that.

        `same`, `jobs` and `progress` are those of `add`.

        >>> summary.upgrade().upgraded, summary.upgrade("label").upgraded
        (False, True)
        """
        from sgprov.change.upgrade import upgrade

        return upgrade(self._store, key, same, jobs, progress)

    def reconstruct(
        self,
        runs: Runs | None = None,
        output: str | os.PathLike[str] | None = None,
        *,
        to: str | None = None,
        overwrite: bool = False,
        where: str | None = None,
    ) -> Reconstruction:
        """Rebuild runs, in memory or below the directory `output`; `to` converts them.

        When writing to a directory, a damaged summary gives all that is whole, and names the rest.

        >>> [document.format for document in summary.reconstruct(17).documents]
        ['json']
        >>> len(list(summary.reconstruct(17).to_prov().get_records())) > 50
        True
        """
        from sgprov.reconstruct.restore import restore

        is_all = runs is None and where is None
        work = partial(restore, directory=output, to=to, overwrite=overwrite, is_all=is_all)
        return self._salvaging(runs, where, work)

    def verify(
        self,
        *paths: str | os.PathLike[str],
        run_dirs: str | None = None,
        record_only: bool = False,
        git_history: bool = False,
        max_size: float = MAX_SIZE,
        max_depth: int = MAX_DEPTH,
        encoding: str | None = None,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Verification:
        """Check every block and, with paths, that each source comes back the same.

        >>> summary.verify(examples / "runs").ok
        True
        """
        from sgprov.change.verify import verify
        from sgprov.ingest.sources.find import Search

        search = Search(run_dirs, record_only, git_history)
        limits = Limits(max_size, max_depth, encoding)
        return self._salvaging(
            runs, where, partial(verify, paths=paths, search=search, limits=limits)
        )
