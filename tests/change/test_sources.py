"""One path may hold one source after another, and format 2 recorded no source at all."""

import json
import shutil

import pytest

import sgprov
from tests import projects, samples
from tests.change.test_kept_stays_kept import EARLIER, texts_below
from tests.engines import write
from tests.helpers import DATA, EXAMPLE_RUNS

README = {"README": "The results of one month."}


def restored(summary, folder):
    summary.reconstruct(output=folder)
    return texts_below(folder)


def below(lead, files):
    return {f"{lead}/{path}": text for path, text in files.items()}


def month(name, run="run.json", result="res.csv"):
    return README | {run: projects.prov(name), result: name}


def refilled(folder, files):
    shutil.rmtree(folder, ignore_errors=True)
    return write(folder, files)


@pytest.mark.parametrize(
    ("january", "february"),
    [
        (month("jan"), month("feb")),
        (month("jan", run="jan.json"), month("feb", run="feb.json")),
        (month("jan", result="jan.csv"), month("feb", result="feb.csv")),
        [month(name) | {"plan.json": projects.prov("plan")} for name in ("jan", "feb")],
    ],
)
@pytest.mark.parametrize("is_merged", [False, True])
def test_two_months_at_one_path_stay_apart(empty, tmp_path, january, february, is_merged):
    empty.add(refilled(tmp_path / "in", january), archive=True)
    refilled(tmp_path / "in", february)
    if is_merged:
        with sgprov.open(tmp_path / "later", "a") as later:
            later.add(tmp_path / "in", archive=True)
        empty.merge(tmp_path / "later")
    else:
        assert any("holds other files" in each for each in empty.add(tmp_path / "in").notices)
    assert restored(empty, tmp_path / "out") == february | below("in~2", january)


def test_replacing_spares_the_files_of_an_earlier_source_at_that_path(empty, tmp_path):
    for name in ("jan", "feb"):
        files = below("r1", month(name, result=f"{name}.csv")) | {"sheet.csv": name}
        empty.add(refilled(tmp_path / "in", files), archive=True, run_dirs="r*", replace=True)
    found = restored(empty, tmp_path / "out")
    assert (found["in~2/r1/jan.csv"], found["in~2/sheet.csv"]) == ("jan", "jan")


def test_a_file_that_gains_a_version_is_named(empty, tmp_path):
    empty.add(write(tmp_path / "in", month("jan")), archive=True)
    (notice,) = empty.add(write(tmp_path / "in", {"res.csv": "mended"})).notices
    assert notice.startswith("changed") and notice.endswith("res.csv")
    assert restored(empty, tmp_path / "out")["res.csv~2"] == "jan"


@pytest.mark.parametrize("order", [("short", "long"), ("long", "short")])
def test_merging_keeps_a_grown_log_once(empty, tmp_path, order):
    for name, count in (("short", 2), ("long", 4)):
        lines = "".join(json.dumps(event) + "\n" for event in samples.EVENTS[:count])
        with sgprov.open(tmp_path / name, "a") as summary:
            files = {"e.jsonl": lines, "run.log": "x" * count}
            summary.add(write(tmp_path / "in", files), archive=True)
    empty.merge(*(tmp_path / name for name in order))
    assert restored(empty, tmp_path / "out") == files


def test_unrecorded_files_stay_whole_until_all_have_a_source(tmp_path):
    db = shutil.copy(DATA / "format-2/two-sources.sgprov", tmp_path)
    own = {s: dict(pair for each in things for pair in each.files) for s, things in EARLIER.items()}
    north, south = (write(tmp_path / source, files) for source, files in own.items())
    with sgprov.open(db, "a") as summary:
        before = restored(summary, tmp_path / "before")
        summary.add(north)
        expected = below("earlier", before) | below("study", own["north/study"])
        assert restored(summary, tmp_path / "between") == expected
        summary.add(south)
        expected = {f"{s}/{path}": text for s in own for path, text in own[s].items()}
        assert restored(summary, tmp_path / "after") == expected


def test_replacing_never_reaches_back_to_a_source_whose_run_is_gone(empty, tmp_path):
    for name in ("jan", "feb", "mar"):
        empty.add(refilled(tmp_path / "in", month(name)), archive=True, replace=True)
    found = restored(empty, tmp_path / "out")
    assert {text for path, text in found.items() if "res.csv" in path} == {"jan", "feb", "mar"}


def test_a_file_of_a_run_that_gains_a_version_is_named_too(empty, tmp_path):
    folder = shutil.copytree(min(EXAMPLE_RUNS.iterdir()), tmp_path / "runs" / "first")
    for text in ("one", "another"):
        (folder / "data.txt").write_text(text)
        report = empty.add(folder.parent, archive=True)
    assert "data.txt" in next(each for each in report.notices if "changed" in each)
