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
from sgprov.conformance import CHECKS
from sgprov.ingest.engines import registry
from tests import samples
from tests.engines import write
from tests.ingest.engines.specimens import SPECIMENS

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
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_what_plug_ins_are_held_to(engine, check, empty, folder, tmp_path):
    check(empty, folder, tmp_path)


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
