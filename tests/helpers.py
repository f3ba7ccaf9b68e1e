"""Ways to make summaries and to run the command."""

import dataclasses
import io
import json
import subprocess
import sys
import tempfile
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import pytest

import sgprov
from sgprov.cli import execute
from tests import same_document

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
FORMAT_1 = DATA / "format-1"
EXAMPLE_RUNS = ROOT / "examples" / "runs"
COMMAND = [sys.executable, "-m", "sgprov"]
EX = "http://example.org/"


@contextmanager
def blocks_of(rows):
    """Close a block once it has this many rows."""
    with (
        mock.patch("sgprov.summarize.block.MAX_ROWS", rows),
        mock.patch("sgprov.change.admitting.blocks._LARGE_ROWS", rows),
    ):
        yield


@contextmanager
def summarized(documents, key=None, rows=10_000):
    with (
        tempfile.TemporaryDirectory() as folder,
        sgprov.open(Path(folder, "s.sgprov"), "a") as summary,
    ):
        with blocks_of(rows):
            summary.add([(f"r{n}", document) for n, document in enumerate(documents)], key=key)
        yield summary


def document(*edges, **sections):
    """Write PROV-JSON in which each edge is "effect relation cause"."""
    arguments = {
        "used": ("activity", "entity"),
        "wasGeneratedBy": ("entity", "activity"),
        "wasDerivedFrom": ("generatedEntity", "usedEntity"),
        "wasInformedBy": ("informed", "informant"),
        "wasStartedBy": ("activity", "starter"),
        "hadMember": ("collection", "entity"),
    }
    result = {"prefix": {"ex": EX}}
    for section, records in sections.items():
        result[section] = {f"ex:{name}": record for name, record in records.items()}
    for number, edge in enumerate(edges):
        source, relation, target = edge.split()
        first, second = arguments[relation]
        record = {f"prov:{first}": f"ex:{source}", f"prov:{second}": f"ex:{target}"}
        result.setdefault(relation, {})[f"_:r{number}"] = record
    return result


def facts(text):
    """What the independent judge sees in a PROV-JSON text or dict."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "d.json")
        path.write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
        return same_document.facts(path)


def differences(original, rebuilt):
    """Hold each file below `rebuilt` against its original; return the faults and the count."""
    files = [file for file in rebuilt.rglob("*") if file.is_file()]
    lines = {
        file.name: same_document.difference(original / file.relative_to(rebuilt), file)
        for file in files
    }
    return {name: line for name, line in lines.items() if line}, len(files)


def run(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


def in_process(*arguments):
    """Like `run`, less the start of a process, which takes longer than most answers."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ending:
        execute(list(map(str, arguments)))
    return subprocess.CompletedProcess(arguments, ending.value.code, out.getvalue(), err.getvalue())


def run_json(*arguments):
    done = run(*arguments, "--format", "json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def names(result):
    return {node.name for node in result.nodes}


def runs_by_name(result):
    return {node.name: str(node.runs) for node in result.nodes}


def answers(summary):
    """What a summary says, with runs known by name, so that their numbers do not matter."""
    called = {row.run: row.name for row in summary.runs()}

    def plain(rows):
        return sorted(
            repr(dataclasses.replace(row, runs=sorted(map(called.get, row.runs)))) for row in rows
        )

    steps = [node.name for node in summary.nodes(kind="activity")]
    return {
        "nodes": plain(summary.nodes()),
        "edges": plain(summary.edges()),
        "inferred": plain(summary.edges(relation="inferred")),
        "attributes": plain(summary.attributes("*")),
        "lineage": [plain(summary.lineage(step, "both").nodes) for step in steps],
        "documents": sorted((d.path, sorted(d.text)) for d in summary.reconstruct().documents),
    }


@contextmanager
def dask_client():
    """A cluster of threads, on loopback."""
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "dashboard_address": None, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
