"""What must hold of every engine."""

import json
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import sgprov
from sgprov.ingest.engines import registry
from tests import samples
from tests.engines import write
from tests.helpers import answers
from tests.ingest.engines.specimens import SPECIMENS
from tests.trees import listing

every_engine = pytest.mark.parametrize("engine", registry.NAMES)


@pytest.fixture
def folder(engine, tmp_path):
    return write(tmp_path / "north" / "lab", SPECIMENS[engine].files(1))


@every_engine
def test_its_own_code_is_reached(engine, empty, folder):
    assert empty.add(folder).rejected == ()
    said = [empty.show(0), *empty.nodes(), *empty.edges(relation="inferred")]
    assert SPECIMENS[engine].shows in repr(said)


@every_engine
def test_runs_are_told_apart_by_what_they_are(engine, empty, folder, tmp_path):
    empty.add(folder)
    assert not empty.add(shutil.copytree(folder, tmp_path / "copy" / "lab")).added
    other = empty.add(write(tmp_path / "south" / "lab", SPECIMENS[engine].files(2)))
    assert (str(other.added), str(other.replaced)) == ("1", "")


@every_engine
def test_repeating_changes_nothing(engine, empty, folder):
    empty.add(folder)
    before, again = answers(empty), empty.add(folder)
    assert (str(again.added), str(again.replaced), again.skipped) == ("", "", 1)
    assert answers(empty) == before


@every_engine
@pytest.mark.parametrize("archive", [False, True])
def test_it_comes_back(engine, empty, folder, tmp_path, archive):
    empty.add(folder, archive=archive)
    assert empty.verify(folder).faults == ()
    empty.reconstruct(output=tmp_path / "out")
    if archive:
        assert listing(tmp_path / "out") == listing(folder)
    assert empty.verify(tmp_path / "out").faults == ()


@every_engine
def test_all_is_derived_again_without_the_source(engine, empty, folder):
    empty.add(folder)
    before = answers(empty), list(empty.runs())
    shutil.rmtree(folder)
    assert empty.upgrade("id").upgraded and empty.upgrade("default").upgraded
    assert (answers(empty), list(empty.runs())) == before


@every_engine
def test_a_record_that_is_cut_short_is_named_or_in_doubt(engine, folder, tmp_path):
    for number, (path, text) in enumerate(SPECIMENS[engine].files(1).items()):
        if "/logs/" in path:  # it only tells more
            continue
        write(folder, SPECIMENS[engine].files(1) | {path: text[: len(text) * 3 // 4]})
        with sgprov.open(tmp_path / f"{number}.sgprov", "a") as summary:
            try:
                report = summary.add(folder)
                said = str([*map(str, report.rejected), *report.notices])
            except sgprov.SgprovError as error:
                said = str(error)
            is_named = Path(path).name in said
            assert is_named or [row.outcome for row in summary.runs()] == ["unknown"], path


@pytest.mark.parametrize("engine", [name for name in SPECIMENS if SPECIMENS[name].version])
def test_an_unknown_version_is_refused_by_name(engine, empty, tmp_path):
    files, _, (known, future) = SPECIMENS[engine]
    changed = {
        path: "\n".join(line.replace(known, future, 1) for line in text.split("\n"))
        for path, text in files(1).items()
    }
    with pytest.raises(sgprov.RejectedError, match=r"\b(v?9|v?99)\b.*(only|not supported)"):
        empty.add(write(tmp_path / "lab", changed))


ODD = st.sampled_from([None, 1, -1e308, 10**30, True, "", "x", [], ["x"], [{}], {}, {"a": [1]}])


def with_odd_value(value, data):
    if not (value and isinstance(value, dict | list)) or data.draw(st.integers(0, 6)) == 6:
        return data.draw(ODD)
    key = data.draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    value[key] = with_odd_value(value[key], data)
    return value


@every_engine
@settings(max_examples=settings().max_examples // 2)
@given(data=st.data())
def test_odd_values_are_read_or_refused_and_never_a_fault(engine, data):
    files = SPECIMENS[engine].files(1) if engine != "openlineage" else samples.FILES
    is_data = [p for p, text in files.items() if text[:1] == "{" or p.startswith("dvc.")]
    text = files[path := data.draw(st.sampled_from(is_data))]
    with suppress(ValueError, yaml.YAMLError):  # a file of several events has only its first
        text = json.dumps(yaml.safe_load(text) if path.startswith("dvc.") else json.loads(text))
    odd = with_odd_value(json.JSONDecoder().raw_decode(text)[0], data)
    with tempfile.TemporaryDirectory() as scratch, sgprov.open(f"{scratch}/s", "a") as summary:
        kept = files if engine != "openlineage" else {}
        with suppress(sgprov.RejectedError, sgprov.InputError):
            summary.add(write(Path(scratch, "lab"), kept | {path: json.dumps(odd)}))
        assert summary.verify().ok
