"""Capture with no server: the OpenLineage transport, and Snakemake's logger."""

import os
import subprocess
import sys
from itertools import islice

import pytest
from openlineage.client import OpenLineageClient

import sgprov
from benchmarks.events import hourly
from tests import engines
from tests.helpers import ROOT
from tests.live.serving import canonical, stored_events

TYPE = {"OPENLINEAGE__TRANSPORT__TYPE": "sgprov.openlineage.Transport"}
SENDER = """import sys, itertools, openlineage.client, benchmarks.events
client = openlineage.client.OpenLineageClient()
for event in itertools.islice(benchmarks.events.hourly(), int(sys.argv[1]), 32, 4):
    client.transport.emit(event)"""


def test_many_processes_share_one_file(tmp_path):
    environment = os.environ | TYPE | {"OPENLINEAGE__TRANSPORT__PATH": str(db := tmp_path / "s")}
    senders = [
        subprocess.Popen([sys.executable, "-c", SENDER, str(first)], env=environment, cwd=ROOT)
        for first in range(4)
    ]
    assert [sender.wait(120) for sender in senders] == [0] * 4
    assert stored_events(db) == canonical(islice(hourly(), 32))
    with sgprov.open(db) as summary:
        assert [row.outcome for row in summary.runs()] == ["ok"] * 4


@pytest.mark.parametrize(
    ("config", "cause"), [({}, "TRANSPORT__PATH"), ({"path": __file__}, "not a sgprov summary")]
)
def test_a_fault_in_the_transport_is_only_logged(config, cause, caplog):
    transport = {"type": "sgprov.openlineage.Transport", **config}
    OpenLineageClient(config={"transport": transport}).transport.emit(next(hourly()))
    assert cause in caplog.text


def snakemake(folder, *arguments, fails=False):
    return engines.call(folder, "snakemake", "-c1", *arguments, fails=fails)


@engines.needs("snakemake")
def test_the_logger_records_each_invocation(tmp_path):
    folder, logger = engines.write(tmp_path / "lab", engines.SNAKEMAKE), ("--logger", "sgprov")
    snakemake(folder)
    snakemake(folder, "-n", *logger)
    assert not (folder / "provenance.sgprov").exists()
    snakemake(folder, *logger)
    snakemake(tmp_path, "-d", "lab", "-s", "lab/Snakefile", *logger, "--config", "mode=slow")
    (folder / "b.txt").write_text("bad\n")
    snakemake(folder, *logger, "--config", "mode=slow", fails=True)
    with (
        sgprov.open(folder / "provenance.sgprov") as live,
        sgprov.open(tmp_path / "later.sgprov", "a") as later,
    ):
        assert [row.outcome for row in live.runs()] == ["ok", "ok", "ok", "failed"]
        selected = ("copy/mode = slow", "copy/size = 3", "join@outcome = cached")
        assert [str(live.runs(where=each).runs) for each in selected] == ["2-3", "1-3", "1,3"]
        later.add(folder)
        assert later.reconstruct(3).documents == live.reconstruct(3).documents


@engines.needs("snakemake")
def test_the_logger_records_while_it_runs_and_fails_no_workflow(tmp_path):
    ask = f"{sys.executable} -m sgprov show ../live.sgprov last > seen"
    loop = f"for n in $(seq 60); do {ask} && break; sleep .5; done"
    rule = f'rule a:\n  output: "seen"\n  shell: "{loop}"'
    folder = engines.write(tmp_path / "lab", {"Snakefile": rule})
    snakemake(folder, "--logger", "sgprov", "--logger-sgprov-path", "../live.sgprov")
    assert "running" in (folder / "seen").read_text()
    with sgprov.open(tmp_path / "live.sgprov") as summary:
        assert [row.outcome for row in summary.runs()] == ["ok"]
    done = snakemake(folder, "--logger", "sgprov", "--logger-sgprov-path", "Snakefile")
    assert "not a sgprov summary" in done.stderr
