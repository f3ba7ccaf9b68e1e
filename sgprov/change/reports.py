"""What adding, merging, upgrading and verifying report."""

from __future__ import annotations

from dataclasses import dataclass, field

from sgprov.compress.runset import RunSet
from sgprov.errors import InputError
from sgprov.queries.results import Doubted


@dataclass(frozen=True, slots=True)
class AddReport(Doubted):
    """What became of the runs that were offered.

    `skipped` runs were in the summary already. `copies` were added, and have the content of a run
    with another name. `passed_over` counts the files that were not read, and
    `passed_over_files` names them, if that was asked for.
    """

    added: RunSet
    replaced: RunSet
    skipped: int
    copies: int
    passed_over: int
    rejected: tuple[InputError, ...]
    notices: tuple[str, ...]
    passed_over_files: tuple[str, ...] | None = field(default=None, repr=False)


@dataclass(slots=True)
class Tally:
    """An AddReport in the making."""

    added: RunSet = field(default_factory=RunSet)
    replaced: RunSet = field(default_factory=RunSet)
    skipped: int = 0
    copies: int = 0
    passed_over: list[str] = field(default_factory=list)
    rejected: list[InputError] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    @property
    def accepted(self) -> int:
        return len(self.added) + len(self.replaced) + self.skipped

    def report(self, lists_files: bool = False) -> AddReport:
        counts = (self.skipped, self.copies, len(self.passed_over))
        texts = (tuple(self.rejected), tuple(self.notices))
        files = tuple(sorted(self.passed_over)) if lists_files else None
        return AddReport(self.added, self.replaced - self.added, *counts, *texts, files)


@dataclass(frozen=True, slots=True)
class Removal(Doubted):
    """The runs that went, and of an archive the `files` that went and the `logs` that were cut.

    The `spared` runs stay, because a gap may have made the condition true of them.
    """

    runs: RunSet
    names: tuple[str, ...]
    files: tuple[str, ...]
    logs: tuple[str, ...]
    notices: tuple[str, ...]
    spared: RunSet


@dataclass(frozen=True, slots=True)
class UpgradeReport:
    """`runs` were derived again. With nothing to do, `upgraded` is false and there are none."""

    upgraded: bool
    runs: RunSet
    format_version: int
    key: tuple[str, ...]


def upgraded_notice(path: str) -> str:
    return f"{path} was made by an earlier sgprov, and was upgraded first"


@dataclass(frozen=True, slots=True)
class Fault:
    """Something that `verify` found, and the runs that cannot be rebuilt because of it."""

    fault: str
    runs: RunSet


@dataclass(frozen=True, slots=True)
class Verification(Doubted):
    """`runs` were checked in the file, and `sources` were held against what comes back."""

    runs: RunSet
    sources: int
    faults: tuple[Fault, ...]
    notices: tuple[str, ...] = ()
    archive: bool = False
    files: int = 0  # in the paths, which only an archive keeps
    _has_packed_path: bool = field(default=False, repr=False, compare=False)  # a tar or zip

    @property
    def ok(self) -> bool:
        """Tell whether nothing is wrong."""
        return not self.faults
