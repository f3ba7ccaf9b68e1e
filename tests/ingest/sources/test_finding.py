import gzip
import json
import lzma
import shutil
import tarfile
import zipfile

import pytest
import zstandard

from sgprov import InputError, QueryError, RejectedError
from tests import samples
from tests.helpers import DATA, EXAMPLE_RUNS, differences, document


def put(folder, *paths):
    for path in paths:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(json.dumps(document(entity={"e": {"ex:from": path}})))
    return folder


def run_names(summary):
    return [row.name for row in summary.runs()]


def test_natural_order_and_what_is_passed_over(empty, tmp_path):
    folder = put(
        tmp_path / "in",
        "run10.json",
        "run2.JSON",
        "é x/run1.json",
        "bare",
        ".hidden.json",
        "__MACOSX/a.json",
    )
    (folder / "notes.txt").write_text("notes")
    (folder / "package.json").write_text('{"name": "x", "agent": "y"}')
    (folder / "é x" / "loop").symlink_to(folder)
    report = empty.add(folder)
    assert (run_names(empty), report.passed_over, report.rejected) == (
        ["bare", "run2", "run10", "é x/run1"],
        2,
        (),
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.xml", "<config><item/></config>"),
        ("a.json", '{"agent": "curl"}'),
        ("a.json", '{"name": "z", "prefix": {"a": "b"}}'),
        ("a.json", "null"),
        ("a.json", "5"),
    ],
)
def test_other_files_in_a_known_syntax_are_passed_over(empty, tmp_path, name, text):
    (put(tmp_path / "in", "run.json") / name).write_text(text)
    report = empty.add(tmp_path / "in")
    assert (run_names(empty), report.passed_over, report.rejected) == (["run"], 1, ())


@pytest.mark.parametrize(
    "text",
    [
        "<out> <http://www.w3.org/ns/prov#wasDerivedFrom> <in> .",
        "<urn:out> a <urn:T> ; <http://www.w3.org/ns/prov#wasDerivedFrom> <urn:in> .",
        "document prefix ex<urn:e:> default<urn:d:> wasDerivedFrom(out, ex:in) endDocument",
        json.dumps(samples.JSON_LD).replace("/", "\\/"),
        json.dumps(
            samples.JSON_LD["@graph"][0]
            | {"@context": samples.JSON_LD["@context"], "agent": {"k": {}}}
        ),
    ],
)
def test_the_format_is_found_from_the_content(empty, tmp_path, text):
    (tmp_path / "run").write_text(text)
    empty.add(tmp_path / "run")
    assert [edge.relation for edge in empty.edges()] == ["wasDerivedFrom"]


def test_a_crate_has_its_provenance_documents_and_not_its_payload(empty, tmp_path):
    crate = samples.write_all(tmp_path) / "crate"
    (crate / "trace.trig").write_text(samples.TRIG)
    (crate / "provinces.json").write_text("{")
    assert empty.add(crate).passed_over == 1
    assert [each.format for each in empty.reconstruct().documents] == ["ro-crate", "trig"]


def test_run_dirs_are_suggested(empty, tmp_path):
    folder = put(tmp_path / "in", "recipe_1/a.json", "recipe_1/b.json", "loose.json")
    assert "--run-dirs '**/recipe_*'" in empty.add(folder).notices[0]
    empty.remove("*")
    assert "outside the --run-dirs" in empty.add(folder, run_dirs="**/recipe_*").notices[-1]
    assert "give the --run-dirs" in empty.verify(folder).faults[0].fault


def test_a_file_and_a_folder_of_one_name(empty, tmp_path):
    empty.add(put(tmp_path / "in", "a.json", "a/b.json"))
    assert run_names(empty) == ["a", "a/b"]


def test_siblings_are_one_run_read_from_the_most_faithful(empty):
    assert empty.add(DATA / "six-formats").passed_over == 5
    assert [each.format for each in empty.reconstruct().documents] == ["json"]


def test_paths_that_are_runs_are_told_apart(empty, tmp_path):
    put(tmp_path, "x/1/prov.json", "y/1/prov.json", "solo.json")
    empty.add(
        tmp_path / "x/1/prov.json",
        tmp_path / "y/1/prov.json",
        tmp_path / "solo.json",
        EXAMPLE_RUNS / "run0003",
    )
    assert run_names(empty) == ["x/1/prov", "y/1/prov", "solo", "run0003"]


def test_run_dirs(empty, tmp_path):
    folder = put(tmp_path / "in", "w/r1/a.json", "w/r1/deep/b.json", "w/r2/a.json", "w/r2/bad.json")
    (folder / "w/r2/bad.json").write_text('{"entity": {')
    report = empty.add(folder, run_dirs="*/r*")
    assert run_names(empty) == ["w/r1", "w/r2"]
    assert report.rejected[0].file.endswith("r2/bad.json")
    assert report.rejected[0].cause.endswith("run w/r2 was read without it")
    empty.reconstruct(output=tmp_path / "out")
    assert differences(folder, tmp_path / "out") == ({}, 3)
    with pytest.raises(QueryError, match="matches no directory"):
        empty.add(folder, run_dirs="r*")


@pytest.mark.parametrize(
    ("suffix", "squeeze"),
    [(".gz", gzip.compress), (".xz", lzma.compress), (".zst", zstandard.compress)],
)
def test_compressed_files(empty, tmp_path, suffix, squeeze):
    data = squeeze(samples.PROV_N.encode())
    (tmp_path / f"run.provn{suffix}").write_bytes(data)
    (tmp_path / f"cut.provn{suffix}").write_bytes(data[:-9])
    report = empty.add(tmp_path)
    assert [each.path for each in empty.reconstruct().documents] == ["run.provn"]
    assert "truncated" in report.rejected[0].cause


@pytest.mark.parametrize("format", ["zip", "tar", "gztar", "xztar"])
def test_archives(empty, tmp_path, format):
    folder = samples.write_all(tmp_path / "in")
    shutil.copytree(EXAMPLE_RUNS / "run0001", folder / "object")
    assert not empty.add(shutil.make_archive(tmp_path / "all", format, folder)).rejected
    empty.reconstruct(output=tmp_path / "out")
    assert differences(folder, tmp_path / "out") == ({}, 12)


def test_archive_entries_cannot_escape_and_a_cut_archive_is_refused(empty, tmp_path):
    text = json.dumps(document(entity={"a": {}}))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../../evil.json", text)
        archive.writestr("/rooted.json", text)
    report = empty.add(tmp_path / "a.zip")
    assert (run_names(empty), "leads out" in report.rejected[0].cause) == (["rooted"], True)
    with tarfile.open(tmp_path / "b.tar", "w") as archive:
        archive.add(EXAMPLE_RUNS, "runs")
    (tmp_path / "b.tar").write_bytes((tmp_path / "b.tar").read_bytes()[:200_000])
    with pytest.raises(RejectedError, match="truncated"):
        empty.add(tmp_path / "b.tar")


def test_nothing_to_add(empty, tmp_path):
    (tmp_path / "none").mkdir()
    with pytest.raises(InputError, match="no provenance found"):
        empty.add(tmp_path / "none")
    with pytest.raises(RejectedError, match=r"missing\.json: cannot be read"):
        empty.add(tmp_path / "missing.json")
    with pytest.raises(InputError, match="cannot add a int"):
        empty.add(5)
    with pytest.raises(QueryError, match="exactly one run"):
        empty.add(EXAMPLE_RUNS, name="one")
