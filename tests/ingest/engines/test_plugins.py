"""Plug-ins, installed for one command at a time."""

import json
import os
import runpy

import pytest

from sgprov.conformance import check
from sgprov.engine import Engine, RunBuilder
from sgprov.model.builder import RunBuilder as InnerBuilder
from sgprov.model.documents import Document, Run, Scope
from sgprov.summarize.block import named_graph
from sgprov.summarize.naming.keys import KeyRules
from tests.engines import write
from tests.helpers import ROOT, run

EXAMPLE = ROOT / "examples" / "plugin"
LOGS = sorted((EXAMPLE / "logs").iterdir())
STEPLOG = runpy.run_path(str(EXAMPLE / "sgprov_steplog.py"))["ENGINE"]


def installed(folder, **modules):
    """Return the environment in which the example and these modules are plug-ins."""
    points = "".join(f"{name} = {name}:ENGINE\n" for name in modules)
    lead = "from sgprov.engine import Engine\n"
    write(folder, {f"{name}.py": lead + text for name, text in modules.items()})
    files = {
        "some-1.dist-info/METADATA": "Name: some\nVersion: 1\n",
        "some-1.dist-info/entry_points.txt": "[sgprov.engines]\nsteplog = sgprov_steplog:ENGINE\n"
        + points,
    }
    paths = [write(folder, files), EXAMPLE, os.environ.get("PYTHONPATH", "")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}


def test_the_example_conforms():
    check(STEPLOG, LOGS)


@pytest.mark.parametrize(
    ("read", "promise"),
    [
        (
            lambda text, run: run.step(
                os.urandom(4).hex().translate(dict.fromkeys(range(58), "x"))
            ),
            "same run",
        ),
        (lambda text, run: [run.describe(outcome="ok"), *map(run.step, text.split())], "cut short"),
        (lambda text, run: run.step(text.splitlines()[9]), "IndexError"),
        (lambda text, run: [run.describe(id="all"), run.step("a")], "only 1 runs"),
    ],
)
def test_the_suite_finds_a_fault(read, promise):
    with pytest.raises(AssertionError, match=promise):
        check(Engine(recognizes=STEPLOG.recognizes, read=read), LOGS)


def test_a_summary_needs_its_plug_in_no_more(tmp_path):
    db, env = tmp_path / "s.sgprov", installed(tmp_path / "site")
    assert run("summarize", EXAMPLE / "logs", "-o", db, env=env).returncode == 0
    assert "Nothing to do" not in run("upgrade", db, env=env).stdout  # it may be a newer one
    before = run("log", db, "model.bin", "--format", "json").stdout
    assert [cause["name"] for cause in json.loads(before)[0]["causes"]] == ["depth", "clean.csv"]
    for command in (
        ["upgrade", db, "--key", "id"],
        ["upgrade", db, "--key", "default"],
        ["verify", db],
    ):
        assert run(*command).returncode == 0
    assert run("merge", db, "-o", tmp_path / "m.sgprov").returncode == 0
    assert run("log", tmp_path / "m.sgprov", "model.bin", "--format", "json").stdout == before
    run("reconstruct", db, "-o", tmp_path / "out")
    assert [(tmp_path / "out" / log.name).read_bytes() for log in LOGS] == [
        log.read_bytes() for log in LOGS
    ]


def test_a_broken_plug_in_is_named_and_costs_only_itself(tmp_path):
    env = installed(
        tmp_path / "site",
        absent="import no_such_module",
        blind="ENGINE = Engine(recognizes=lambda head: 1 / 0, read=print)",
        clumsy="ENGINE = Engine(recognizes=lambda head: 'mine' in head, read=lambda t, r: {}[0])",
    )
    logs = write(tmp_path / "logs", {"a.log": LOGS[0].read_text(), "b.log": "mine"})
    done = run("summarize", logs, ROOT / "examples/runs", "-o", tmp_path / "s.sgprov", env=env)
    assert "31 added" in done.stdout and "Traceback" not in done.stderr
    said = " ".join(done.stderr.split())
    for part in ("absent (absent:ENGINE)", "blind could not", "b.log: the plug-in clumsy failed"):
        assert said.count(part) == 1


def test_a_file_that_goes_back_to_an_earlier_hash_is_a_new_version():
    builder = RunBuilder(inner := InnerBuilder())
    for name, old, new in (
        ("a", None, "v1"),
        ("b", "v1", "v2"),
        ("c", "v2", "v1"),
        ("d", "v1", None),
    ):
        step = builder.step(name, outcome="ok")
        if old:
            builder.read(step, builder.file("x", hash=old))
        if new:
            builder.write(step, builder.file("x", hash=new))
    graph = named_graph(
        Run("r", [Document("json", [Scope(derived=inner.finish())])]), KeyRules()
    ).graph
    makers = dict(graph.related("wasGeneratedBy"))
    assert [(step.name, makers[file].name) for step, file in graph.related("used")] == [
        *(("b", "a"), ("c", "b"), ("d", "c"))
    ]
