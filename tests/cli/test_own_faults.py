"""A fault of sgprov never passes for bad input, nor for damage."""

import shutil

import pytest

from tests import projects
from tests.engines import write
from tests.helpers import FORMAT_1, in_process


def broken(*_):
    raise KeyError("a slip")


@pytest.mark.parametrize(
    "place", ["sgprov.ingest.engines.dvc.stages.port_of", "sgprov.summarize.block.apply_rules"]
)
def test_a_fault_while_reading(tmp_path, monkeypatch, place):
    monkeypatch.setattr(place, broken)
    command = ("summarize", write(tmp_path / "p", projects.dvc()), "-o", tmp_path / "s", "-j1")
    done = in_process(*command)
    assert (done.returncode, "a fault in sgprov itself" in done.stderr) == (70, True)
    assert "Traceback" not in done.stderr and "rejected" not in done.stderr
    assert "in broken" in in_process("--debug", *command).stderr


@pytest.mark.parametrize("command", ["upgrade", "merge"])
def test_a_fault_while_deriving_again(tmp_path, monkeypatch, command):
    monkeypatch.setattr("sgprov.summarize.block.apply_rules", broken)
    db = shutil.copy(FORMAT_1 / "formats.sgprov", tmp_path)
    done = in_process(command, db, *(["-o", tmp_path / "new"] if command == "merge" else ["-j1"]))
    assert (done.returncode, "damaged" in done.stderr) == (70, False)
