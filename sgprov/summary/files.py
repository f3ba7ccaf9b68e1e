"""The methods of a summary that ask about files, tables and steps. They look across all runs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable

from sgprov.queries.results import Affected, Execution, Match, Rows, Stale, StepTrend, Version
from sgprov.queries.selectors.runs import Runs
from sgprov.summary.asking import Base

_Path = str | os.PathLike[str]
_Progress = Callable[[int, int | None], object]


class FileQuestions(Base):
    def log(
        self, node: _Path, *, runs: Runs | None = None, where: str | None = None
    ) -> Rows[Version]:
        """Return the versions of a file or table, the newest first, each with its causes.

        >>> summary.log("report.txt")[0].step
        'rank'
        """
        from sgprov.queries.files.log import log

        return self._ask(
            runs, where, lambda snapshot, chosen: log(snapshot, chosen, os.fspath(node))
        )

    def which(
        self,
        *files: _Path | Iterable[_Path],
        progress: _Progress | None = None,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Rows[Match]:
        """Return what made some files on disk. `progress` hears the bytes hashed, and their total.

        >>> _ = (tmp_path / "stranger.txt").write_text("?")
        >>> summary.which(tmp_path / "stranger.txt")[0].match
        'none'
        """
        from sgprov.queries.files.which import which

        lists = ([each] if isinstance(each, str | os.PathLike) else each for each in files)
        paths = [os.fspath(path) for own in lists for path in own]
        return self._ask(
            runs, where, lambda snapshot, chosen: which(snapshot, chosen, paths, progress)
        )

    def impact(
        self,
        node: _Path,
        *,
        current: bool = False,
        final: bool = False,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Rows[Affected]:
        """Return the versions that came from a node as the selected runs have it.

        `current` keeps those that nothing has replaced, and `final` those that nothing read.

        >>> [row.path for row in summary.impact("trim", final=True, runs=3)]
        ['qc.txt', 'report.txt']
        """
        from sgprov.queries.files.impact import impact

        text = os.fspath(node)
        return self._ask(
            runs, where, lambda snapshot, chosen: impact(snapshot, chosen, text, current, final)
        )

    def stale(
        self,
        *,
        disk: _Path | None = None,
        progress: _Progress | None = None,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Rows[Stale]:
        """Return the present results that are older than what they came from.

        With `disk`, what the steps read is compared with the files under that folder too.

        >>> len(summary.stale())
        0
        """
        from sgprov.queries.files.stale import stale

        folder = None if disk is None else os.fspath(disk)
        return self._ask(
            runs, where, lambda snapshot, chosen: stale(snapshot, chosen, folder, progress)
        )

    def steps(
        self, step: str | None = None, *, runs: Runs | None = None, where: str | None = None
    ) -> Rows[Execution]:
        """Return a row for each step of each run, or for each execution of one step.

        >>> [(row.run, row.step) for row in summary.steps("merge", runs="0-1")]
        [(0, 'merge'), (1, 'merge')]
        """
        from sgprov.queries.look.steps import steps

        return self._ask(runs, where, lambda snapshot, chosen: steps(snapshot, chosen, step))

    def _trends(self, step: str | None, runs: Runs | None, where: str | None) -> Rows[StepTrend]:
        """Return the steps with their runs folded, for the terminal."""
        from sgprov.queries.look.steps import trends

        return self._ask(runs, where, lambda snapshot, chosen: trends(snapshot, chosen, step))
