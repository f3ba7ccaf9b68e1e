import csv
import io
import json
import os
import pty
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

import sgprov
from sgprov.cli import application
from tests.helpers import COMMAND, EXAMPLE_RUNS, document, run, run_json

CAUSED = ("field", "value", "cause", "instance")
RUNS = {"runs", "run_count"}
SHAPES = {
    "show 3": {
        *("run", "name", "workflow", "outcome", "start", "end", "duration", "error"),
        *("parameters", "inputs", "outputs", "steps", "gaps", "project", "command"),
    },
    "info": {
        *("workflows", "archive", "runs_without_bytes", "projects", "same"),
        "run_count",
        "nodes",
        "edges",
        "supernodes",
        "superedges",
        "source_bytes",
        "bytes",
        "format_version",
        "runs",
        "key",
    },
    "runs --field top": {
        "run",
        "name",
        "top",
        "workflow",
        "outcome",
        "start",
        "duration",
        "project",
    },
    "nodes": {"name", "kind", "instances", *RUNS},
    "edges": {"source", "relation", "target", *RUNS},
    "attributes top": {"node", "attribute", "value", "datatype", "language", *RUNS},
    "attributes top --edges": {
        "node",
        "attribute",
        "value",
        "datatype",
        "language",
        "source",
        "relation",
        "target",
        *RUNS,
    },
    "lineage qc": {"nodes", "edges", "gaps"},
    "lineage qc --instances": {
        *["run", "name", "kind", "id", "label", "file", "content", "value", "outcome", "path"]
    },
    "path rank trim": {"path", "relations", *RUNS},
    "path rank trim --most-common": {"path", "relations", "status", *RUNS},
    "variants": {"added", "missing", "shape", "workflow", *RUNS},
    "stats --by top --measure max(top)": {"top", "max(top)", *RUNS},
    "diff 0-4 5-9": {"element", "name", "a", "b", "also", "origin", "explains", *CAUSED},
    "diff 0 1": {"element", "name", "a", "b", "also", "origin", "explains", *CAUSED},
    "rollup --by type": {"nodes", "edges"},
    "schema": {"acyclic", "nodes"},
    "cover": {"status", "method", "names", *RUNS},
    "verify": {"sources", "faults", "notices", "archive", "files", *RUNS},
}


def invoke(db, line, *more):
    command, *arguments = line.split()
    result = CliRunner().invoke(
        application(), [command, str(db), *arguments, *more], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize("line", SHAPES)
def test_every_result_in_every_list_format(db, line):
    selection = () if line == "show 3" else ("--runs", "0-19", "--where", "min_length < 24")
    value = json.loads(invoke(db, line, *selection, "--format", "json"))
    assert set(value[0] if isinstance(value, list) else value) == SHAPES[line]
    rows = list(csv.DictReader(io.StringIO(invoke(db, line, *selection, "--format", "csv"))))
    if isinstance(value, list):
        assert (len(rows), set(rows[0])) == (len(value), SHAPES[line])
    table = invoke(db, line, *selection).splitlines()
    assert table
    assert line == "schema" or max(map(len, table)) <= 80


def test_every_command_has_an_example_and_the_selectors():
    for name, command in typer.main.get_command(application()).commands.items():
        assert f"sgprov {name} " in command.help
        flags = {flag for parameter in command.params for flag in parameter.opts}
        selects_none = name in ("summarize", "upgrade", "show", "serve", "run")
        assert selects_none or {"--runs", "--where"} <= flags
        holder, own = {"summarize": (sgprov.Summary, "add"), "run": (sgprov, "record")}.get(
            name, (sgprov.Summary, name)
        )
        assert hasattr(holder, own)


def test_version_and_completion():
    assert run("--version").stdout == f"sgprov {sgprov.__version__}\n"
    asked = {"_SGPROV_COMPLETE": "complete_bash", "COMP_WORDS": "sgprov lin", "COMP_CWORD": "1"}
    assert run(env=os.environ | asked).stdout.strip() == "lineage"


def test_summarize_keeps_the_good_runs_and_lists_the_bad(tmp_path):
    (tmp_path / "bad.json").write_text('{"entity": {')
    db = tmp_path / "s.sgprov"
    arguments = ("summarize", EXAMPLE_RUNS / "run0000", tmp_path / "bad.json", "-o", db)
    assert (run(*arguments, "--strict").returncode, db.exists()) == (1, False)
    assert (run("summarize", tmp_path / "bad.json", "-o", db).returncode, db.exists()) == (2, False)
    done = run(*arguments)
    assert (done.returncode, "bad.json, line 1" in done.stderr) == (1, True)
    assert "Read 1 run: 1 added (0). Rejected 1." in done.stdout
    text = json.dumps(document(entity={"a": {}}))
    assert run("summarize", "-", "--name", "piped", "-o", db, input=text).returncode == 0
    assert json.loads(run("reconstruct", db, "--runs", "piped").stdout) == json.loads(text)


def test_merge_remove_and_check(db, tmp_path):
    other = tmp_path / "other.sgprov"
    report = run_json("merge", db, "-o", other, "--runs", "10-19")
    assert report == {
        "added": "0-9",
        "replaced": "",
        "skipped": 0,
        "copies": 0,
        "passed_over": 0,
        "rejected": [],
        "notices": [],
    }
    assert run_json("remove", other, "--runs", "run0150") == {
        "runs": "0",
        "run_count": 1,
        "names": ["run0150"],
        "files": [],
        "logs": [],
        "spared": "",
        "notices": [],
    }
    (tmp_path / "c.toml").write_text("[nodes.qc]\ncount = 1")
    done = run("check", db, tmp_path / "c.toml", "--format", "json")
    assert (done.returncode, set(json.loads(done.stdout)[0])) == (1, {"rule", "example", *RUNS})
    assert run("verify", other, EXAMPLE_RUNS).returncode == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("info missing.sgprov", "does not exist"),
        ("remove missing.sgprov --runs 0", "does not exist"),
        ("merge missing.sgprov -o new.sgprov", "does not exist"),
        ("lineage study.sgprov trimm", "did you mean 'trim'"),
        ("lineage study.sgprov trim --up --down", "choose one"),
        ("lineage study.sgprov trim --instances --format dot", "not a graph"),
        ("reconstruct study.sgprov", "give -o DIR"),
        ("view study.sgprov -o study.sgprov", "FILE.html"),
        ("check study.sgprov none.toml", "none.toml cannot be read"),
    ],
)
def test_errors_are_short_and_exit_with_2(db, arguments, message):
    done = run(*arguments.split(), cwd=db.parent)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert list(db.parent.iterdir()) == [db]


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("pygraphviz", "view study.sgprov -o r.html", "view"),
        ("ortools", "path study.sgprov rank trim --most-common", "solver"),
        ("distributed", "summarize study.sgprov -o x --scheduler tcp://127.0.0.1:1", "cluster"),
    ],
)
def test_a_missing_extra_gives_one_line(db, module, arguments, extra):
    code = f"import sys, sgprov.cli; sys.modules['{module}'] = None; sgprov.cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments.split()],
        capture_output=True,
        text=True,
        cwd=db.parent,
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"pip install 'sgprov[{extra}]'" in done.stderr


def test_a_closed_pipe_is_silent(db):
    command = [*COMMAND, "lineage", db, "rank", "--instances"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_progress_shows_on_a_terminal_only(tmp_path):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "summarize", EXAMPLE_RUNS / "run0000", "-o", tmp_path / "s"]
    subprocess.run(
        command,
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        check=True,
        env=os.environ | {"TERM": "xterm"},
    )
    assert b"1/1" in os.read(ours, 1 << 16)
    assert subprocess.run(command, capture_output=True).stderr == b""


def test_a_question_imports_no_heavy_package(db):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "lineage", db, "qc"],
        capture_output=True,
        text=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "sgprov.queries.trace.lineage" in imported
    assert not imported & {"numpy", "networkx", "prov", "lxml", "pyoxigraph", "rich"}


@pytest.mark.parametrize(
    "line", ["lineage", "lineage x", "summarize x", "runs x --limit y", "nope"]
)
def test_a_wrong_command_line_gets_its_usage(line):
    done = run(*line.split())
    assert (done.returncode, "Usage:" in done.stderr, "Traceback" in done.stderr) == (
        2,
        True,
        False,
    )
