"""What must hold of every engine, for the tests of a plug-in. It needs no test framework.

sgprov holds its own engines to the same checks.
"""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path

import sgprov
from sgprov.engine import Engine
from sgprov.ingest.engines import plugins

__all__ = ["check"]

# It gets a new summary, a sample, and a scratch folder.
_Check = Callable[[sgprov.Summary, Path, Path], None]
_FAULT = "the plug-in "


def check(engine: Engine | None, samples: Sequence[str | os.PathLike[str]]) -> None:
    """Raise `AssertionError` unless an engine does well with each file, which holds one run.

    With None, the engines that are installed are used.
    """
    _expect(bool(samples), "there are no samples")
    with nullcontext() if engine is None else plugins.on_trial("on-trial", engine):
        for sample in map(Path, samples):
            for each in CHECKS:
                _try(each, sample)
        with tempfile.TemporaryDirectory() as scratch, sgprov.open(f"{scratch}/s", "a") as summary:
            added = len(summary.add(list(samples)).added)
            _expect(added == len(samples), f"{len(samples)} samples are only {added} runs")


def _try(check: _Check, sample: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, sgprov.open(f"{scratch}/s", "a") as summary:
        folder = Path(scratch, "north", "lab")
        folder.mkdir(parents=True)
        shutil.copy(sample, folder)
        try:
            check(summary, folder, Path(scratch))
        except (AssertionError, sgprov.SgprovError) as error:
            promise = check.__name__.replace("_", " ")
            raise AssertionError(f'{sample} fails "{promise}": {error}') from error


def _expect(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def _answers(summary: sgprov.Summary) -> list[object]:
    return [list(summary.runs()), list(summary.nodes()), list(summary.edges()), summary.show(0)]


def _contents(folder: Path) -> dict[Path, bytes]:
    return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


def it_is_found_in_a_folder(summary: sgprov.Summary, folder: Path, scratch: Path) -> None:
    report = summary.add(folder)
    _expect(len(report.added) == 1 and not report.rejected, f"adding gave {report}")
    _expect(summary.nodes(), "its run is empty")


def repeating_changes_nothing(summary: sgprov.Summary, folder: Path, scratch: Path) -> None:
    summary.add(folder)
    before = _answers(summary)
    for source in (folder, shutil.copytree(folder, scratch / "copy" / folder.name)):
        again = summary.add(source)
        _expect(not (again.added or again.replaced), f"{source} is taken for something new")
        _expect(source != folder or _answers(summary) == before, "the answers changed")


def it_comes_back(summary: sgprov.Summary, folder: Path, scratch: Path) -> None:
    summary.add(folder)
    summary.reconstruct(output=scratch / "out")
    for source in (folder, scratch / "out"):
        _expect(not (faults := summary.verify(source).faults), f"verify finds {faults}")


def an_archive_has_its_bytes(summary: sgprov.Summary, folder: Path, scratch: Path) -> None:
    summary.add(folder, archive=True)
    summary.reconstruct(output=scratch / "out")
    _expect(_contents(scratch / "out") == _contents(folder), "other files came back")
    _expect(not (faults := summary.verify(folder).faults), f"verify finds {faults}")


def its_text_alone_gives_the_same_run(summary: sgprov.Summary, folder: Path, scratch: Path) -> None:
    summary.add(folder)
    before = _answers(summary)
    shutil.rmtree(folder)
    _expect(summary.upgrade("id").upgraded and summary.upgrade("default").upgraded, "no upgrade")
    _expect(_answers(summary) == before, "an upgrade changed the answers")


def cut_short_it_is_named_or_in_doubt(summary: sgprov.Summary, folder: Path, scratch: Path) -> None:
    """Only `InputError` names a bad record. Any other exception is a fault of the engine."""
    summary.add(folder)
    whole = list(summary.nodes()), list(summary.edges())
    for file in (each for each in folder.rglob("*") if each.is_file()):
        data = file.read_bytes()
        is_beside = "logs" in file.relative_to(folder).parts[:-1]  # a package's log only tells more
        for quarters in () if is_beside else (1, 2, 3):
            file.write_bytes(data[: len(data) * quarters // 4])
            with tempfile.TemporaryDirectory() as own, sgprov.open(f"{own}/s", "a") as cut:
                try:
                    report = cut.add(folder)
                    said = str([*map(str, report.rejected), *report.notices])
                except sgprov.SgprovError as error:
                    said = str(error)
                _expect(_FAULT not in said, f"at {quarters} quarters of it, {said}")
                is_sure = [row.outcome for row in cut.runs()] == ["ok"] and file.name not in said
                is_whole = (list(cut.nodes()), list(cut.edges())) == whole
                _expect(is_whole or not is_sure, f"{quarters} quarters of {file.name} are ok")
        file.write_bytes(data)


CHECKS: tuple[_Check, ...] = (
    it_is_found_in_a_folder,
    repeating_changes_nothing,
    it_comes_back,
    an_archive_has_its_bytes,
    its_text_alone_gives_the_same_run,
    cut_short_it_is_named_or_in_doubt,
)
